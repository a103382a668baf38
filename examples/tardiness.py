"""A flow shop with due dates: find the one order of jobs that has the least total tardiness."""

from typing import Annotated

import numpy as np
import pyomo.environ as pyo
from pydantic import NonNegativeFloat, PositiveInt

import lotsched


class Job(lotsched.Row):
    key = ("job",)
    job: str
    due: NonNegativeFloat


class Step(lotsched.Row):
    key = ("job",)
    job: Annotated[str, lotsched.RefersTo("jobs", "job")]


class Operation(Step):
    key = ("job", "machine")
    machine: PositiveInt  # every job passes the machines in the order of their numbers
    time: NonNegativeFloat


class Shop(lotsched.Instance):
    problem = "tardiness"
    jobs: tuple[Job, ...]
    operations: tuple[Operation, ...]  # one that is left out takes no time

    def times(self) -> list[dict[str, float]]:
        """For each machine in turn, by job."""
        machines = sorted({row.machine for row in self.operations})
        return [{r.job: r.time for r in self.operations if r.machine == m} for m in machines]


class Order(lotsched.Plan):
    problem = "tardiness"
    sequence: tuple[Step, ...]


def check(shop: Shop, plan: Order) -> lotsched.Verdict:
    end = {step.job: 0.0 for step in plan.sequence}
    for time in shop.times():
        free = 0.0
        for job in end:
            end[job] = free = max(free, end[job]) + time.get(job, 0)
    late = sum(max(0, end.get(row.job, 0) - row.due) for row in shop.jobs)
    missing = [row.job for row in shop.jobs if row.job not in end]
    broken = tuple(lotsched.Violation("all_jobs", {"job": j}, 1, f"no job {j}") for j in missing)
    return lotsched.Verdict(late, {"tardiness": late}, broken)


def draw(rng: np.random.Generator, jobs: int = 8, machines: int = 3) -> dict[str, object]:
    times = np.ndenumerate(rng.integers(1, 20, (jobs, machines)))
    return {
        "jobs": [{"job": j + 1, "due": rng.integers(10 * (jobs + machines))} for j in range(jobs)],
        "operations": [{"job": j + 1, "machine": m + 1, "time": time} for (j, m), time in times],
    }


def earliest_due(shop: Shop, rng: np.random.Generator, time_limit: float) -> list[object]:
    return [{"job": row.job} for row in sorted(shop.jobs, key=lambda row: row.due)]


def build(shop: Shop) -> pyo.ConcreteModel:
    jobs, places, times = [row.job for row in shop.jobs], range(len(shop.jobs)), shop.times()
    m = pyo.ConcreteModel()
    m.at = pyo.Var(jobs, places, domain=pyo.Binary)
    m.end = pyo.Var([-1, *places], range(len(times) + 1), bounds=(0, None))
    m.late = pyo.Var(places, bounds=(0, None))
    m.cost = pyo.Objective(expr=sum(m.late.values()))
    m.rules = pyo.ConstraintList()
    for k, job in enumerate(jobs):
        m.rules.add(sum(m.at[job, :]) == 1)
        m.rules.add(sum(m.at[:, k]) == 1)
        for i, time in enumerate(times, 1):
            start = m.end[k, i] - sum(time[j] * m.at[j, k] for j in time)
            m.rules.add(start >= m.end[k - 1, i])
            m.rules.add(start >= m.end[k, i - 1])
        due = sum(row.due * m.at[row.job, k] for row in shop.jobs)
        m.rules.add(m.late[k] >= m.end[k, len(times)] - due)
    return m


def read_plan(shop: Shop, m: pyo.ConcreteModel) -> list[object]:
    return [{"job": j} for _, j in sorted((k, j) for j, k in m.at if m.at[j, k].value > 0.5)]


def write_plan(shop: Shop, m: pyo.ConcreteModel, plan: Order) -> None:
    for k, step in enumerate(plan.sequence):
        m.at[step.job, k].value = 1  # the solver finds the other values


methods = {"edd": earliest_due, "mip": lotsched.Formulation(build, read_plan, write_plan)}
TARDINESS = lotsched.register(lotsched.Problem(Shop, Order, check, methods=methods, generator=draw))

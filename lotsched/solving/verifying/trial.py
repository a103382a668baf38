"""One formulation's claim on one instance. Every fault is shown by a plan or by the checker."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.core.clock import Clock
from lotsched.core.errors import InputError, SolveError
from lotsched.core.lazy import loaded
from lotsched.models.formulation import Formulation, source_of
from lotsched.problems.base import Instance, Plan
from lotsched.solvers.driver import solve_program
from lotsched.solvers.program import Monitor, Program, SolverOptions
from lotsched.solving.methods import Method
from lotsched.solving.problem import Problem
from lotsched.solving.request import Arguments
from lotsched.solving.solve import solve_with
from lotsched.warmstart.building import Built, built

GAP, SAME, DUST = 1e-7, 2e-5, 1e-6  # costs that differ by less than these two are one
HEURISTIC_SECONDS, ITERATIONS = 0.2, 2_000
CUT_OFF, FAILS_CHECK = "an optimum is cut off", "a plan fails the check"
WRONG_COST, START_REFUSED = "the objective is not the plan's cost", "a start is refused"
RAISES = "the formulation cannot be used"
NO_SECOND_MODEL = (
    "no second exact model was solved, so only checked plans from heuristics and restrictions "
    "could show that an optimum is cut off"
)
NO_PLANS = "no other method gave a plan, so it could not be seen whether an optimum is cut off"
UNFINISHED = "the solver did not finish, so the optimum was not compared"
NO_STARTS = "there is no write_plan, so starts were not tested"
RESTRICTED = "it is a restriction, so its bound was not tested"


@dataclass(frozen=True)
class Fault:
    kind: str
    detail: str
    plan: Plan | None = None


@dataclass
class Outcome:
    fault: Fault | None = None
    untested: list[str] = field(default_factory=list)


class _Solved(Monitor):
    def __init__(self, program: Program, options: SolverOptions, seconds: float) -> None:
        self._program = program
        self.values: Floats | None = None
        self.objective, self.lowest = math.inf, -math.inf
        solve_program(program, options, Clock(seconds), None, self)

    def solution(self, values: Floats) -> None:
        if self._program.is_met(values) and self._program.objective(values) < self.objective:
            self.values, self.objective = values, self._program.objective(values)

    def bound(self, value: float) -> None:
        self.lowest = value

    def infeasible(self) -> None:
        self.lowest = math.inf

    @property
    def is_finished(self) -> bool:
        return not _is_below(self.lowest, self.objective)


def _is_below(low: float, high: float) -> bool:
    return low < high and not math.isclose(low, high, rel_tol=SAME, abs_tol=DUST)


@dataclass(frozen=True)
class Trial:
    problem: Problem[Any, Any]
    formulation: Formulation
    parameters: Mapping[str, Any]
    solver: str

    def on(self, instance: Instance, seconds: float) -> Outcome:
        """`seconds` are for each solve."""
        outcome = Outcome()
        try:
            model = built(self.formulation, instance, self.problem.plan, self.parameters)
            outcome.fault = next(self._faults(model, seconds, outcome.untested), None)
        except (InputError, SolveError) as error:
            counted = self.problem.why_infeasible
            if not (counted and counted(instance)):  # a model need not exist for such an instance
                outcome.fault = Fault(RAISES, str(error).removesuffix("."))
        return outcome

    def _faults(self, model: Built, seconds: float, untested: list[str]) -> Iterator[Fault]:
        translator, kind = model.translator, model.standing.kind
        instance, program = translator.instance, translator.compiled.program
        own = _Solved(program, self._options(), seconds)
        untested += [UNFINISHED] * (not own.is_finished) + [RESTRICTED] * (kind == "restriction")
        untested += [NO_STARTS] * (translator.formulation.write_plan is None)
        plans = []
        if own.values is not None and kind != "relaxation":
            if (plan := translator.to_plan(own.values)) is None:
                yield Fault(RAISES, "read_plan returned no plan")
            yield from self._faults_of_plan(model, plan, own)
            plans.append(plan)
        if kind != "restriction":
            best, cost = self._best_known(instance, seconds, untested)
            # A solver can be wrong too, and then its presolve is the usual cause.
            if best and _is_below(cost, own.lowest):
                again = _Solved(program, replace(self._options(), presolve=False), seconds)
                if _is_below(cost, again.lowest):
                    yield self._cut_off(model, best, cost, again.lowest)
            # A cut may rightly leave only one of several optima, so only a way to write that is
            # the user's own is asked for another than the model's.
            if best and (self.formulation.write_plan or not source_of(translator.compiled.model)):
                plans.append(best)
        for plan in plans if translator.formulation.write_plan else ():
            if broken := self._refusal(model, plan, seconds):
                yield Fault(START_REFUSED, f"a checked plan, once written, breaks {broken}", plan)

    def _options(self) -> SolverOptions:
        return SolverOptions(self.solver, GAP, threads=1, seed=0, may_turn_strict=True)

    def _faults_of_plan(self, model: Built, plan: Plan, own: _Solved) -> Iterator[Fault]:
        verdict = self.problem.verdict(model.translator.instance, plan)
        if verdict.violations:
            yield Fault(FAILS_CHECK, verdict.violations[0].message, plan)
        # A restriction's plan may be better than its model knows.
        is_cheaper = model.standing.kind == "exact" and _is_below(verdict.objective, own.lowest)
        if is_cheaper and self._row_broken_by(plan, model):
            yield self._cut_off(model, plan, verdict.objective, own.lowest)
        if is_cheaper or _is_below(own.objective, verdict.objective):
            detail = (
                f"the objective is {own.objective:.8g}, and the plan costs {verdict.objective:.8g}"
            )
            yield Fault(WRONG_COST, detail, plan)

    def _cut_off(self, model: Built, plan: Plan, cost: float, bound: float) -> Fault:
        proven = "has no solution" if bound == math.inf else f"proves a bound of {bound:.8g}"
        detail = f"the model {proven}, but a checked plan costs {cost:.8g}"
        broken = self._row_broken_by(plan, model)
        return Fault(CUT_OFF, f"{detail}; it breaks {broken}" if broken else detail, plan)

    def _row_broken_by(self, plan: Plan, model: Built) -> str | None:
        with suppress(SolveError):
            if model.translator.formulation.write_plan:
                return self._refusal(model, plan, 1)
        return None

    def _refusal(self, model: Built, plan: Plan, seconds: float) -> str | None:
        """What a start breaks. As in a solve, the solver completes what it leaves open."""
        compiled = model.translator.compiled
        values = model.translator.to_values(plan)
        if (is_open := np.isnan(values)).any():
            rest = _Solved(compiled.program.with_fixed(~is_open, values), self._options(), seconds)
            return (
                "the model, whatever its other variables are" if rest.lowest == math.inf else None
            )
        return None if compiled.program.is_met(values) else compiled.most_broken(values)

    def _best_known(
        self, instance: Instance, seconds: float, untested: list[str]
    ) -> tuple[Plan | None, float]:
        """From the problem's other models and, unless one of those is exact, its heuristics."""
        plans, is_proven = [], False
        for method in map(self.problem.method, self.problem.names_of("model")):
            if not is_proven:
                plan, is_proven = self._by_model(method, instance, seconds)
                plans.append(plan)
        if not is_proven:
            plans += (self._by_heuristic(name, instance) for name in self._heuristics())
        checked = ((plan, self.problem.verdict(instance, plan)) for plan in plans if plan)
        costs = [(plan, verdict.objective) for plan, verdict in checked if verdict.feasible]
        untested += [] if is_proven else [NO_SECOND_MODEL if costs else NO_PLANS]
        return min(costs, key=lambda each: each[1], default=(None, math.inf))

    def _by_model(
        self, method: Method, instance: Instance, seconds: float
    ) -> tuple[Plan | None, bool]:
        assert method.formulation is not None
        other = loaded(method.formulation)
        if other.build is self.formulation.build:
            return None, False
        with suppress(InputError, SolveError):  # its faults are not the ones that are sought
            model = built(other, instance, self.problem.plan, {})
            found = _Solved(model.translator.compiled.program, self._options(), seconds)
            is_proven = found.is_finished and model.standing.kind == "exact"
            if model.standing.kind != "relaxation":
                plan = None if found.values is None else model.translator.to_plan(found.values)
                return plan, is_proven
        return None, False

    def _heuristics(self) -> list[str]:
        names = [name for name in self.problem.heuristics() if name != "auto"]
        return ["search"] if "search" in names and self.problem.is_built_in else names

    def _by_heuristic(self, name: str, instance: Instance) -> Plan | None:
        method = self.problem.method(name)
        params = {"iterations": ITERATIONS} if self.problem.is_built_in else {}
        limits = Arguments(
            solver="highs", params=params, time_limit=HEURISTIC_SECONDS, gap=0, seed=0, threads=1
        )
        with suppress(SolveError):
            return solve_with(self.problem, instance, method, None, limits, is_watched=True).plan
        return None

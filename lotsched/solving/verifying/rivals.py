"""The plans that a formulation has to match, from the problem's other methods."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from lotsched.core.arrays import Floats
from lotsched.core.clock import Clock
from lotsched.core.errors import InputError, SolveError
from lotsched.core.lazy import loaded
from lotsched.models.formulation import Formulation
from lotsched.problems.base import Instance, Plan
from lotsched.solvers.driver import solve_program
from lotsched.solvers.program import Monitor, Program, SolverOptions
from lotsched.solving.methods import Method
from lotsched.solving.problem import Problem
from lotsched.solving.request import Arguments
from lotsched.solving.solve import solve_with
from lotsched.warmstart.building import built

SAME, DUST = 2e-5, 1e-6  # costs that differ by less than these two are one
HEURISTIC_SECONDS, ITERATIONS = 0.2, 2_000


class Solved(Monitor):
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
        return not is_below(self.lowest, self.objective)


def is_below(low: float, high: float) -> bool:
    return low < high and not math.isclose(low, high, rel_tol=SAME, abs_tol=DUST)


@dataclass
class Rivals:
    problem: Problem[Any, Any]
    suspect: Formulation
    options: SolverOptions
    instance: Instance
    seconds: float  # for each model
    is_proven: bool = False
    compile_seconds: float = 0.0

    def best(self) -> tuple[Plan | None, float]:
        """From the other models and, unless one of those is exact, the heuristics."""
        models = map(self.problem.method, self.problem.names_of("model"))
        plans = [self._by_model(method) for method in models if not self.is_proven]
        if not self.is_proven:
            plans += map(self._by_heuristic, self._heuristics())
        checked = ((plan, self.problem.verdict(self.instance, plan)) for plan in plans if plan)
        costs = [(plan, verdict.objective) for plan, verdict in checked if verdict.feasible]
        return min(costs, key=lambda each: each[1], default=(None, math.inf))

    def _by_model(self, method: Method) -> Plan | None:
        assert method.formulation is not None
        other = loaded(method.formulation)
        if other.build is self.suspect.build:
            return None
        with suppress(InputError, SolveError):  # its faults are not the ones that are sought
            model = built(other, self.instance, self.problem.plan, {})
            if model.standing.kind != "relaxation":
                found = Solved(model.translator.compiled.program, self.options, self.seconds)
                plan = None if found.values is None else model.translator.to_plan(found.values)
                self.is_proven = found.is_finished and model.standing.kind == "exact"
                return plan
        return None

    def _heuristics(self) -> list[str]:
        names = [name for name in self.problem.heuristics() if name != "auto"]
        return ["search"] if "search" in names and self.problem.is_built_in else names

    def _by_heuristic(self, name: str) -> Plan | None:
        params = {"iterations": ITERATIONS} if self.problem.is_built_in else {}
        limits = Arguments(
            solver="highs", params=params, time_limit=HEURISTIC_SECONDS, gap=0, seed=0, threads=1
        )
        with suppress(SolveError):
            method = self.problem.method(name)
            result = solve_with(self.problem, self.instance, method, None, limits, watcher=_ignore)
            self.compile_seconds += result.compile_seconds
            return result.plan
        return None


def _ignore(_: bool) -> None:
    """The hunt is watched as a whole."""

"""A solve in a worker process that reports to a `Monitor` in its parent."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.core.clock import Clock
from lotsched.core.errors import SolveError
from lotsched.core.worker_link import Link
from lotsched.solvers.driver import solve_program
from lotsched.solvers.program import Monitor, Program, SolverOptions

TIDYING_SECONDS = 0.3  # past the time limit, and within the parent's grace


def solve_for_parent(
    link: Link,
    program: Program,
    options: SolverOptions,
    clock: Clock,
    start: Floats | None,
    tie_breaks: Sequence[Floats],
) -> None:
    """At the end, each of `tie_breaks` in turn is minimised in what the objective leaves open."""
    solve_program(program, options, clock, start, best := _Remembering(link, program))
    if best.values is None:
        return
    linear = program.with_linear_part(best.values)
    for cost in tie_breaks:
        linear = linear.with_cost_at_most(linear.objective(best.values))
        linear, tidied = linear._replace(cost=cost, offset=0.0), _Last()
        with suppress(SolveError):
            seconds = Clock(max(0.0, clock.left()) + TIDYING_SECONDS / len(tie_breaks))
            solve_program(linear, options.for_a_side_solve("highs"), seconds, None, tidied)
        if tidied.values is not None and linear.is_met(tidied.values):
            best.values = program.rounded(tidied.values)
            link.call("solution", best.values)


def bound_relaxation(link: Link, program: Program, options: SolverOptions, clock: Clock) -> None:
    solve_program(program.relaxed(), options, clock, None, _OnlyBound(link))


class Relay(Monitor):
    def __init__(self, link: Link) -> None:
        self._link = link

    def solution(self, values: Floats) -> None:
        self._link.call("solution", values)

    def bound(self, value: float) -> None:
        self._link.call("bound", value)

    def infeasible(self) -> None:
        self._link.call("infeasible")

    def start_verdict(self, accepted: bool) -> None:
        self._link.call("start_verdict", accepted)

    def figures(self, values: Mapping[str, float]) -> None:
        self._link.call("figures", dict(values))

    def note(self, text: str) -> None:
        self._link.call("note", text)


class _Remembering(Relay):
    def __init__(self, link: Link, program: Program) -> None:
        super().__init__(link)
        self._program, self._objective = program, np.inf
        self.values: Floats | None = None

    def solution(self, values: Floats) -> None:
        super().solution(values)
        if self._program.is_met(values) and self._program.objective(values) < self._objective:
            self.values, self._objective = values, self._program.objective(values)


class _OnlyBound(Monitor):
    def __init__(self, link: Link) -> None:
        self._link = link

    def bound(self, value: float) -> None:
        self._link.call("bound", value)


class _Last(Monitor):
    values: Floats | None = None

    def solution(self, values: Floats) -> None:
        self.values = values

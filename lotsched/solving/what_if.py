"""The cost of a change to the data, with the noise of two searches kept out of it.

Both instances get the same time, in the same rounds. The first is cold, and in each later one a
side starts from the other's best plan, so that a good idea of either reaches both. In the end each
side has the cheapest of all plans found that passes its own check. So equal data differ by exactly
0, and data that allow fewer plans never come out cheaper.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from lotsched.core.clock import Clock
from lotsched.core.errors import InputError
from lotsched.core.interrupts import catch_interrupts
from lotsched.problems.base import Instance
from lotsched.problems.differences import newly_late
from lotsched.problems.questions import WhatIf
from lotsched.problems.result import Result, TracePoint
from lotsched.solving.ledger import disproof_in_words, is_above, result_parts
from lotsched.solving.old_plans import MadeFor, fitted
from lotsched.solving.problem import Problem
from lotsched.solving.replanning import given_start
from lotsched.solving.request import Arguments, GivenStart
from lotsched.solving.solve import for_planners, solve_with

ROUNDS = (0.45, 0.3, 0.25)  # each one's share of the time
CLOSING_SHARE = 0.04  # of the time limit, for checking each side's plans on the other
SHORTEST_SOLVE = 0.05  # seconds


def what_if(
    problem: Problem[Any, Any], base: Instance, changed: Instance, arguments: Arguments
) -> WhatIf:
    """Solve both instances within one time limit, and compare them."""
    clock = Clock((1 - CLOSING_SHARE) * arguments.time_limit)
    sides = [_Side(problem, base), _Side(problem, changed)]
    with catch_interrupts() as interrupt:
        for number, share in enumerate(ROUNDS):
            seconds = max(SHORTEST_SOLVE, clock.left() * share / sum(ROUNDS[number:]) / 2)
            starts = [
                side.start_from(other) for side, other in zip(sides, sides[::-1], strict=True)
            ]
            for side, start in zip(sides, starts, strict=True):
                if not number or not (side.is_settled or interrupt.requested or clock.left() <= 0):
                    own = {"time_limit": seconds, "seed": (arguments.seed + number) % 2**31}
                    result = side.solve(start, arguments.model_copy(update=own))
                    clock.paused_seconds += result.compile_seconds
    every = [result for side in sides for result in side.results]
    before, after = (side.best_of(every) for side in sides)
    notes = [
        *(f"In the base: {note}" for note in base.notes),
        *(f"With the change: {note}" for note in changed.notes if note not in base.notes),
    ]
    if (before.periods, before.dates) != (after.periods, after.dates):
        notes.append("The two cover different periods, and so do their costs.")
    return WhatIf(
        base=before,
        changed=after,
        difference=_less(after.objective, before.objective),
        least=None if after.status == "infeasible" else _less(after.bound or 0.0, before.objective),
        most=None if before.status == "infeasible" else _less(after.objective, before.bound or 0.0),
        late_orders=newly_late(before.orders if before.plan is not None else None, after.orders),
        notes=tuple(notes),
    )


def _less(first: float | None, second: float | None) -> float | None:
    return None if first is None or second is None else first - second


class _Side:
    """One of the two instances, with the results of its solves."""

    def __init__(self, problem: Problem[Any, Any], instance: Instance) -> None:
        self._problem = problem
        self._instance = instance
        self.results: list[Result] = []

    @property
    def is_settled(self) -> bool:
        return any(result.status in ("optimal", "infeasible") for result in self.results)

    @property
    def _cheapest(self) -> Result | None:
        planned = (result for result in self.results if result.plan is not None)
        return min(planned, key=lambda result: result.objective or 0.0, default=None)

    def _as_start(self, result: Result | None) -> GivenStart | None:
        """Return a result's plan for this instance, or None if it has none that could fit."""
        if result is not None and result.plan is not None:
            made_for = MadeFor(result.periods, result.dates)
            with suppress(InputError):
                old = fitted(
                    self._problem, self._instance, result.plan, "the other side", None, made_for
                )
                return given_start(self._problem, old)
        return None

    def start_from(self, other: "_Side") -> GivenStart | None:
        """Return the other side's best plan, unless this one's is better here."""
        own, start = (self._as_start(side._cheapest) for side in (self, other))
        if own is None or start is None:
            return own or start
        verdict = self._problem.verdict(self._instance, start.plan)
        # In the second round each side must have the other's plan, whatever it seems to cost.
        is_due = len(self.results) == 1
        is_worse = not verdict.feasible and not self._problem.replanning
        is_worse |= (
            verdict.feasible
            and verdict.objective > self._problem.verdict(self._instance, own.plan).objective
        )
        return own if is_worse and not (is_due and verdict.feasible) else start

    def solve(self, start: GivenStart | None, arguments: Arguments) -> Result:
        method = self._problem.method("auto")
        result = solve_with(
            self._problem, self._instance, method, start, arguments, is_for_planners=True
        )
        self.results.append(result)
        return result

    def best_of(self, results: Sequence[Result]) -> Result:
        """Return one result with this side's best proof, and the best of these results' plans."""
        proven = max(self.results, key=lambda r: (r.status == "infeasible", r.bound or 0.0))
        starts = filter(None, map(self._as_start, results))
        checked = (
            (self._problem.verdict(self._instance, start.plan), start.plan) for start in starts
        )
        verdict, plan = min(
            (pair for pair in checked if pair[0].feasible),
            key=lambda pair: pair[0].objective,
            default=(None, None),
        )
        seconds = sum(result.seconds for result in self.results)
        if verdict is None or plan is None:
            return proven.model_copy(update={"seconds": seconds})
        cost = verdict.objective
        bound = proven.bound
        notes = self._instance.notes
        if proven.status == "infeasible" or (bound is not None and is_above(bound, cost)):
            notes = (disproof_in_words(bound, proven.bound_by or "auto", cost), *notes)
            bound = None
        bound = None if bound is None else min(bound, cost)
        parts: dict[str, Any] = result_parts(plan, verdict, bound) | {
            "bound_by": None if bound is None else proven.bound_by,
            "seconds": seconds,
            "seed": self.results[0].seed,
            "start": None,
            "statistics": {},
            "remedy": (),
            "notes": notes,
            "trace": (TracePoint(seconds=seconds, objective=cost, bound=bound),),
        }
        return for_planners(self._problem, self._instance, proven.model_copy(update=parts))

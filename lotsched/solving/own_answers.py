"""What a user's heuristic returns or yields: stamped at once, and checked when there is time."""

import math
import pickle
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from lotsched.core.errors import InputError, LotschedError, SolveError
from lotsched.core.shipping import dumps
from lotsched.data.answers import as_plan
from lotsched.problems.base import Plan
from lotsched.problems.result import Result
from lotsched.solving.run import Run


@dataclass(frozen=True)
class Answer:
    packed: bytes  # a copy, since the function may go on to change its own
    seconds: float
    began: float  # when the function was called
    is_yielded: bool


def stamped(answer: object, began: float, seconds: float, *, is_yielded: bool = False) -> Answer:
    if isinstance(answer, Mapping):
        answer = {
            name: list(table) if isinstance(table, Iterator) else table
            for name, table in answer.items()
        }
    return Answer(dumps(answer), seconds, began, is_yielded)


class Answers:
    def __init__(self, name: str, run: Run) -> None:
        self.waiting: deque[Answer] = deque()
        self.has_yielded = False
        self.failure: LotschedError | None = None
        self._name, self._run = name, run
        self._faults: list[str] = []
        self._good = 0
        self._previous = b""

    def arrived(self, answer: Answer) -> None:
        self.has_yielded |= answer.is_yielded
        if answer.packed != self._previous:
            self.waiting.append(answer)
        self._previous = answer.packed

    def skip_to_the_last(self) -> None:
        if len(self.waiting) > 1:
            self._run.ledger.note(
                f"There was no time to check the last {len(self.waiting) - 1:,} plans of "
                f"{self._name} but one; yield only improvements."
            )
            self.waiting = deque([self.waiting[-1]])

    def check_next(self) -> None:
        if not self.waiting:
            return
        answer, run = self.waiting.popleft(), self._run
        did = f"{self._name} {'yielded' if answer.is_yielded else 'returned'}"
        given = pickle.loads(answer.packed)
        try:
            plan = as_plan(given, run.plan_kind, run.instance, f"{did} a bad plan")
        except InputError as error:
            self._faults.append(str(error))
            return
        if plan is None:
            return
        verdict = run.ledger.check(plan)
        if violations := verdict.violations:
            more = f" (and {len(violations) - 1} more)" * (len(violations) > 1)
            self._faults.append(f"{did} a plan that fails the check: {violations[0].message}{more}")
        else:
            self._good += 1
            self._enter(plan, _history(given, verdict.objective, answer), verdict.objective)

    def conclude(self) -> None:
        """What was yielded before a fault still counts."""
        if not self._good and (self.failure or self._faults):
            raise self.failure or SolveError(self._faults[0])
        if self._faults:
            self._run.ledger.note(
                f"{len(self._faults):,} plan(s) were left out. The first: {self._faults[0]}"
            )
        if self.failure:
            self._run.ledger.note(f"{self.failure}. Its plans until then count.")

    def _enter(self, plan: Plan, history: list[tuple[float, float]], cost: float) -> None:
        ledger = self._run.ledger
        if ledger.objective is not None and cost > ledger.objective:
            return
        late = history[-1][0] - self._run.clock.limit
        if ledger.offer_plan(plan, history=history) and late > 0:
            ledger.note(f"The plan of {self._name} came {late:.2g} s after the time limit.")


def _history(given: object, cost: float, answer: Answer) -> list[tuple[float, float]]:
    """When each cost was reached. A `Result` tells that, if it is of this call and these costs."""
    if isinstance(given, Result) and math.isclose(given.objective or 0, cost, rel_tol=1e-9):
        began = answer.seconds - given.seconds
        costs = {p.objective: p.seconds for p in reversed(given.trace) if p.objective is not None}
        if began >= answer.began and costs and min(costs) == given.objective:
            return sorted((began + min(at, given.seconds), value) for value, at in costs.items())
    return [(answer.seconds, cost)]

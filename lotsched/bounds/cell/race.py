"""Raising a bound by putting ever higher limits to several provers. The first "no" counts."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

from lotsched.bounds.cell.provers import Prover, Share
from lotsched.bounds.cell.steps import Steps
from lotsched.bounds.cell.ticks import NEVER
from lotsched.bounds.cell.tree import FOUND, OPEN
from lotsched.core.clock import Clock
from lotsched.problems.cell.plan import Orders

SLICE_SECONDS = 0.01  # between two looks at the clock
OTHERS_SHARE = 0.1  # of the time, for all who did not give the last "no"


@dataclass(frozen=True)
class Judge:
    """The solve, as the race sees it. Makespans are in ticks."""

    best_makespan: Callable[[], int]
    offer_bound: Callable[[int, str], None]
    offer_orders: Callable[[Orders], None]
    cores: Callable[[], int]  # that are free at the moment
    most_cores: int
    should_stop: Callable[[], bool]


@dataclass
class _Entrant:
    prover: Prover
    gives_up_at: int = NEVER  # it has found orders that keep this limit
    nodes_in_slice: int = 1
    seconds: float = 0.0  # on the current limit
    shares: list[Share] = field(default_factory=list)  # that are still open


class Race:
    def __init__(self, judge: Judge, known: int) -> None:
        self._judge, self._entrants = judge, list[_Entrant]()
        self._leader: _Entrant | None = None
        self.bound = known

    def enter(self, prover: Prover) -> None:
        self._entrants.append(_Entrant(prover))
        self._leader = None

    def prove(self, bound: int, argument: str) -> None:
        if bound > self.bound:
            self.bound = bound
            self._judge.offer_bound(bound, argument)

    def is_over(self) -> bool:
        return self.bound > self._highest_limit()

    def must_stop(self, clock: Clock) -> bool:
        return self._judge.should_stop() or clock.left() <= 0

    def run(self, clock: Clock) -> None:
        steps = Steps(self.bound)
        with ThreadPoolExecutor(self._judge.most_cores) as pool:
            while not (self.is_over() or self.must_stop(clock)):
                step, patience = steps.next(self._room(), clock.left())
                limit, question = self.bound + step - 1, Clock(patience)
                self._ask(limit, question, clock, pool)
                if self.bound > limit:
                    steps.answered(step, question.elapsed())
                elif question.left() <= 0:
                    steps.given_up(step, question.elapsed())

    def _highest_limit(self) -> int:
        hopes = (entrant.gives_up_at for entrant in self._entrants)
        return min(self._judge.best_makespan(), max(hopes, default=0)) - 1

    def _room(self) -> int:
        """Below a limit that no one can refute, half of the way."""
        room = self._highest_limit() + 1 - self.bound
        return max(1, room if self.bound + room >= self._judge.best_makespan() else room // 2)

    def _ask(self, limit: int, question: Clock, clock: Clock, pool: ThreadPoolExecutor) -> None:
        for entrant in self._entrants:
            entrant.seconds, entrant.shares = 0.0, []
        while limit <= self._highest_limit() and question.left() > 0 and not self.must_stop(clock):
            field = [each for each in self._entrants if limit < each.gives_up_at]
            entrant = min(field, key=lambda each: each.seconds / self._weight(each, field))
            if self._refutes(entrant, limit, pool):
                self._leader = entrant
                self.prove(limit + 1, entrant.prover.argument)
                return

    def _weight(self, entrant: _Entrant, field: list[_Entrant]) -> float:
        if entrant is self._leader or not any(each is self._leader for each in field):
            return 1.0
        return OTHERS_SHARE / (len(field) - 1)

    def _refutes(self, entrant: _Entrant, limit: int, pool: ThreadPoolExecutor) -> bool:
        """Give it a slice of time."""
        spent, count, nodes = Clock(0), self._judge.most_cores, entrant.nodes_in_slice
        if not entrant.shares:
            entrant.shares = [entrant.prover.share(limit, k, count) for k in range(count)]
        cores = self._judge.cores()
        active, waiting = entrant.shares[:cores], entrant.shares[cores:]
        searching = Clock(0)
        others = [pool.submit(share.advance, nodes) for share in active[1:]]
        answers = [active[0].advance(nodes), *(other.result() for other in others)]
        if OPEN in answers:
            ratio = SLICE_SECONDS / max(searching.elapsed(), SLICE_SECONDS / 4)
            entrant.nodes_in_slice = math.ceil(nodes * ratio)
        entrant.shares = waiting + [s for s, a in zip(active, answers, strict=True) if a == OPEN]
        if FOUND in answers:
            finding, entrant.shares = active[answers.index(FOUND)].finding(), []
            if finding.orders:
                self._judge.offer_orders(finding.orders)
            if not finding.can_go_on:
                entrant.gives_up_at = limit
        entrant.seconds += spent.elapsed()
        return FOUND not in answers and not entrant.shares

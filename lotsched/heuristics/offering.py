"""Handing in improvements no more often than the time to check them allows."""

from collections.abc import Callable

import numpy as np

from lotsched.core.clock import Clock
from lotsched.heuristics.interface import HeuristicRun
from lotsched.problems.base import Plan

OFFER_SHARE = 0.05  # of the time, for turning improvements into checked plans


class Offers:
    def __init__(self, run: HeuristicRun, best_plan: Callable[[], Plan]) -> None:
        self._run, self._best_plan = run, best_plan
        self._offered_cost, self._next = np.inf, Clock(0.0)

    def when_due(self, cost: float) -> None:
        if self._next.left() <= 0:
            self.now(cost)

    def now(self, cost: float) -> None:
        """`cost` is that of the best plan, as the heuristic sees it."""
        if cost < self._offered_cost:
            spent = Clock(0)
            self._run.offer_plan(self._best_plan())
            self._offered_cost, self._next = cost, Clock(spent.elapsed() / OFFER_SHARE)

"""What a heuristic is given, and how it hands in its plans.

This module does not load numba, so the registry can import it to describe a method's parameters.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, Protocol

import numpy as np
from pydantic import Field

from lotsched.core.clock import Clock
from lotsched.problems.anchor import Anchor
from lotsched.problems.base import Plan
from lotsched.problems.fields import Count, Record

OFFER_SHARE = 0.05  # The share of the time for turning improvements into checked plans.


class HeuristicRun(Protocol):
    """The solve as a heuristic sees it. A heuristic is a function of this and its parameters."""

    instance: Any
    rng: np.random.Generator
    statistics: dict[str, Any]  # numbers or lists of numbers, which the result keeps
    anchor: Anchor | None  # the given start, if lots are to stay where it has them

    @property
    def best_plan(self) -> Any:
        """The cheapest checked plan so far, from any source, or None."""

    def seconds_left(self) -> float:
        """Return the time that the heuristic may still use."""

    def should_stop(self) -> bool:
        """Return whether the time is up, Ctrl-C was pressed, or nothing is left to gain.

        A heuristic should ask at least ten times a second.
        """

    def must_stop(self) -> bool:
        """Return whether the time is up or Ctrl-C was pressed. A closed gap does not count."""

    def share_of_time(self, share: float) -> AbstractContextManager[None]:
        """Return a context in which the run seems to have only `share` of its remaining time."""

    def offer_plan(self, plan: Any) -> None:
        """Have a plan checked, and kept if it is the best so far."""

    def load_kernels(self, *kernels: Callable[..., Any]) -> bool:
        """Make the kernels ready, off the clock if they need compiling.

        Return False if Ctrl-C came first.
        """


class SearchParameters(Record):
    """The parameters of our own search, which are the same for every problem."""

    iterations: Count | None = Field(
        None, description="moves to try; with a seed, this fixes the result (none: use the time)"
    )


class Offers:
    """A throttle that offers improvements to the run no more often than checking them allows.

    `best_plan` builds the heuristic's best plan, and is called only when that is to be offered.
    """

    def __init__(self, run: HeuristicRun, best_plan: Callable[[], Plan]) -> None:
        self._run = run
        self._best_plan = best_plan
        self._offered_cost = np.inf
        self._pause = Clock(0.0)  # until the next offer is due

    def when_due(self, cost: float) -> None:
        """Offer the best plan as `now` does, unless the last offer was too recent."""
        if self._pause.left() <= 0:
            self.now(cost)

    def now(self, cost: float) -> None:
        """Offer the best plan if its `cost`, as the heuristic sees it, beats the last offer."""
        if cost < self._offered_cost:
            spent = Clock(0)
            self._run.offer_plan(self._best_plan())
            self._offered_cost = cost
            self._pause = Clock(spent.elapsed() / OFFER_SHARE)

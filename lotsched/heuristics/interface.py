"""What a heuristic may ask of the solve that it is part of."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, Protocol

import numpy as np

from lotsched.core.lazy import Lazy
from lotsched.problems.anchor import Anchor


class HeuristicRun(Protocol):
    """A heuristic is a function of one of these and its parameters."""

    instance: Any
    rng: np.random.Generator
    statistics: dict[str, Any]  # numbers or lists of them, which the result keeps
    anchor: Anchor | None  # the given start, if lots are to stay where it has them

    @property
    def best_plan(self) -> Any:
        """The cheapest checked plan so far, from any source, or None."""

    def seconds_left(self) -> float: ...

    def should_stop(self) -> bool:
        """Ask at least ten times a second."""

    def must_stop(self) -> bool:
        """The same, but a closed gap is no reason."""

    def share_of_time(self, share: float) -> AbstractContextManager[None]:
        """Inside the block, the run seems to have only `share` of its remaining time."""

    def offer_plan(self, plan: Any) -> None:
        """Have a plan checked, and kept if it is the best so far."""

    def load_kernels(self, exercise: Lazy[Callable[[], None]]) -> bool:
        """Make the kernels that `exercise` calls ready, off the clock if they need compiling.

        False if the run had to stop first.
        """

"""An old plan that a new one is to stay near."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple


class Place(NamedTuple):
    """Of a lot. A problem with one machine has no name for it."""

    item: str
    line: str
    period: str


@dataclass(frozen=True)
class Anchor:
    lots: frozenset[Place]
    move_cost: float
    places_of: Callable[[Any], Iterable[Place]]  # of a plan

    def moved(self, plan: Any) -> int:
        """The lots whose item, line and period are not in the old plan."""
        return len(set(self.places_of(plan)) - self.lots)

    def charge(self, plan: Any) -> float:
        return self.move_cost * self.moved(plan) if self.move_cost else 0.0

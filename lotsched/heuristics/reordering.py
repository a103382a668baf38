"""A last descent that lowers a plan's setup time at no higher cost.

Costs often do not tell orders apart, and a planner would not run the one with the longer setups.
It is plain Python, so that `mip` needs no compiling, and counts its steps, so that it repeats.
"""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, Generic, TypeVar

Key = TypeVar("Key", bound=Hashable)
Order = list[Any]

MOST_STEPS = 600_000  # each about one look at a lot: a third of a second in all
MOST_FOR_ALL_ORDERS = 6
ROUNDING = 1e-12


class Reordering(ABC, Generic[Key]):
    """`orders` has what each machine or cell does in turn, and is changed in place."""

    def __init__(self, orders: dict[Key, Order], must_stop: Callable[[], bool]) -> None:
        self.orders, self._must_stop = orders, must_stop
        self.steps = 0

    @abstractmethod
    def changes(self, key: Key) -> Iterator[dict[Key, Order]]:
        """Worth trying, for this order and perhaps the one that follows it."""

    @abstractmethod
    def affected(self, key: Key) -> list[Key]:
        """The orders whose setups those changes can touch."""

    @abstractmethod
    def setup_time(self, keys: list[Key]) -> float: ...

    @abstractmethod
    def cost(self, keys: list[Key]) -> float:
        """The part that can change, or infinity if a rule is broken."""

    def is_spent(self) -> bool:
        return self.steps > MOST_STEPS or self._must_stop()

    def descend(self) -> bool:
        """Says whether anything changed."""
        has_changed = False
        # One change for each order in a round, so that all get their share of the steps.
        while sum(self._improve(key) for key in self.orders if not self.is_spent()):
            has_changed = True
        return has_changed

    def _improve(self, key: Key) -> bool:
        keys = self.affected(key)
        time, cost, before = self.setup_time(keys), None, {each: self.orders[each] for each in keys}
        for change in self.changes(key) if time > 0 else ():
            self.orders |= change
            self.steps += sum(len(self.orders[each]) + 2 for each in keys)
            new_cost = self.cost(keys) if self.setup_time(keys) < time * (1 - 1e-9) else math.inf
            self.orders |= before
            if new_cost < math.inf:
                cost = self.cost(keys) if cost is None else cost
                if new_cost <= cost * (1 + ROUNDING):
                    self.orders |= change
                    return True
            if self.is_spent():
                break
        return False

    def other_orders(
        self, order: Order, gap: Callable[[Any, Any], float], before: Any, after: Any
    ) -> Iterator[Order]:
        """All of a short one. Of a long one, the swaps of adjoining stretches that lower `gap`."""
        if len(order) <= MOST_FOR_ALL_ORDERS:
            yield from map(list, itertools.islice(itertools.permutations(order), 1, None))
            return
        # At cut k, `gaps[k][l]` leads from what stands before it to what stands after cut l.
        self.steps += len(order) ** 2 // 2
        gaps = [[gap(a, b) for b in (*order, after)] for a in (before, *order)]
        for i, j in sorted(itertools.combinations(range(len(order)), 2), key=lambda c: c[1] - c[0]):
            if self.is_spent():
                return
            self.steps += 2 + (len(order) - j) // 4
            gain = gaps[i][i] + gaps[j][j] - gaps[i][j]
            for k in range(j + 1, len(order) + 1):
                if gain + gaps[k][k] > gaps[k][i] + gaps[j][k]:
                    yield order[:i] + order[j:k] + order[i:j] + order[k:]


def handovers(
    order: Order, following: Order, kind: Callable[[Any], int]
) -> Iterator[tuple[Order, Order]]:
    """The two orders, with a kind that both have last in the one and first in the other."""
    places = {kind(lot): k for k, lot in reversed(list(enumerate(following)))}
    for k, lot in enumerate(order):
        if (other := places.get(kind(lot))) is not None:
            yield [*without(order, k), lot], [following[other], *without(following, other)]


def without(order: Sequence[Any], place: int) -> Order:
    return [*order[:place], *order[place + 1 :]]

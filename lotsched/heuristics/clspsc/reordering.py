"""Less setup time at no higher cost: other items carried over, and fewer empty lots."""

import math
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

from lotsched.heuristics.reordering import Order, Reordering, handovers, without
from lotsched.problems.clspsc.instance import ClspscInstance
from lotsched.problems.clspsc.plan import ClspscPlan, Lot
from lotsched.problems.clspsc.plant import NOTHING
from lotsched.problems.verdict import tolerance


class _Lot(NamedTuple):
    item: int
    row: Lot


def reordered(
    instance: ClspscInstance, plan: ClspscPlan, must_stop: Callable[[], bool]
) -> ClspscPlan:
    if not instance.plant.setup_time.any():
        return plan
    orders: dict[int, Order] = {t: [] for t in range(len(instance.periods))}
    for row in sorted(plan.lots, key=lambda row: row.position):
        orders[instance.period_index[row.period]].append(_Lot(instance.item_index[row.item], row))
    if not _Periods(instance, orders, must_stop).descend():
        return plan
    lots = (
        lot.row.model_copy(update={"position": position})
        for order in orders.values()
        for position, lot in enumerate(order, start=1)
    )
    return ClspscPlan(lots=tuple(lots))


class _Periods(Reordering[int]):
    def __init__(
        self, instance: ClspscInstance, orders: dict[int, Order], must_stop: Callable[[], bool]
    ) -> None:
        super().__init__(orders, must_stop)
        self._instance, self._items = instance, instance.items

    def changes(self, key: int) -> Iterator[dict[int, Order]]:
        order, set_for = self.orders[key], self._set_for(key)
        for k, lot in enumerate(order):
            if lot.row.quantity == 0:
                yield {key: without(order, k)}
            if k and lot.item == set_for:
                yield {key: [lot, *without(order, k)]}
        for following in self.affected(key)[1:2]:
            for own, other in handovers(order, self.orders[following], lambda lot: lot.item):
                yield {key: own, following: other}

    def affected(self, key: int) -> list[int]:
        later = (t for t in range(key + 1, len(self.orders)) if self.orders[t])
        return [key, *islice(later, 2 * self._instance.settings.carry_over)]

    def setup_time(self, keys: list[int]) -> float:
        return sum(self._items[i].setup_time for t in keys for i in self._set_up_in(t))

    def cost(self, keys: list[int]) -> float:
        for t in keys:
            runs = sum(self._items[i].unit_time * row.quantity for i, row in self.orders[t])
            capacity = self._instance.periods[t].capacity
            if runs + self.setup_time([t]) > capacity + tolerance(capacity):
                return math.inf
        return sum(self._items[i].setup_cost for t in keys for i in self._set_up_in(t))

    def _set_for(self, t: int) -> int:
        plant = self._instance.plant
        if t and not plant.carry_over:
            return NOTHING
        earlier = (self.orders[k][-1].item for k in reversed(range(t)) if self.orders[k])
        return int(next(earlier, plant.initial_item))

    def _set_up_in(self, t: int) -> list[int]:
        items = [lot.item for lot in self.orders[t]]
        return [
            i for before, i in zip([self._set_for(t), *items], items, strict=False) if i != before
        ]

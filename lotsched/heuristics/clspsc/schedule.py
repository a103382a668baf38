"""The search's working copy of a plan, and what it costs.

The search decides only where each item may be made. Quantities follow from a price on each
period's time: every demand is made where it is cheapest at those prices, and `balancing`
moves the prices until the loads fit. Overload is allowed at a penalty, which caps the prices.
"""

from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Bools, Floats, Ints
from lotsched.core.compiled import kernel_step
from lotsched.problems.clspsc.plant import NOTHING, Plant


class Schedule(NamedTuple):
    ready: Bools  # [item, period]: the machine is set for the item at some time in the period
    carried_in: Ints  # [period + 1]: an item that is ready on both sides of the period's start
    quantity: Floats  # [item, period]
    stock: Floats  # [item, period], against net demand
    ready_count: Ints  # [period]
    load: Floats  # [period]
    price: Floats  # [period]

    @classmethod
    def empty(cls, items: int, periods: int) -> "Schedule":
        return cls(
            ready=np.zeros((items, periods), dtype=np.bool_),
            carried_in=np.full(periods + 1, NOTHING, dtype=np.int64),
            quantity=np.zeros((items, periods)),
            stock=np.zeros((items, periods)),
            ready_count=np.zeros(periods, dtype=np.int64),
            load=np.zeros(periods),
            price=np.zeros(periods),
        )


class Changes(NamedTuple):
    """The items whose rows a move has changed, so that only those are kept or put back."""

    items: Ints
    listed: Bools
    size: Ints  # one number, in an array so that kernels can change it
    window: Ints  # moves change setups only from the first of these periods to before the second

    @classmethod
    def empty(cls, items: int, periods: int) -> "Changes":
        return cls(
            items=np.zeros(items, np.int64),
            listed=np.zeros(items, np.bool_),
            size=np.zeros(1, np.int64),
            window=np.array([0, periods], np.int64),
        )


@kernel_step
def note_change(changes: Changes, item: int) -> None:
    if not changes.listed[item]:
        changes.listed[item] = True
        changes.items[changes.size[0]] = item
        changes.size[0] += 1


@kernel_step
def copy_changes(changes: Changes, source: Schedule, target: Schedule) -> None:
    """Make `target` equal to `source` again, and forget the changes."""
    periods = len(source.load)
    for k in range(changes.size[0]):
        item = changes.items[k]
        changes.listed[item] = False
        for t in range(periods):
            target.ready[item, t] = source.ready[item, t]
            target.quantity[item, t] = source.quantity[item, t]
            target.stock[item, t] = source.stock[item, t]
    changes.size[0] = 0
    for t in range(periods):
        target.carried_in[t] = source.carried_in[t]
        target.ready_count[t] = source.ready_count[t]
        target.load[t] = source.load[t]
        target.price[t] = source.price[t]


@kernel_step
def needs_fresh_setup(schedule: Schedule, item: int, t: int) -> bool:
    return bool(schedule.ready[item, t] and schedule.carried_in[t] != item)


@kernel_step
def set_up_again(schedule: Schedule, t: int) -> int:
    """The item that is carried both into and out of a period that it shares, if there is one."""
    item: int = schedule.carried_in[t]
    shared = schedule.ready_count[t] > 1
    return item if shared and item == schedule.carried_in[t + 1] else NOTHING


@kernel_step
def make_where_cheapest(plant: Plant, schedule: Schedule, item: int) -> bool:
    """Set the item's quantities for the current prices. False if a demand cannot be met."""
    source, cheapest = NOTHING, np.inf
    periods = len(schedule.load)
    for t in range(periods):
        schedule.quantity[item, t] = 0.0
        if schedule.ready[item, t]:
            cost = plant.lifetime_cost[item, t] + plant.unit_time[item] * schedule.price[t]
            if cost <= cheapest:
                source, cheapest = t, cost
        if plant.net_demand[item, t] > 0:
            if source == NOTHING:
                return False
            schedule.quantity[item, source] += plant.net_demand[item, t]
    # Backwards, so that a stock that should be zero is exactly zero.
    stock = 0.0
    for t in range(periods - 1, -1, -1):
        schedule.stock[item, t] = stock
        stock = 0.0 if schedule.quantity[item, t] > 0 else stock + plant.net_demand[item, t]
    return True


@kernel_step
def book_item(plant: Plant, schedule: Schedule, item: int, load: Floats, sign: float) -> float:
    """Add `sign` times the item's runs and fresh setups to `load`, and return their cost."""
    cost = 0.0
    for t in range(len(load)):
        if schedule.ready[item, t]:
            time = plant.unit_time[item] * schedule.quantity[item, t]
            cost += plant.lifetime_cost[item, t] * schedule.quantity[item, t]
            if needs_fresh_setup(schedule, item, t):
                time += plant.setup_time[item]
                cost += plant.setup_cost[item]
            # Whether or not it makes any: quantities are settled later, without this cost.
            cost += plant.move_cost[item, t] * (t > 0 or item != plant.initial_item)
            load[t] += sign * time
    return sign * cost


@kernel_step
def book_second_setups(plant: Plant, schedule: Schedule, load: Floats, sign: float) -> float:
    """The same as `book_item`, for the setups of `set_up_again`."""
    cost = 0.0
    for t in range(len(load)):
        item = set_up_again(schedule, t)
        if item != NOTHING:
            load[t] += sign * plant.setup_time[item]
            cost += plant.setup_cost[item]
    return sign * cost

"""Changing lots so that the change can be priced, and then kept or undone."""

import numpy as np

from lotsched.core.compiled import kernel_step
from lotsched.heuristics.plant.costing import (
    breach_cost,
    carried_in,
    cost_and_breach,
    cost_and_load,
    next_busy_period,
    overload_at,
    update_net,
    wall_cost,
)
from lotsched.heuristics.plant.walk import ABSENT, ITEMS, LOTS, NONE, SHIFTS, Draft, Lots, Walk
from lotsched.problems.plant.factory import Factory


@kernel_step
def touch_shift(factory: Factory, lots: Lots, draft: Draft, k: int, t: int) -> None:
    if not draft.has_shift[k, t]:
        draft.has_shift[k, t] = True
        draft.shifts[draft.sizes[SHIFTS], 0], draft.shifts[draft.sizes[SHIFTS], 1] = k, t
        draft.sizes[SHIFTS] += 1
        _copy_shift(factory, lots, draft.before, k, t)


@kernel_step
def _copy_shift(factory: Factory, source: Lots, target: Lots, k: int, t: int) -> None:
    start = factory.lines.route_starts[k]
    target.counts[k, t] = source.counts[k, t]
    for place in range(start, start + source.counts[k, t]):
        target.order[t, place] = source.order[t, place]


@kernel_step
def touch_item(draft: Draft, i: int, t: int) -> None:
    if not draft.has_item[i]:
        draft.has_item[i], draft.is_pending[i] = True, False
        draft.items[draft.sizes[ITEMS]] = i
        draft.sizes[ITEMS] += 1
        draft.first[i] = draft.last[i] = t
        draft.opened[i] = draft.closed[i] = NONE
    draft.first[i], draft.last[i] = min(draft.first[i], t), max(draft.last[i], t)


@kernel_step
def book(factory: Factory, walk: Walk, r: int, t: int, more: float) -> None:
    """Enter more of a lot in the flows of its item and components."""
    i, bill = factory.routes.item[r], factory.bill
    arrival = t + factory.items.lead_time[i]
    if arrival < walk.flow.shape[1]:
        walk.flow[i, arrival] += more
        walk.arrived[i, arrival] += more
    for entry in range(bill.starts[i], bill.starts[i + 1]):
        walk.flow[bill.component[entry], t] -= bill.quantity[entry] * more


@kernel_step
def set_lot(factory: Factory, walk: Walk, draft: Draft, r: int, t: int, quantity: float) -> None:
    """A new lot goes to its cheapest place, and the item's components become pending."""
    lots, bill = walk.lots, factory.bill
    i, k, old = factory.routes.item[r], factory.routes.line[r], lots.quantity[r, t]
    if not draft.has_lot[r, t]:
        draft.has_lot[r, t], draft.before.quantity[r, t] = True, old
        draft.lots[draft.sizes[LOTS], 0], draft.lots[draft.sizes[LOTS], 1] = r, t
        draft.sizes[LOTS] += 1
    touch_shift(factory, lots, draft, k, t)
    touch_item(draft, i, t + factory.items.lead_time[i])
    lots.quantity[r, t] = quantity
    book(factory, walk, r, t, max(quantity, 0.0) - max(old, 0.0))
    start, count = factory.lines.route_starts[k], lots.counts[k, t]
    if old == ABSENT and quantity != ABSENT:
        place, _ = cheapest_place(factory, walk, k, t, r, r, NONE)
        for each in range(start + count, start + place, -1):
            lots.order[t, each] = lots.order[t, each - 1]
        lots.order[t, start + place], lots.counts[k, t] = r, count + 1
    elif quantity == ABSENT and old != ABSENT:
        for each in range(start + place_of(factory, lots, r, t), start + count - 1):
            lots.order[t, each] = lots.order[t, each + 1]
        lots.counts[k, t] = count - 1
    for entry in range(bill.starts[i], bill.starts[i + 1]):
        component = bill.component[entry]
        touch_item(draft, component, t)
        draft.is_pending[component] = True
        if old <= 0 < quantity:
            draft.opened[component] = t
        elif quantity <= 0 < old:
            draft.closed[component] = t


@kernel_step
def place_of(factory: Factory, lots: Lots, r: int, t: int) -> int:
    start, place = factory.lines.route_starts[factory.routes.line[r]], 0
    while lots.order[t, start + place] != r:
        place += 1
    return place


@kernel_step
def cheapest_place(
    factory: Factory, walk: Walk, k: int, t: int, head: int, tail: int, barred: int
) -> tuple[int, float]:
    """For a run of lots from `head` to `tail`, which is not in the shift."""
    lots, start = walk.lots, factory.lines.route_starts[k]
    count, later = lots.counts[k, t], next_busy_period(factory, lots, k, t)
    before, best, lowest = carried_in(factory, lots, k, t), 0, np.inf
    for place in range(count + 1):
        after = lots.order[t, start + place] if place < count else NONE
        if place == count and later != NONE:
            after = lots.order[later, start]
        extra = priced_setup(factory, walk, k, before, head)
        if after != NONE:
            extra += priced_setup(factory, walk, k, tail, after)
            extra -= priced_setup(factory, walk, k, before, after)
        if extra < lowest and place != barred:
            best, lowest = place, extra
        before = after
    return best, lowest


@kernel_step
def is_bridge(factory: Factory, walk: Walk, r: int, t: int) -> bool:
    """Whether the way over this lot is cheaper than the changeover between its neighbours."""
    lots, k = walk.lots, factory.routes.line[r]
    start, place = factory.lines.route_starts[k], place_of(factory, lots, r, t)
    if not factory.lines.has_changeovers[k] or place + 1 == lots.counts[k, t]:
        return False
    before = lots.order[t, start + place - 1] if place else carried_in(factory, lots, k, t)
    after = lots.order[t, start + place + 1]
    over = priced_setup(factory, walk, k, before, r) + priced_setup(factory, walk, k, r, after)
    return over < priced_setup(factory, walk, k, before, after)


@kernel_step
def priced_setup(factory: Factory, walk: Walk, k: int, state: int, r: int) -> float:
    routes, slot = factory.routes, r - factory.lines.route_starts[k]
    return float(
        routes.change_cost[state, slot] + walk.time_price[k] * routes.change_time[state, slot]
    )


@kernel_step
def price(factory: Factory, walk: Walk, draft: Draft) -> float:
    """What the move adds to the cost, with the weights of broken rules."""
    lots, rise, entry = walk.lots, 0.0, 0
    while entry < draft.sizes[SHIFTS]:
        k, t = draft.shifts[entry, 0], draft.shifts[entry, 1]
        if _last_of(factory, lots, k, t) != _last_of(factory, draft.before, k, t):
            later = next_busy_period(factory, lots, k, t)
            if later != NONE:
                touch_shift(factory, lots, draft, k, later)
        cost, load = cost_and_load(factory, walk, k, t)
        draft.new_shifts[entry, 0], draft.new_shifts[entry, 1] = cost, load
        rise += cost + wall_cost(walk, k, t, load, overload_at(factory, walk, k, t, load))
        rise -= walk.shift_cost[k, t] + wall_cost(walk, k, t, walk.load[k, t], walk.overload[k, t])
        entry += 1
    for entry in range(draft.sizes[ITEMS]):
        i = draft.items[entry]
        cost, breach = cost_and_breach(factory, walk, i)
        draft.new_items[entry, 0], draft.new_items[entry, 1] = cost, breach
        rise += cost + breach_cost(walk, i, breach)
        rise -= walk.item_cost[i] + breach_cost(walk, i, walk.item_breach[i])
    return rise


@kernel_step
def _last_of(factory: Factory, lots: Lots, k: int, t: int) -> int:
    count = lots.counts[k, t]
    return lots.order[t, factory.lines.route_starts[k] + count - 1] if count else NONE


@kernel_step
def keep(factory: Factory, walk: Walk, draft: Draft) -> tuple[float, int]:
    """After `price`. Returns by how much the cost and the number of broken rules change."""
    rise, broken = 0.0, 0
    for entry in range(draft.sizes[SHIFTS]):
        k, t = draft.shifts[entry, 0], draft.shifts[entry, 1]
        cost, load = draft.new_shifts[entry, 0], draft.new_shifts[entry, 1]
        overload = overload_at(factory, walk, k, t, load)
        rise += cost - walk.shift_cost[k, t]
        broken += int(overload > 0) - int(walk.overload[k, t] > 0)
        walk.shift_cost[k, t], walk.load[k, t], walk.overload[k, t] = cost, load, overload
    for entry in range(draft.sizes[ITEMS]):
        i, cost, breach = draft.items[entry], draft.new_items[entry, 0], draft.new_items[entry, 1]
        rise += cost - walk.item_cost[i]
        broken += int(breach > 0) - int(walk.item_breach[i] > 0)
        walk.item_cost[i], walk.item_breach[i] = cost, breach
        update_net(factory, walk, i)
    return rise, broken


@kernel_step
def undo(factory: Factory, walk: Walk, draft: Draft) -> None:
    for entry in range(draft.sizes[LOTS]):
        r, t = draft.lots[entry, 0], draft.lots[entry, 1]
        old = draft.before.quantity[r, t]
        book(factory, walk, r, t, max(old, 0.0) - max(walk.lots.quantity[r, t], 0.0))
        walk.lots.quantity[r, t] = old
    for entry in range(draft.sizes[SHIFTS]):
        k, t = draft.shifts[entry, 0], draft.shifts[entry, 1]
        _copy_shift(factory, draft.before, walk.lots, k, t)


@kernel_step
def clear(draft: Draft) -> None:
    for entry in range(draft.sizes[LOTS]):
        draft.has_lot[draft.lots[entry, 0], draft.lots[entry, 1]] = False
    for entry in range(draft.sizes[SHIFTS]):
        draft.has_shift[draft.shifts[entry, 0], draft.shifts[entry, 1]] = False
    for entry in range(draft.sizes[ITEMS]):
        draft.has_item[draft.items[entry]] = False
    draft.sizes[LOTS] = draft.sizes[SHIFTS] = draft.sizes[ITEMS] = 0

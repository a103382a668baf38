"""Moves that take an amount from one lot of an item to another.

The amounts are those at which a cost bends: stock reaches 0 or its safety level, or a shift its
capacity. So these moves do what the steps of a linear program would.
"""

import numpy as np

from lotsched.core.compiled import kernel_step
from lotsched.heuristics.drawing import Rng, below
from lotsched.heuristics.plant.costing import cost_and_load
from lotsched.heuristics.plant.editing import set_lot
from lotsched.heuristics.plant.sizing import any_route, lot_in, nearest_lot
from lotsched.heuristics.plant.walk import ABSENT, NONE, SHIFTS, Draft, Walk
from lotsched.problems.plant.factory import Factory

# From a route and period, to a route and period, this amount. One route may be `NONE`.
Transfer = tuple[int, int, int, int, float]
NO_TRANSFER = (NONE, 0, NONE, 0, 0.0)


@kernel_step
def carry_out(factory: Factory, walk: Walk, draft: Draft, rng: Rng, transfer: Transfer) -> None:
    source, t, target, u, amount = transfer
    routes, quantity = factory.routes, walk.lots.quantity
    for r, period, sign in ((source, t, -1.0), (target, u, 1.0)):
        if r == NONE:
            continue
        old, multiple = max(quantity[r, period], 0.0), routes.multiple[r]
        if multiple > 0:
            amount = max(1.0, np.floor(amount / multiple + 0.999 * rng.random())) * multiple
        new = old + sign * amount
        if new <= walk.item_dust[routes.item[r]]:
            new, amount = ABSENT, old
        elif quantity[r, period] == ABSENT:
            new = max(new, routes.min_lot[r])
        set_lot(factory, walk, draft, r, period, new)


@kernel_step
def any_transfer(factory: Factory, walk: Walk, rng: Rng, r: int, t: int) -> Transfer:
    i, choice, k = factory.routes.item[r], rng.random(), factory.routes.line[r]
    if walk.overload[k, t] and factory.routes.unit_time[r] and rng.random() < 0.3:
        return _postponing(
            factory, walk, rng, r, t, walk.overload[k, t] / factory.routes.unit_time[r]
        )
    if choice < 0.8:
        step = -1 if choice < 0.4 else 1
        target, u = nearest_lot(factory, walk, i, t + step, step)
    else:
        target, u = any_route(factory, rng, i), t + below(rng, 3) - 1
        if (target == r and u == t) or not factory.first_open <= u < walk.flow.shape[1]:
            target = NONE
    if target == NONE:
        return _resizing(factory, walk, rng, r, t)
    choice, quantity = rng.random(), walk.lots.quantity[r, t]
    if choice < 0.45:
        amount = _to_a_bend(factory, walk, rng, i, t, u)
    elif choice < 0.6:
        amount = _room(factory, walk, rng, target, u)
    elif choice < 0.75:
        amount = -_room(factory, walk, rng, r, t)
    else:
        amount = quantity - factory.routes.min_lot[r] if choice < 0.8 else 0.0
    if not amount > walk.item_dust[i]:
        amount = quantity * rng.random() ** 3
    return r, t, target, u, min(amount, quantity)


@kernel_step
def _resizing(factory: Factory, walk: Walk, rng: Rng, r: int, t: int) -> Transfer:
    """With no other lot to make up for it."""
    i, periods, choice = factory.routes.item[r], walk.flow.shape[1], rng.random()
    arrival = min(t + factory.items.lead_time[i], periods - 1)
    if choice < 0.6:
        level = factory.items.safety_stock[i] * below(rng, 2)
        more = level - walk.net[i, periods - 1 - below(rng, periods - arrival) * below(rng, 2)]
    else:
        more = _room(factory, walk, rng, r, t) if choice < 0.8 else 0.0
    if not walk.item_dust[i] < abs(more) < np.inf:
        more = (2 * rng.random() - 1) ** 3 * max(walk.lots.quantity[r, t], -walk.flow[i, arrival])
    return (NONE, 0, r, t, more) if more > 0 else (r, t, NONE, 0, -more)


@kernel_step
def _to_a_bend(factory: Factory, walk: Walk, rng: Rng, i: int, t: int, u: int) -> float:
    """What has to go from period t to u for the stock in between to reach a level."""
    begin = min(t, u) + factory.items.lead_time[i]
    end = min(begin + abs(u - t), walk.flow.shape[1])
    if begin >= end:
        return np.inf
    period = end - 1 - below(rng, end - begin) * below(rng, 2)
    above: float = walk.net[i, period] - factory.items.safety_stock[i] * below(rng, 2)
    return above if u > t else -above


@kernel_step
def _room(factory: Factory, walk: Walk, rng: Rng, r: int, t: int) -> float:
    """In units of the route, with or without overtime. Negative beyond that."""
    k, lines, unit_time = factory.routes.line[r], factory.lines, factory.routes.unit_time[r]
    limit = lines.capacity[k, t] + lines.overtime_capacity[k, t] * below(rng, 2)
    return (limit - walk.load[k, t]) / unit_time if unit_time > 0 else 0.0


@kernel_step
def balancing_transfer(factory: Factory, walk: Walk, draft: Draft, rng: Rng) -> Transfer:
    """For a shift that the move has overfilled, or in which it has made room."""
    lots, lines, routes = walk.lots, factory.lines, factory.routes
    begin = below(rng, draft.sizes[SHIFTS])
    for offset in range(draft.sizes[SHIFTS]):
        entry = (begin + offset) % draft.sizes[SHIFTS]
        k, t = draft.shifts[entry, 0], draft.shifts[entry, 1]
        _, load = cost_and_load(factory, walk, k, t)
        was = walk.load[k, t]
        limit = lines.capacity[k, t]
        if was > limit * (1 + 1e-9) or lines.overtime_cost[k] == 0:
            limit += lines.overtime_capacity[k, t]
        is_overfull = load > max(limit, was) + walk.shift_dust[k, t]
        is_freed = load < 0.999 * limit < was
        if not lots.counts[k, t] or not (is_overfull or is_freed):
            continue
        r = lots.order[t, lines.route_starts[k] + below(rng, lots.counts[k, t])]
        if routes.unit_time[r] == 0:
            continue
        amount = abs(load - limit) / routes.unit_time[r]
        if is_overfull:
            return _shedding(factory, walk, draft, rng, r, t, min(amount, lots.quantity[r, t]))
        i = routes.item[r]
        source, u = nearest_lot(factory, walk, i, t - 1, -1)
        if source != NONE and t + factory.items.lead_time[i] <= walk.flow.shape[1]:
            ahead = walk.net[i, t + factory.items.lead_time[i] - 1] - factory.items.safety_stock[i]
            if ahead > walk.item_dust[i] and not draft.has_item[i]:
                return source, u, r, t, min(amount, ahead)
    return NO_TRANSFER


@kernel_step
def _shedding(
    factory: Factory, walk: Walk, draft: Draft, rng: Rng, r: int, t: int, amount: float
) -> Transfer:
    i, choice = factory.routes.item[r], rng.random()
    if factory.bill.level[i] and rng.random() < 0.4:
        return _postponing(factory, walk, rng, r, t, amount)
    if choice < 0.8:
        step = -1 if choice < 0.55 else 1
        target, u = nearest_lot(factory, walk, i, t + step, step)
    else:
        # To a period that the move has touched, which makes a swap of it, or to the one before.
        target, u = r, draft.shifts[below(rng, draft.sizes[SHIFTS]), 1]
        u = t - 1 if u == t else u
        amount = walk.lots.quantity[r, t] if choice < 0.93 else amount
    if target == NONE or u < factory.first_open or not amount > 0:
        return NO_TRANSFER
    return r, t, target, u, amount


@kernel_step
def _postponing(factory: Factory, walk: Walk, rng: Rng, r: int, t: int, amount: float) -> Transfer:
    """A component that is used at once can only wait if an item above it does."""
    bill, lead, periods = factory.bill, factory.items.lead_time, walk.flow.shape[1]
    i = factory.routes.item[r]
    while r != NONE and t + lead[i] + 1 < periods:
        ahead = walk.net[i, t + lead[i]]
        begin, end = bill.component_starts[i], bill.component_starts[i + 1]
        if begin == end or ahead > walk.item_dust[i]:
            target, u = nearest_lot(factory, walk, i, t + 1, 1)
            if target == NONE or rng.random() < 0.3:
                target, u = r, t + 1
            return (
                r,
                t,
                target,
                u,
                min(
                    amount, ahead if ahead > walk.item_dust[i] else np.inf, walk.lots.quantity[r, t]
                ),
            )
        entry = bill.by_component[begin + below(rng, end - begin)]
        # Its other components may free time on the same line.
        amount /= bill.quantity[entry] * (1 + (rng.random() < 0.25))
        i, t = bill.item[entry], t + lead[i]
        r = lot_in(factory, walk, i, t)
    return NO_TRANSFER

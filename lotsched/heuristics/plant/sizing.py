"""Giving an item's lots their quantities, after lots or its use have come and gone.

A lot covers the periods from its arrival to that of the next. Where the move has left the end of
that cover alone, the stock there stays as it was, which keeps what was made ahead for lack of time.
"""

import numpy as np

from lotsched.core.compiled import kernel_step
from lotsched.heuristics.drawing import Rng, below
from lotsched.heuristics.plant.costing import carried_in, loses_at_once
from lotsched.heuristics.plant.editing import is_bridge, set_lot
from lotsched.heuristics.plant.walk import ABSENT, ITEMS, NONE, UNSIZED, Draft, Walk
from lotsched.problems.plant.factory import Factory

# Which lots get the size that is cheapest for their cover:
LAZILY = 0  # none, and only shortages are mended
AT_CHANGES = 1  # those whose cover ends among the changes
THROUGHOUT = 2  # those whose cover has any change in it
# As at changes, and a new lot is followed all the way down the bill of materials. A component's
# own costs may speak against that, while time on a line further down depends on it.
IN_STEP = 3


@kernel_step
def lot_in(factory: Factory, walk: Walk, i: int, t: int) -> int:
    """The route of the item's largest lot in a period. An empty one does not count."""
    routes, found, largest = factory.routes, NONE, 0.0
    for entry in range(routes.item_starts[i], routes.item_starts[i + 1]):
        r = routes.by_item[entry]
        if walk.lots.quantity[r, t] > largest:
            found, largest = r, walk.lots.quantity[r, t]
    return found


@kernel_step
def nearest_lot(factory: Factory, walk: Walk, i: int, t: int, step: int) -> tuple[int, int]:
    """Its route and period, from `t` on in steps of 1 or -1, among those that arrive."""
    end = walk.flow.shape[1] - factory.items.lead_time[i]
    t = min(t, end - 1) if step < 0 else max(t, factory.first_open)
    while factory.first_open <= t < end:
        r = lot_in(factory, walk, i, t)
        if r != NONE:
            return r, t
        t += step
    return NONE, end


@kernel_step
def any_route(factory: Factory, rng: Rng, i: int) -> int:
    start, end = factory.routes.item_starts[i], factory.routes.item_starts[i + 1]
    return int(
        factory.routes.by_item[start + below(rng, end - start) if end > start + 1 else start]
    )


@kernel_step
def size_pending(factory: Factory, walk: Walk, draft: Draft, rng: Rng, manner: int) -> None:
    """Level by level, since an item's lots are its components' demand."""
    starts, level = factory.routes.item_starts, factory.bill.level
    while True:
        i = NONE
        for entry in range(draft.sizes[ITEMS]):
            each = draft.items[entry]
            if draft.is_pending[each] and (i == NONE or level[each] < level[i]):
                i = each
        if i == NONE:
            return
        if starts[i] < starts[i + 1]:
            _open_lots(factory, walk, draft, rng, i, manner)
            _size(factory, walk, draft, i, manner)
        draft.is_pending[i] = False


@kernel_step
def _open_lots(factory: Factory, walk: Walk, draft: Draft, rng: Rng, i: int, manner: int) -> None:
    """One that follows a new lot of an item above, and one before a first shortage."""
    lead = factory.items.lead_time[i]
    for attempt in range(2):
        if attempt == 0 and manner == IN_STEP:
            arrival = draft.opened[i]
        elif attempt == 0:
            arrival = NONE if manner == LAZILY else _worth_following(factory, walk, draft, rng, i)
        else:
            arrival = _short_before_any_lot(factory, walk, draft, i)
        t = max(arrival - lead, factory.first_open)
        if (
            arrival != NONE
            and t + lead < walk.flow.shape[1]
            and lot_in(factory, walk, i, t) == NONE
        ):
            set_lot(factory, walk, draft, any_route(factory, rng, i), t, UNSIZED)


@kernel_step
def _worth_following(factory: Factory, walk: Walk, draft: Draft, rng: Rng, i: int) -> int:
    opened, lead = int(draft.opened[i]), factory.items.lead_time[i]
    if opened == NONE:
        return NONE
    freed = draft.closed[i] - lead
    if (
        freed >= factory.first_open
        and lot_in(factory, walk, i, freed) != NONE
        and rng.random() < 0.8
    ):
        return opened
    r, t = nearest_lot(factory, walk, i, opened - lead, -1)
    if r == NONE:
        return NONE
    routes = factory.routes
    saved = -walk.flow[i, opened] * factory.items.holding_cost[i] * (opened - lead - t)
    setup = routes.change_cost[factory.lines.blank_state[routes.line[r]], routes.slot[r]]
    return opened if saved >= 1.5 * rng.random() * setup else NONE


@kernel_step
def _short_before_any_lot(factory: Factory, walk: Walk, draft: Draft, i: int) -> int:
    items, lead = factory.items, factory.items.lead_time[i]
    if items.backlog_cost[i] < np.inf or items.lost_sale_cost[i] < np.inf:
        return NONE
    net = items.initial_stock[i] - _least_stock(factory, i)
    for t in range(walk.flow.shape[1]):
        if t - lead >= factory.first_open and lot_in(factory, walk, i, t - lead) != NONE:
            break
        net += walk.flow[i, t]
        if net < -walk.item_dust[i]:
            return t
    return NONE


@kernel_step
def _least_stock(factory: Factory, i: int) -> float:
    return factory.items.safety_stock[i] if factory.items.safety_cost[i] == np.inf else 0.0


@kernel_step
def _size(factory: Factory, walk: Walk, draft: Draft, i: int, manner: int) -> None:
    items, periods, dust = factory.items, walk.flow.shape[1], walk.item_dust[i]
    lead, first, last = items.lead_time[i], draft.first[i], draft.last[i]
    is_firm = items.backlog_cost[i] == np.inf and items.lost_sale_cost[i] == np.inf
    lowest = 0.0 if loses_at_once(factory, i) else -np.inf
    r, t = nearest_lot(factory, walk, i, first - lead - 1, -1)
    if r == NONE:
        r, t = nearest_lot(factory, walk, i, first - lead, 1)
    now = min(first, t + lead)
    net = walk.net[i, now - 1] if now else items.initial_stock[i]
    while r != NONE:
        for period in range(now, t + lead):
            net = max(net + walk.flow[i, period], lowest)
        next_route, next_period = nearest_lot(factory, walk, i, t + 1, 1)
        now, end = t + lead, next_period + lead
        at_end, low = net, np.inf
        for period in range(now, end):
            at_end += walk.flow[i, period]
            draft.lows[period] = low = min(low, at_end)
        more = walk.net[i, end - 1] - at_end
        if now > last and abs(more) <= dust:
            return
        is_changed = first <= end <= last or (manner == THROUGHOUT and now <= last and end >= first)
        if end == periods or (is_changed and manner != LAZILY):
            more = _cheapest_addition(factory, draft, i, r, now, end)
        elif is_changed:
            more = 0.0
        if is_firm:
            more = max(more, _least_stock(factory, i) - low)
        old = walk.lots.quantity[r, t]
        quantity = _as_lot(factory, walk, draft, r, t, end, old + more)
        if abs(quantity - old) > dust or old == UNSIZED:
            set_lot(factory, walk, draft, r, t, quantity)
        r, t = next_route, next_period


@kernel_step
def _cheapest_addition(factory: Factory, draft: Draft, i: int, r: int, now: int, end: int) -> float:
    """Go down from full safety stock, bend by bend, while that saves more than it costs."""
    items, length = factory.items, end - now
    safety, is_last = items.safety_stock[i], end == len(draft.lows)
    holding = items.holding_cost[i] + factory.routes.unit_cost[r] * is_last / length
    unsafe = short = 0  # the cover's last periods that are below safety stock, and short
    more = 0.0
    while short < length:
        to_safety = safety - draft.lows[end - 1 - unsafe] if unsafe < length else -np.inf
        to_zero = -draft.lows[end - 1 - short]
        if to_safety > to_zero:
            more, unsafe = to_safety, unsafe + 1
        else:
            more, short = to_zero, short + 1
            unsafe = max(unsafe, short)
        saved = holding * (length - short)
        if unsafe > short or (safety > 0 and items.safety_cost[i] == np.inf):
            saved -= items.safety_cost[i] * max(unsafe - short, 1)
        if short:
            saved -= items.backlog_cost[i] * short + (items.lost_sale_cost[i] if is_last else 0.0)
        if not saved > 0:
            break
    return more


@kernel_step
def _as_lot(
    factory: Factory, walk: Walk, draft: Draft, r: int, t: int, end: int, wanted: float
) -> float:
    """The quantity that the route allows, or `ABSENT`."""
    routes, i = factory.routes, factory.routes.item[r]
    quantity, multiple, dust = wanted, routes.multiple[r], walk.item_dust[i]
    if multiple > 0:
        quantity = np.floor((wanted + dust) / multiple) * multiple
        now, more = t + factory.items.lead_time[i], quantity - walk.lots.quantity[r, t]
        if wanted - quantity > dust and _batch_pays(factory, draft, i, now, end, more, multiple):
            quantity += multiple
    if quantity <= dust:
        return routes.min_lot[r] if is_bridge(factory, walk, r, t) else ABSENT
    if quantity < routes.min_lot[r]:
        k = routes.line[r]
        is_first = walk.lots.order[t, factory.lines.route_starts[k]] == r
        if not (is_first and carried_in(factory, walk.lots, k, t) == r):
            return float(routes.min_lot[r])
    return quantity


@kernel_step
def _batch_pays(
    factory: Factory, draft: Draft, i: int, now: int, end: int, more: float, batch: float
) -> bool:
    """Whether the cover is cheaper with a batch on top of `more`."""
    items, saved = factory.items, 0.0
    for period in range(now, end):
        net = draft.lows[period] + more
        served = min(max(-net, 0.0), batch)
        secured = min(max(items.safety_stock[i] - max(net, 0.0), 0.0), batch - served)
        saved -= items.holding_cost[i] * (batch - served)
        if served > 1e-9 * batch:
            saved += served * min(items.backlog_cost[i], items.lost_sale_cost[i])
            saved += served * items.lost_sale_cost[i] if period + 1 == len(draft.lows) else 0.0
        if secured > 1e-9 * batch:
            saved += secured * items.safety_cost[i]
    return saved > 0

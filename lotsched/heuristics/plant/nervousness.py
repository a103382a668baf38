"""The annealer's charges for changing an old plan's lots.

An item pays the change cost for each lot that is added, dropped or resized, where one that is added
and one that is dropped make a single move. A shift pays it for each lot that follows one which it
preceded. A resizing that is free for the user pays a small share, so that it needs some reason.
The index i is an item, r a route (an item on a line), k a line and t a period.
"""

from lotsched.core.compiled import kernel_step
from lotsched.heuristics.plant.state import ABSENT, NONE, AnnealingState, OldLots
from lotsched.problems.anchor import FREE_RESIZING, Anchor
from lotsched.problems.plant.arrays import PlantArrays
from lotsched.problems.plant.instance import PlantInstance

SLIGHT_RESIZING = 0.3  # the share of the change cost that a free resizing pays in the search


def with_charges(instance: PlantInstance, state: AnnealingState, anchor: Anchor) -> AnnealingState:
    """Return the state with the anchor's move cost and change cost."""
    names = instance.numbers
    state.move_cost[:] = anchor.move_cost
    for item, line, period in anchor.lots:
        if (item, line) in names.routes:
            state.move_cost[names.routes[item, line], names.periods[period]] = 0.0
    if not anchor.change_cost:
        return state
    old = OldLots.none(state.move_cost.shape)
    old.change_cost[0] = anchor.change_cost
    groups = anchor.matched.groups
    unordered = anchor.matched.without_an_order
    last_of = {group: names.periods[period] for period, group in groups.items()}
    old.is_covered[[names.periods[period] for period in groups]] = True
    old.is_covered[: instance.first_open] = False
    old.ends_group[list(last_of.values())] = True
    for place, (item, line, period, quantity) in enumerate(anchor.entries):
        r = names.routes.get((item, line))
        if r is not None and old.is_covered[t := names.periods[period]]:
            last = last_of[groups[period]]
            made = (quantity or 0.0) * instance.whole.routes.output[r]
            old.quantity[r, last] = max(old.quantity[r, last], 0.0) + max(made, 0.0)
            old.place[r, t] = NONE if groups[period] in unordered else place
    return state._replace(old_lots=old)


@kernel_step
def item_charge(arrays: PlantArrays, state: AnnealingState, i: int) -> float:
    """Return what an item pays for its lots that differ from the old ones."""
    old = state.old_lots
    routes = arrays.routes
    added = dropped = 0
    resized = 0.0
    for entry in range(routes.item_starts[i], routes.item_starts[i + 1]):
        r = routes.by_item[entry]
        now = ABSENT
        for t in range(len(old.is_covered)):
            if old.is_covered[t] and state.lots.quantity[r, t] != ABSENT:
                now = max(now, 0.0) + state.lots.quantity[r, t]
            if old.ends_group[t]:
                before = old.quantity[r, t]
                if (before == ABSENT) != (now == ABSENT):
                    added += before == ABSENT
                    dropped += now == ABSENT
                elif abs(now - before) > 1e-7 * abs(before) + 1e-9:
                    is_free = abs(now - before) <= FREE_RESIZING * before
                    resized += SLIGHT_RESIZING if is_free else 1.0
                now = ABSENT
    return float(old.change_cost[0] * (max(added, dropped) + resized))


@kernel_step
def order_charge(arrays: PlantArrays, state: AnnealingState, k: int, t: int) -> float:
    """Return what a shift pays for the order of its lots."""
    start = arrays.lines.route_starts[k]
    descents = 0
    before = NONE
    for entry in range(start, start + state.lots.counts[k, t]):
        place = state.old_lots.place[state.lots.order[t, entry], t]
        if place != NONE:
            descents += place < before
            before = place
    return float(state.old_lots.change_cost[0] * descents)

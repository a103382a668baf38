"""Moves that add, drop and shift lots, alone or with their family. Quantities follow."""

from lotsched.core.compiled import kernel_step
from lotsched.heuristics.drawing import Rng, below
from lotsched.heuristics.plant.editing import set_lot, touch_item
from lotsched.heuristics.plant.ordering import bring_to_edge, family_run
from lotsched.heuristics.plant.sizing import any_route, lot_in
from lotsched.heuristics.plant.walk import ABSENT, NONE, UNSIZED, Draft, Walk
from lotsched.problems.plant.factory import Factory


@kernel_step
def _replace(
    factory: Factory, walk: Walk, draft: Draft, r: int, t: int, target: int, u: int
) -> None:
    """Drop the lot of `r` in `t`, and add one of `target` in `u`. Either may be `NONE`."""
    i = factory.routes.item[max(r, target)]
    arrives = factory.first_open <= u < walk.flow.shape[1] - factory.items.lead_time[i]
    for route, period, quantity in ((r, t, ABSENT), (target if arrives else NONE, u, UNSIZED)):
        if route != NONE and (quantity == ABSENT or lot_in(factory, walk, i, period) == NONE):
            set_lot(factory, walk, draft, route, period, quantity)
            draft.is_pending[i] = True


@kernel_step
def _near(rng: Rng) -> int:
    """A distance in periods, mostly 1."""
    choice = rng.random()
    return 1 if choice < 0.7 else 2 if choice < 0.9 else 3 + below(rng, 3)


@kernel_step
def rearrange(
    factory: Factory, walk: Walk, draft: Draft, rng: Rng, k: int, t: int, place: int
) -> None:
    """Shift, drop or split the lot at `place`, or its family's run. With `NONE`, add a lot."""
    lots, start, routes = walk.lots, factory.lines.route_starts[k], factory.routes
    drops, adds, u, count = True, True, t, 1
    if place == NONE:
        draft.members[0] = start + below(rng, factory.lines.route_starts[k + 1] - start)
        drops = False
    else:
        begin, end = place, place + 1
        if rng.random() < 0.4:
            begin, end = family_run(factory, lots, k, t, place)
            if end == begin + 1 and rng.random() < walk.tidying_chance[k]:
                end = min(end + 1 + below(rng, 2), lots.counts[k, t])
        count, choice = end - begin, rng.random()
        for each in range(count):
            draft.members[each] = lots.order[t, start + begin + each]
        if choice < 0.6:
            u = t + _near(rng) * (2 * below(rng, 2) - 1)
        elif choice < 0.8:
            adds = False
        elif choice < 0.93:
            drops, u = False, t + _near(rng) + below(rng, 2)
    changes_line = place != NONE and (u == t or rng.random() < 0.1)
    for each in range(count):
        r = draft.members[each]
        target = any_route(factory, rng, routes.item[r]) if changes_line else r
        is_left_out = count > 2 and rng.random() < 0.1
        target = target if adds and not is_left_out else NONE
        if drops or target != NONE:
            _replace(factory, walk, draft, r if drops else NONE, t, target, u)


@kernel_step
def resize(factory: Factory, draft: Draft, r: int, t: int) -> None:
    i = factory.routes.item[r]
    touch_item(draft, i, min(t + factory.items.lead_time[i], len(draft.lows)))
    draft.is_pending[i] = True


@kernel_step
def link(factory: Factory, walk: Walk, draft: Draft, rng: Rng, r: int, t: int) -> None:
    """Carry the lot's setup, or at least its family's, into the next period or from the last."""
    u = t + 2 * below(rng, 2) - 1
    if not factory.first_open <= u < walk.flow.shape[1]:
        return
    i, choice = factory.routes.item[r], rng.random()
    if walk.lots.quantity[r, u] == ABSENT and choice < 0.6:
        is_ahead = u < t and choice < 0.3
        arrives = u + factory.items.lead_time[i] < walk.flow.shape[1]
        if is_ahead or (arrives and lot_in(factory, walk, i, u) == NONE):
            set_lot(factory, walk, draft, r, u, factory.routes.min_lot[r] if is_ahead else UNSIZED)
            draft.is_pending[i] = walk.lots.quantity[r, u] > 0
    for period in (t, u):
        bring_to_edge(factory, walk, draft, r, period, period == min(t, u))

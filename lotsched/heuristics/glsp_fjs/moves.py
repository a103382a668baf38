"""A random move of the job-shop search, and those that change machines and order."""

from lotsched.core.arrays import Bools
from lotsched.core.compiled import kernel_step
from lotsched.heuristics.drawing import Rng, below
from lotsched.heuristics.glsp_fjs import flow_moves
from lotsched.heuristics.glsp_fjs.layout import (
    Layout,
    add_lot,
    lot_size,
    move_place,
    place_of,
    remove_lot,
)
from lotsched.problems.glsp_fjs.shop import NONE, Shop


@kernel_step
def make_random_move(
    shop: Shop, before: Layout, layout: Layout, changed: Bools, t: int, o: int, rng: Rng
) -> None:
    """Change `layout`, which equals `before`, around o's lot in t; flag `changed` periods."""
    kind = rng.random()
    if kind < 0.5 and lot_size(layout, t, o) > 0:
        if kind < 0.16:
            flow_moves.make_earlier(shop, layout, changed, t, o, rng)
        elif kind < 0.32:
            flow_moves.make_later(shop, layout, changed, t, o, rng)
        elif kind < 0.42:
            flow_moves.shift_batch(shop, layout, changed, t, o, rng)
        else:
            flow_moves.slide_border(shop, layout, changed, t, o, rng)
        _match_lots_to_quantities(shop, before, layout, changed, shop.job[o], rng)
        return
    changed[t] = True
    if kind < 0.5:
        remove_lot(layout, t, o)
    elif kind < 0.56:
        _dedicate_machine(shop, before, layout, changed, t, o, rng)
    elif kind < 0.66:
        layout.machine[t, o] = _random_machine(shop, o, rng)
        if rng.random() < 0.5:
            _reorder(shop, layout, t, o, rng)
    elif kind < 0.74:
        _trade_machines(shop, layout, t, o, rng)
    elif kind < 0.88:
        _reorder(shop, layout, t, o, rng)
    else:
        _carry_setup(shop, layout, changed, t, o, rng)


@kernel_step
def _random_machine(shop: Shop, o: int, rng: Rng) -> int:
    while True:
        m = below(rng, shop.can_run.shape[1])
        if shop.can_run[o, m]:
            return m


@kernel_step
def _match_lots_to_quantities(
    shop: Shop, before: Layout, layout: Layout, changed: Bools, job: int, rng: Rng
) -> None:
    """Give new quantities a lot, and mostly drop the lots that were emptied."""
    for t in range(len(changed)):
        for o in range(shop.first_operation[job], shop.first_operation[job + 1]):
            if not changed[t]:
                break
            has_lot, size = layout.machine[t, o] != NONE, lot_size(layout, t, o)
            if size > 0 and not has_lot:
                add_lot(layout, t, o, _machine_for_new_lot(shop, before, t, o, size, rng))
                _reorder(shop, layout, t, o, rng)
            elif size == 0 and has_lot and lot_size(before, t, o) > 0 and rng.random() < 0.9:
                remove_lot(layout, t, o)


@kernel_step
def _machine_for_new_lot(shop: Shop, before: Layout, t: int, o: int, size: float, rng: Rng) -> int:
    """The cheapest of a few drawn machines."""
    best, least = NONE, 0.0
    for _ in range(1 + below(rng, 4)):
        m = _random_machine(shop, o, rng)
        cost = shop.run_cost[t, m] * shop.unit_time[o, m] * shop.units[o] * size
        cost += shop.setup_cost[o, m] if before.set_for[t, m] != o else 0.0
        if best == NONE or cost < least:
            best, least = m, cost
    return best


@kernel_step
def _reorder(shop: Shop, layout: Layout, t: int, o: int, rng: Rng) -> None:
    """Give the lot another place, mostly one between its neighbours in the job."""
    place, first, last = place_of(layout, t, o), 0, layout.lot_count[t] - 1
    move_place(layout, t, place, last)
    if rng.random() < 0.7:
        first = place_of(layout, t, shop.upstream[o]) + 1
        user = place_of(layout, t, shop.downstream[o])
        last = user if user >= first else last
    move_place(layout, t, layout.lot_count[t] - 1, first + below(rng, last - first + 1))


@kernel_step
def _trade_machines(shop: Shop, layout: Layout, t: int, o: int, rng: Rng) -> None:
    """Move the lot to another machine, and one of that machine's lots elsewhere."""
    m, count = _random_machine(shop, o, rng), layout.lot_count[t]
    offset = below(rng, count)
    for k in range(count):
        other = layout.order[t, (offset + k) % count]
        if layout.machine[t, other] == m:
            vacated = layout.machine[t, o]
            can_trade = shop.can_run[other, vacated] and rng.random() < 0.7
            layout.machine[t, other] = vacated if can_trade else _random_machine(shop, other, rng)
            break
    layout.machine[t, o] = m


@kernel_step
def _carry_setup(shop: Shop, layout: Layout, changed: Bools, t: int, o: int, rng: Rng) -> None:
    """Let the lot go first on a machine that ends the period before set for it."""
    if t == 0:
        return
    changed[t - 1] = True
    m, choice = layout.machine[t, o], rng.random()
    if choice < 0.2:
        m = _random_machine(shop, o, rng)
    elif choice < 0.6 and layout.machine[t - 1, o] != NONE:
        m = layout.machine[t - 1, o]
    if layout.machine[t - 1, o] == NONE:
        add_lot(layout, t - 1, o, m)
    layout.machine[t - 1, o] = layout.machine[t, o] = m
    move_place(layout, t, place_of(layout, t, o), 0)
    # The job's later steps go to the back as well, or they would pull this one forward again.
    while o != NONE and layout.machine[t - 1, o] != NONE:
        move_place(layout, t - 1, place_of(layout, t - 1, o), layout.lot_count[t - 1] - 1)
        o = shop.downstream[o]


@kernel_step
def _dedicate_machine(
    shop: Shop, before: Layout, layout: Layout, changed: Bools, t: int, o: int, rng: Rng
) -> None:
    """Put the operation's lots of several periods on one machine, and perhaps just in time.

    One setup then serves them all, but no single step towards that pays.
    """
    end = min(len(changed), t + 2 + below(rng, len(changed)))
    m = layout.machine[t, o] if rng.random() < 0.3 else _random_machine(shop, o, rng)
    if rng.random() < 0.5:
        flow_moves.make_just_in_time(shop, layout, changed, t, end, o)
        _match_lots_to_quantities(shop, before, layout, changed, shop.job[o], rng)
    for u in range(t, end):
        if layout.machine[u, o] != NONE:
            changed[u] = True
            layout.machine[u, o] = m

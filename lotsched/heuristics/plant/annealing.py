"""The annealer's loop."""

from lotsched.core.arrays import Floats
from lotsched.core.compiled import kernel, kernel_step
from lotsched.heuristics.drawing import Rng, allowed_rise, below
from lotsched.heuristics.plant import costing, editing, moves, sizing, transfers
from lotsched.heuristics.plant.ordering import reorder, tidy
from lotsched.heuristics.plant.walk import ITEMS, NONE, SHIFTS, Draft, Lots, Walk
from lotsched.problems.plant.factory import Factory

# The shares of the moves, added up. The rest are transfers.
ADD, REARRANGE, RESIZE, REORDER, LINK = 0.08, 0.48, 0.51, 0.61, 0.72
BALANCING_CHANCE, MOST_BALANCING = 0.6, 4
LAZY_CHANCE = 0.25  # that after a transfer, components are only kept from running short
IN_STEP_CHANCE = 0.2
LOTS_COPIED_PER_MOVE = 16  # at most, to remember best plans


@kernel
def recount(factory: Factory, walk: Walk) -> tuple[float, int]:
    """From the lots alone, which also clears rounding. The cost, and how many rules are broken."""
    items, lots, periods = factory.items, walk.lots, walk.flow.shape[1]
    for i in range(len(walk.flow)):
        for t in range(periods):
            walk.arrived[i, t] = items.receipts[i, t]
            walk.flow[i, t] = items.receipts[i, t] - items.demand[i, t]
    for r in range(len(lots.quantity)):
        for t in range(periods):
            if lots.quantity[r, t] > 0:
                editing.book(factory, walk, r, t, lots.quantity[r, t])
    total, broken = factory.frozen_cost, 0
    for i in range(len(walk.flow)):
        walk.item_cost[i], walk.item_breach[i] = costing.cost_and_breach(factory, walk, i)
        costing.update_net(factory, walk, i)
        total += walk.item_cost[i]
        broken += walk.item_breach[i] > 0
    for k in range(len(lots.counts)):
        for t in range(factory.first_open, periods):
            walk.shift_cost[k, t], walk.load[k, t] = costing.cost_and_load(factory, walk, k, t)
            walk.overload[k, t] = costing.overload_at(factory, walk, k, t, walk.load[k, t])
            total += walk.shift_cost[k, t]
            broken += walk.overload[k, t] > 0
    return total, broken


@kernel
def anneal(
    factory: Factory,
    walk: Walk,
    draft: Draft,
    rng: Rng,
    standing: tuple[float, int],
    window: tuple[int, int],
    count: int,
    temperature: float,
    best: Lots,
    best_cost: Floats,
) -> None:
    """Try `count` moves that start in the window's periods. `standing` is from `recount`."""
    cost, broken = standing
    pause, copied_at = walk.lots.quantity.size // LOTS_COPIED_PER_MOVE, 0
    for move in range(count + 1):
        is_best = not broken and cost < best_cost[0] * (1 - 1e-10)
        if is_best and (move - copied_at >= pause or move == count):
            _copy(walk.lots, best)
            best_cost[0], copied_at = cost, move
        if move == count:
            break
        _propose(factory, walk, draft, rng, window)
        tidy(factory, walk, draft, rng)
        if editing.price(factory, walk, draft) <= allowed_rise(rng, temperature):
            rise, more_broken = editing.keep(factory, walk, draft)
            cost, broken = cost + rise, broken + more_broken
        else:
            editing.undo(factory, walk, draft)
        editing.clear(draft)


@kernel_step
def _propose(factory: Factory, walk: Walk, draft: Draft, rng: Rng, window: tuple[int, int]) -> None:
    lots, choice = walk.lots, rng.random()
    k = factory.routes.line[below(rng, len(lots.quantity))]
    t = window[0] + below(rng, window[1] - window[0])
    place = below(rng, lots.counts[k, t]) if lots.counts[k, t] and choice >= ADD else NONE
    r = lots.order[t, factory.lines.route_starts[k] + max(place, 0)]
    transfer = transfers.NO_TRANSFER
    manner = sizing.AT_CHANGES if rng.random() < 0.6 else sizing.THROUGHOUT
    following = sizing.LAZILY if rng.random() < LAZY_CHANCE else sizing.AT_CHANGES
    if len(factory.bill.item) and rng.random() < IN_STEP_CHANCE:
        manner = following = sizing.IN_STEP
    if place == NONE or choice < REARRANGE:
        # Where the order is all-important, one lot may only be able to go if another comes.
        for _ in range(1 + (rng.random() < 0.5 * walk.tidying_chance[k])):
            moves.rearrange(factory, walk, draft, rng, k, t, place)
            place = below(rng, lots.counts[k, t]) if lots.counts[k, t] and place == NONE else NONE
    elif choice < RESIZE:
        moves.resize(factory, draft, r, t)
        manner = sizing.THROUGHOUT
    elif choice < REORDER and factory.lines.has_changeovers[k] and walk.tours.starts[k] == NONE:
        reorder(factory, walk, draft, rng, k, t, place)
    elif choice < LINK and factory.carry_over:
        moves.link(factory, walk, draft, rng, r, t)
    else:
        transfer = transfers.any_transfer(factory, walk, rng, r, t)
        manner = following
    for _ in range(MOST_BALANCING):
        transfers.carry_out(factory, walk, draft, rng, transfer)
        sizing.size_pending(factory, walk, draft, rng, manner)
        if not (draft.sizes[SHIFTS] and draft.sizes[ITEMS]) or rng.random() > BALANCING_CHANCE:
            return
        transfer, manner = transfers.balancing_transfer(factory, walk, draft, rng), following
        if not transfer[4] > 0:
            return


@kernel_step
def _copy(source: Lots, target: Lots) -> None:
    for t in range(len(source.order)):
        for r in range(len(source.quantity)):
            target.quantity[r, t], target.order[t, r] = source.quantity[r, t], source.order[t, r]
        for k in range(len(source.counts)):
            target.counts[k, t] = source.counts[k, t]

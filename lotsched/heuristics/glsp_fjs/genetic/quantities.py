"""Lot sizes that neither fall short nor exceed the need: (33) to (36), and the swarm step."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from lotsched.core.arrays import Bools, Floats
from lotsched.heuristics.drawing import Rng
from lotsched.heuristics.glsp_fjs.genetic.chromosome import Member
from lotsched.heuristics.glsp_fjs.genetic.parameters import SwarmParameters
from lotsched.heuristics.glsp_fjs.layout import Layout
from lotsched.problems.glsp_fjs.shop import NONE, Shop


def needed_by(shop: Shop, layout: Layout, o: int) -> list[float]:
    """How much of the operation the demand or the next step has taken by each period's end."""
    user = shop.downstream[o]
    totals = shop.due[:, shop.job[o]] if user == NONE else layout.made_before[1:, user]
    needed: list[float] = np.maximum(totals, layout.made_before[0, o]).tolist()
    return needed


def size_lots(
    shop: Shop,
    layout: Layout,
    o: int,
    periods: Sequence[int],
    choose: Callable[[int, float, float], float],
) -> None:
    """Size the operation's lots in `periods` by `choose(period, least, most)`, within those."""
    needed, made = needed_by(shop, layout, o), float(layout.made_before[0, o])
    totals = [made] * (len(needed) + 1)
    for t, next_lot in zip(periods, [*periods[1:], len(needed)], strict=False):
        enough = max(made, needed[next_lot - 1])
        wanted = made + choose(t, enough - made, needed[-1] - made)
        made = min(max(wanted, enough), needed[-1])
        totals[t + 1 :] = [made] * (len(needed) - t)
    layout.made_before[:, o] = totals


def size_at_random(shop: Shop, layout: Layout, o: int, periods: Sequence[int], rng: Rng) -> None:
    size_lots(
        shop, layout, o, periods, lambda _, least, most: least + rng.random() * (most - least)
    )


def quantities_of(shop: Shop, layout: Layout) -> Floats:
    quantity: Floats = (layout.made_before[1:] - layout.made_before[:-1]) * shop.units
    return quantity


def personal_best(shop: Shop, child: Member) -> Floats:
    """Each lot's quantity in the best ancestor that has it: on the same machine, else on any."""
    machine = child.layout.machine
    on_same, on_any = np.full(machine.shape, np.nan), quantities_of(shop, child.layout)
    ancestors = (member for generation in child.ancestors for member in generation)
    for ancestor in sorted(ancestors, key=lambda member: member.rank, reverse=True):
        quantity = quantities_of(shop, ancestor.layout)
        np.copyto(on_same, quantity, where=ancestor.layout.machine == machine)
        np.copyto(on_any, quantity, where=ancestor.layout.machine != NONE)
    return np.where(np.isnan(on_same), on_any, on_same)


def swarm_step(
    shop: Shop, child: Member, jobs: Bools, best: Member | None, swarm: SwarmParameters, rng: Rng
) -> None:
    """Section 3.7: move the quantities of `jobs`. Until there is a `best`, it does not pull."""
    layout, quantity = child.layout, quantities_of(shop, child.layout)
    overall_best = quantity if best is None else quantities_of(shop, best.layout)
    r1, r2 = rng.random((2, *quantity.shape))
    pull = swarm.c1 * r1 * (personal_best(shop, child) - quantity)
    pull += swarm.c2 * r2 * (overall_best - quantity)
    moves = jobs[shop.job] & (layout.machine != NONE)
    # The paper gives no sign. Drawn any earlier, a first velocity that wrecks the plan would be
    # handed down unchanged, and wreck every descendant that is moved by it.
    is_first = moves & np.isnan(child.velocity)
    child.velocity[is_first] = rng.uniform(-1, 1, is_first.sum()) * swarm.velocity
    child.velocity += pull * moves
    wanted = ((quantity + child.velocity) / shop.units).T.tolist()
    for o in np.flatnonzero(jobs[shop.job])[::-1].tolist():
        periods = np.flatnonzero(moves[:, o]).tolist()
        size_lots(shop, layout, o, periods, partial(_entry, wanted[o]))


def _entry(wanted: list[float], t: int, least: float, most: float) -> float:
    return wanted[t]

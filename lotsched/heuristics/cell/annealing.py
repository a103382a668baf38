"""Moves priced on the whole floor: a part within its family, or a family in one cell or in all."""

import numpy as np

from lotsched.core.arrays import Ints
from lotsched.core.compiled import kernel, kernel_step
from lotsched.core.copying import copy_into
from lotsched.heuristics.cell.layout import Layout, finish_times, refresh_runs, shift
from lotsched.heuristics.drawing import Rng, allowed_rise, below

ALL_CELLS_SHARE = 0.5  # of the moves of families
SWAP_SHARE = 0.25
FOLLOW_SHARE = 0.4  # the chance that one more neighbour moves along
# Of the temperature. Parts as hot as families would drown the differences between family orders.
PART_COOLNESS = 0.2


@kernel
def anneal_floor(
    layout: Layout,
    movable: Ints,
    moves: int,
    temperature: float,
    orders: Ints,
    best: float,
    rng: Rng,
) -> float:
    """Returns the best makespan so far. `orders` has two rows: its order, and scratch.

    `movable` lists groups, each as often as it should be drawn.
    """
    best_order, before = orders[0], orders[1]
    copy_into(before, layout.order)
    current = finish_times(layout, np.inf)
    for _ in range(moves):
        group = movable[below(rng, len(movable))]
        first, last = _move(layout, group, rng)
        is_family = group < layout.setup.shape[2]
        limit = current + allowed_rise(rng, temperature * (PART_COOLNESS if is_family else 1.0))
        makespan = finish_times(layout, limit)
        if makespan > limit:
            copy_into(layout.order[first:last], before[first:last])
            refresh_runs(layout, group)
            continue
        copy_into(before[first:last], layout.order[first:last])
        current = makespan
        if makespan < best:
            best = makespan
            copy_into(best_order, layout.order)
    return best


@kernel_step
def _move(layout: Layout, group: int, rng: Rng) -> tuple[int, int]:
    """Returns the stretch of the order that may have changed."""
    order, first, last = layout.order, layout.group_start[group], layout.group_end[group]
    source = first + below(rng, last - first)
    target = first + below(rng, last - first - 1)
    target += target >= source
    families = layout.setup.shape[2]
    if group >= families and rng.random() < ALL_CELLS_SHARE:
        _pass_in_every_cell(layout, order[source], order[target], target > source)
        return int(layout.group_start[families]), len(order)
    if rng.random() < SWAP_SHARE:
        order[source], order[target] = order[target], order[source]
    else:
        step = 1 if target > source else -1
        shift(order, source, target)
        while first <= source - step < last and rng.random() < FOLLOW_SHARE:
            source, target = source - step, target - step
            shift(order, source, target)
    refresh_runs(layout, group)
    return first, last


@kernel_step
def _pass_in_every_cell(layout: Layout, moved: int, passed: int, is_later: bool) -> None:
    """Two families that two cells take in opposite orders hold both cells up."""
    for group in range(layout.setup.shape[2], len(layout.group_start)):
        source = target = -1
        for place in range(layout.group_start[group], layout.group_end[group]):
            source = place if layout.order[place] == moved else source
            target = place if layout.order[place] == passed else target
        if min(source, target) >= 0 and (target > source) == is_later:
            shift(layout.order, source, target)

"""The cheapest order of any set of lots on a line with few routes, by Held and Karp's table."""

import numpy as np

from lotsched.core.arrays import Bools, Floats
from lotsched.core.compiled import kernel, kernel_step
from lotsched.heuristics.plant.costing import carried_in, next_busy_period
from lotsched.heuristics.plant.editing import priced_setup
from lotsched.heuristics.plant.walk import NONE, Tours, Walk
from lotsched.problems.plant.factory import Factory

MOST_ROUTES, MOST_ENTRIES = 16, 25_000_000  # on one line; and over all, at a byte each


def with_tours(factory: Factory, walk: Walk, is_wanted: Bools) -> Walk:
    """For those of the wanted lines that fit, the narrowest first."""
    widths = np.diff(factory.lines.route_starts)
    lines = np.flatnonzero(is_wanted & (widths <= MOST_ROUTES))
    lines = lines[np.argsort(widths[lines], kind="stable")]
    sizes = (widths[lines] + 1) * 2 ** widths[lines] * (widths[lines] + 2)
    fits = sizes.cumsum() <= MOST_ENTRIES
    tours = Tours(np.zeros(sizes[fits].sum(), dtype=np.int8), np.full(len(widths), NONE))
    tours.starts[lines[fits]] = (sizes.cumsum() - sizes)[fits]
    walk = walk._replace(tours=tours)
    for k in lines[fits].tolist():
        fill_tours(factory, walk, k, np.zeros((2 ** widths[k], widths[k] + 2)))
    return walk


@kernel
def fill_tours(factory: Factory, walk: Walk, k: int, costs: Floats) -> None:
    """`costs` is scratch, by set and origin: from there through the set to the next period."""
    start, width = factory.lines.route_starts[k], costs.shape[1] - 2
    for target in range(width + 1):
        for members in range(len(costs)):
            for origin in range(width + 2):
                state, lowest, first = _state_of(factory, k, origin, width), np.inf, 0
                for slot in range(width):
                    if members >> slot & 1:
                        cost = priced_setup(factory, walk, k, state, start + slot)
                        cost += costs[members ^ 1 << slot, slot]
                        if cost < lowest:
                            lowest, first = cost, slot
                if members == 0:
                    is_open = target == width
                    lowest = (
                        0.0 if is_open else priced_setup(factory, walk, k, state, start + target)
                    )
                costs[members, origin] = lowest
                walk.tours.first[_entry(walk, k, width, target, members) + origin] = first


@kernel_step
def _state_of(factory: Factory, k: int, origin: int, width: int) -> int:
    """After a line's routes come nothing and its initial state."""
    if origin < width:
        return int(factory.lines.route_starts[k] + origin)
    return int(factory.lines.blank_state[k] if origin == width else factory.lines.initial_state[k])


@kernel_step
def _entry(walk: Walk, k: int, width: int, target: int, members: int) -> int:
    return int(walk.tours.starts[k] + ((target << width) + members) * (width + 2))


@kernel_step
def put_in_cheapest_order(factory: Factory, walk: Walk, k: int, t: int) -> None:
    """Between the state that the shift begins in and the next period's first lot."""
    lots, start = walk.lots, factory.lines.route_starts[k]
    width, later = factory.lines.route_starts[k + 1] - start, next_busy_period(factory, lots, k, t)
    target = width if later == NONE else lots.order[later, start] - start
    state, members = carried_in(factory, lots, k, t), 0
    origin = state - start
    if state >= len(lots.quantity):
        origin = width + (state != factory.lines.blank_state[k])
    for place in range(lots.counts[k, t]):
        members |= 1 << lots.order[t, start + place] - start
    for place in range(lots.counts[k, t]):
        origin = walk.tours.first[_entry(walk, k, width, target, members) + origin]
        lots.order[t, start + place] = start + origin
        members ^= 1 << origin

"""Each item's cheapest plan at given prices, by dynamic programming along its cumulative supply.

An item's costs bend only at a few amounts of supply, so some cheapest plan goes from one of these
cuts to another. A state has a bit for each route: whether the item had its family's setup there
in the period before, so that it may pay for carrying it on in place of entering it anew.
"""

from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Floats, Ints
from lotsched.core.compiled import kernel, kernel_step
from lotsched.problems.plant.factory import Factory

MOST_BITS = 3  # on further routes, an item may always carry its family on
NO_ACCESS, ENTERS, CARRIES = range(3)


class Axes(NamedTuple):
    cuts: Floats  # rising from 0; those of item i are cuts[starts[i] : starts[i + 1]]
    starts: Ints
    need: Floats  # these three by item and period
    floor: Floats
    ceiling: Floats


class Tariff(NamedTuple):
    """By route or item, and period. What cannot be had costs infinity."""

    enter: Floats
    carry: Floats
    setup: Floats
    unit: Floats
    spare: Floats  # a unit of supply from a lost sale
    over: Floats  # a unit of supply above the need
    short: Floats
    unsafe: Floats  # a unit of stock below the safety stock


class Usage(NamedTuple):
    """What the cheapest plans take, as in `Tariff`."""

    enter: Floats
    carry: Floats
    setup: Floats
    unit: Floats
    spare: Floats
    short: Floats


class Tables(NamedTuple):
    """Scratch. A stage is one route in a period, or that period's lost sales."""

    cost: Floats  # [before or after a stage, state, cut]
    came_from: Ints  # [stage, state, cut]: the cut, state and access, packed

    @classmethod
    def of(cls, factory: Factory, axes: Axes) -> "Tables":
        routes, cuts = np.diff(factory.routes.item_starts), np.diff(axes.starts)
        states = 2 ** min(MOST_BITS, routes.max()) if factory.carry_over else 1
        stages = (routes.max() + 1) * factory.period_count
        return cls(
            np.zeros((2, states, cuts.max())), np.zeros((stages, states, cuts.max()), np.int64)
        )


@kernel
def cheapest_items(
    factory: Factory, axes: Axes, tariff: Tariff, tables: Tables, usage: Usage
) -> float:
    """The sum of their costs. `usage` must be all 0."""
    total = 0.0
    for i in range(len(axes.need)):
        cost, state, cut = _forwards(factory, axes, tariff, tables, i)
        total += cost
        if cost < np.inf:
            _backwards(factory, axes, tables, usage, i, state, cut)
    return total


@kernel_step
def _forwards(
    factory: Factory, axes: Axes, tariff: Tariff, tables: Tables, i: int
) -> tuple[float, int, int]:
    first, count = factory.routes.item_starts[i], _route_count(factory, i)
    start, cuts = axes.starts[i], axes.starts[i + 1] - axes.starts[i]
    bits = min(count, MOST_BITS) if factory.carry_over else 0
    states, side = 1 << bits, 0
    _clear(tables.cost, side, states, cuts)
    tables.cost[side, states - 1, 0] = 0.0
    for t in range(axes.need.shape[1]):
        made_in = t - factory.items.lead_time[i]
        for place in range(count + 1):
            stage = t * (count + 1) + place
            r = factory.routes.by_item[first + place] if place < count else 0
            if not _is_stage(factory, tariff.spare[i, t] < np.inf, place < count, made_in):
                tables.came_from[stage, 0, 0] = -1
                continue
            bit = 1 << place if place < bits else 0
            _clear(tables.cost, 1 - side, states, cuts)
            for state in range(states):
                access, fee, setup, unit = NO_ACCESS, 0.0, 0.0, tariff.spare[i, t]
                if place < count:
                    access, fee = ENTERS, tariff.enter[r, made_in]
                    if state & bit == bit and tariff.carry[r, made_in] < fee:
                        access, fee = CARRIES, tariff.carry[r, made_in]
                    setup, unit = tariff.setup[r, made_in], tariff.unit[r, made_in]
                lowest, origin = np.inf, 0
                for cut in range(cuts):
                    here, amount = tables.cost[side, state, cut], axes.cuts[start + cut]
                    _offer(
                        tables, stage, 1 - side, state & ~bit, cut, here, (cut, state, NO_ACCESS)
                    )
                    best, source = lowest + setup + unit * amount, origin
                    if here <= best:
                        best, source = here, cut
                    _offer(
                        tables,
                        stage,
                        1 - side,
                        state | bit,
                        cut,
                        best + fee,
                        (source, state, access),
                    )
                    if here - unit * amount < lowest:
                        lowest, origin = here - unit * amount, cut
            side = 1 - side
        for cut in range(cuts):
            cost = _stock_cost(factory, axes, tariff, i, t, axes.cuts[start + cut])
            for state in range(states):
                tables.cost[side, state, cut] += cost
    least = (np.inf, 0, 0)
    for state in range(states):
        for cut in range(cuts):
            if tables.cost[side, state, cut] < least[0]:
                least = (tables.cost[side, state, cut], state, cut)
    return least


@kernel_step
def _route_count(factory: Factory, i: int) -> int:
    return int(factory.routes.item_starts[i + 1] - factory.routes.item_starts[i])


@kernel_step
def _is_stage(factory: Factory, may_be_spared: bool, is_route: bool, made_in: int) -> bool:
    return made_in >= factory.first_open if is_route else may_be_spared


@kernel_step
def _clear(cost: Floats, side: int, states: int, cuts: int) -> None:
    for state in range(states):
        for cut in range(cuts):
            cost[side, state, cut] = np.inf


@kernel_step
def _offer(
    tables: Tables,
    stage: int,
    side: int,
    state: int,
    cut: int,
    cost: float,
    way: tuple[int, int, int],
) -> None:
    if cost <= tables.cost[side, state, cut]:
        tables.cost[side, state, cut] = cost
        tables.came_from[stage, state, cut] = (way[0] << MOST_BITS | way[1]) << 2 | way[2]


@kernel_step
def _stock_cost(
    factory: Factory, axes: Axes, tariff: Tariff, i: int, t: int, supply: float
) -> float:
    if not axes.floor[i, t] <= supply <= axes.ceiling[i, t]:
        return np.inf
    over = max(supply - axes.need[i, t], 0.0)
    short = max(axes.need[i, t] - supply, 0.0)
    unsafe = max(factory.items.safety_stock[i] - over, 0.0)
    cost = tariff.over[i, t] * over + tariff.short[i, t] * short
    return float(cost + tariff.unsafe[i, t] * unsafe)


@kernel_step
def _backwards(
    factory: Factory, axes: Axes, tables: Tables, usage: Usage, i: int, state: int, cut: int
) -> None:
    first, count, start = factory.routes.item_starts[i], _route_count(factory, i), axes.starts[i]
    for t in range(axes.need.shape[1] - 1, -1, -1):
        usage.short[i, t] = max(axes.need[i, t] - axes.cuts[start + cut], 0.0)
        for place in range(count, -1, -1):
            stage = t * (count + 1) + place
            if tables.came_from[stage, 0, 0] < 0:
                continue
            way = tables.came_from[stage, state, cut]
            origin, access = way >> (MOST_BITS + 2), way & 3
            amount = axes.cuts[start + cut] - axes.cuts[start + origin]
            if place == count:
                usage.spare[i, t] = amount
            else:
                r, made_in = factory.routes.by_item[first + place], t - factory.items.lead_time[i]
                usage.enter[r, made_in], usage.carry[r, made_in] = (
                    access == ENTERS,
                    access == CARRIES,
                )
                usage.setup[r, made_in], usage.unit[r, made_in] = origin != cut, amount
            cut, state = origin, (way >> 2) & ((1 << MOST_BITS) - 1)

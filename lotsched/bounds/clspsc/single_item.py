"""The best plan of each item on its own, when time and carry-overs have a price, not a limit.

A dynamic program over the period, whether the item is carried in, and the first period whose
demand is not yet made. A lot is made only when the stock has run out, as some optimum always does.
"""

from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Bools, Floats, Ints
from lotsched.core.compiled import kernel, kernel_step
from lotsched.problems.clspsc.plant import Plant

# What the machine does for the item in one period.
IDLE, SET_UP, SET_UP_AND_CARRY_OUT, FINISH_CARRIED, ALONE = range(5)


class Prices(NamedTuple):
    time: Floats  # [period]
    carry_out: Floats  # [period]


class Usage(NamedTuple):
    """What the items' plans take together."""

    time: Floats  # [period]
    carry_out: Floats  # [period]
    ready: Bools  # [item, period]


class Table(NamedTuple):
    """Indexed [period, carried in, first period not made]."""

    cost_to_go: Floats
    mode: Ints
    made_until: Ints

    @classmethod
    def empty(cls, periods: int) -> "Table":
        shape = (periods + 1, 2, periods + 1)
        return cls(np.zeros(shape), np.zeros(shape, np.int64), np.zeros(shape, np.int64))


@kernel
def plan_items(
    plant: Plant, prices: Prices, first: int, end: int, table: Table, usage: Usage
) -> float:
    """Plan the items from `first` to before `end`, add to `usage`, and return the priced cost."""
    total = 0.0
    for item in range(first, end):
        for t in range(len(prices.time) - 1, -1, -1):
            for carried in range(2):
                _solve_period(plant, prices, item, t, carried, table)
        carried = int(item == plant.initial_item)
        total += table.cost_to_go[0, carried, 0]
        _trace_plan(plant, item, carried, table, usage)
    return total


@kernel_step
def _carries_out(mode: int) -> int:
    return int(mode == SET_UP_AND_CARRY_OUT or mode == ALONE)  # noqa: SIM109 - faster in numba


@kernel_step
def _is_possible(plant: Plant, mode: int, t: int, carried: int) -> bool:
    if _carries_out(mode) and not (plant.carry_over and t + 1 < len(plant.capacity)):
        return False
    return mode >= SET_UP_AND_CARRY_OUT if carried else mode <= SET_UP_AND_CARRY_OUT


@kernel_step
def _time_taken(plant: Plant, mode: int, item: int, t: int) -> tuple[float, float]:
    """Fixed time, and time per unit. An item that is alone takes the whole period."""
    if mode == ALONE:
        return plant.usable_time[t], 0.0
    is_setup = SET_UP <= mode <= SET_UP_AND_CARRY_OUT
    return plant.setup_time[item] * is_setup, plant.unit_time[item]


@kernel_step
def _solve_period(
    plant: Plant, prices: Prices, item: int, t: int, carried: int, table: Table
) -> None:
    periods = len(prices.time)
    for made in range(t, periods + 1):
        table.cost_to_go[t, carried, made] = np.inf
    for mode in range(5):
        if not _is_possible(plant, mode, t, carried):
            continue
        out = _carries_out(mode)
        fixed_time, unit_time = _time_taken(plant, mode, item, t)
        fixed = fixed_time * prices.time[t] + out * prices.carry_out[t]
        fixed += plant.setup_cost[item] * (SET_UP <= mode <= SET_UP_AND_CARRY_OUT)
        per_unit = plant.lifetime_cost[item, t] + unit_time * prices.time[t]
        lot = 0.0
        for made in range(t + 1, periods + 1):
            without_lot = fixed + table.cost_to_go[t + 1, out, made]
            _keep_if_cheaper(table, t, carried, made, without_lot, mode, made)
            lot += plant.net_demand[item, made - 1]
            if mode != IDLE or lot == 0:
                _keep_if_cheaper(table, t, carried, t, without_lot + per_unit * lot, mode, made)


@kernel_step
def _keep_if_cheaper(
    table: Table, t: int, carried: int, made: int, cost: float, mode: int, made_until: int
) -> None:
    if cost < table.cost_to_go[t, carried, made]:
        table.cost_to_go[t, carried, made] = cost
        table.mode[t, carried, made] = mode
        table.made_until[t, carried, made] = made_until


@kernel_step
def _trace_plan(plant: Plant, item: int, carried: int, table: Table, usage: Usage) -> None:
    made = 0
    for t in range(len(usage.time)):
        mode, made_until = table.mode[t, carried, made], table.made_until[t, carried, made]
        fixed_time, unit_time = _time_taken(plant, mode, item, t)
        usage.time[t] += fixed_time
        for due in range(made, made_until):
            usage.time[t] += unit_time * plant.net_demand[item, due]
        usage.ready[item, t] = mode != IDLE
        carried, made = _carries_out(mode), made_until
        usage.carry_out[t] += carried

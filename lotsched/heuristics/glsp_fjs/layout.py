"""The heuristics' working copy of a plan, and the playing of one of its periods.

Quantities are running totals in finished units, from the head start on. A job's material is in
balance exactly when each total is at least the next one's, and the last one's covers the demand.
"""

from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Floats, Ints
from lotsched.core.compiled import kernel_step
from lotsched.problems.glsp_fjs.instance import JobShopInstance
from lotsched.problems.glsp_fjs.plan import JobShopPlan, timed_plan
from lotsched.problems.glsp_fjs.shop import NONE, Shop

TIME_NOISE = 1e-12  # relative to the period's length
EXTRA_LOT_OVERRUN = 0.1  # a lot beyond `max_lots` counts as this share of the period


class Layout(NamedTuple):
    made_before: Floats  # [period + 1, operation]
    machine: Ints  # [period, operation]; NONE where there is no lot
    order: Ints  # [period, place]: the lots of all machines by priority
    lot_count: Ints  # [period]
    # What `play_period` derives:
    set_for: Ints  # [period + 1, machine], as the period begins
    cost: Floats  # [period]
    overrun: Floats  # [period]: time beyond the period's length or a machine's capacity

    @classmethod
    def empty(cls, shop: Shop) -> "Layout":
        periods, operations = shop.holding_cost.shape
        return cls(
            made_before=np.tile(shop.done, (periods + 1, 1)),
            machine=np.full((periods, operations), NONE, np.int64),
            order=np.full((periods, operations), NONE, np.int64),
            lot_count=np.zeros(periods, np.int64),
            set_for=np.tile(shop.initial_operation, (periods + 1, 1)),
            cost=np.zeros(periods),
            overrun=np.zeros(periods),
        )

    def lots(self, t: int) -> list[int]:
        operations: list[int] = self.order[t, : self.lot_count[t]].tolist()
        return operations

    def set_lots(self, t: int, operations: list[int]) -> None:
        self.lot_count[t] = len(operations)
        self.order[t, : len(operations)] = operations

    def to_plan(self, instance: JobShopInstance) -> JobShopPlan:
        sequences: dict[tuple[int, int], list[int]] = {}
        for t in range(len(self.cost)):
            for o in self.lots(t):
                sequences.setdefault((t, int(self.machine[t, o])), []).append(o)
        return timed_plan(
            instance, sequences, np.diff(self.made_before, axis=0) * instance.shop.units
        )


class Timetable(NamedTuple):
    """The times of the period that was played last, from its start."""

    start: Floats  # [operation]
    end: Floats  # [operation]; negative until the lot is placed
    free: Floats  # [machine]: when its last lot ends
    load: Floats  # [machine]
    lots: Ints  # [machine]

    @classmethod
    def empty(cls, shop: Shop) -> "Timetable":
        operations, machines = shop.can_run.shape
        per_machine = np.zeros(machines), np.zeros(machines), np.zeros(machines, np.int64)
        return cls(np.zeros(operations), np.zeros(operations), *per_machine)


@kernel_step
def lot_size(layout: Layout, t: int, o: int) -> float:
    return float(layout.made_before[t + 1, o] - layout.made_before[t, o])


@kernel_step
def waits_for_input(shop: Shop, layout: Layout, t: int, o: int) -> bool:
    source = shop.upstream[o]
    if source == NONE or layout.machine[t, source] == NONE or lot_size(layout, t, o) == 0:
        return False
    return bool(layout.made_before[t + 1, o] > layout.made_before[t, source])


@kernel_step
def place_of(layout: Layout, t: int, o: int) -> int:
    for place in range(layout.lot_count[t]):
        if layout.order[t, place] == o:
            return place
    return NONE


@kernel_step
def move_place(layout: Layout, t: int, place: int, target: int) -> None:
    o, step = layout.order[t, place], 1 if target > place else -1
    for between in range(place, target, step):
        layout.order[t, between] = layout.order[t, between + step]
    layout.order[t, target] = o


@kernel_step
def add_lot(layout: Layout, t: int, o: int, m: int) -> None:
    """The new lot comes last."""
    layout.machine[t, o] = m
    layout.order[t, layout.lot_count[t]] = o
    layout.lot_count[t] += 1


@kernel_step
def remove_lot(layout: Layout, t: int, o: int) -> None:
    move_place(layout, t, place_of(layout, t, o), layout.lot_count[t] - 1)
    layout.machine[t, o] = NONE
    layout.lot_count[t] -= 1


@kernel_step
def play_period(shop: Shop, layout: Layout, t: int, times: Timetable) -> None:
    """Start each lot when its machine and input are ready, and derive the period's results.

    A lot that stands before the one that it waits for pulls that one ahead of itself.
    """
    cost = 0.0
    for o in range(len(shop.job)):
        times.end[o] = -1.0
        user = shop.downstream[o]
        gone = shop.due[t, shop.job[o]] if user == NONE else layout.made_before[t + 1, user]
        cost += shop.holding_cost[t, o] * shop.units[o] * (layout.made_before[t + 1, o] - gone)
    for m in range(len(times.free)):
        times.free[m] = times.load[m] = times.lots[m] = 0
        layout.set_for[t + 1, m] = layout.set_for[t, m]
    place = 0
    while place < layout.lot_count[t]:
        o = layout.order[t, place]
        input_ready = times.end[shop.upstream[o]] if waits_for_input(shop, layout, t, o) else 0.0
        if input_ready < 0:
            move_place(layout, t, place_of(layout, t, shop.upstream[o]), place)
        else:
            cost += _place_lot(shop, layout, t, o, input_ready, times)
            place += 1
    overrun, length = 0.0, shop.length[t]
    for m in range(len(times.free)):
        overtime = max(0.0, times.load[m] - shop.capacity[t, m])
        cost += shop.overtime_cost[t, m] * overtime
        overrun += max(0.0, overtime - shop.overtime_capacity[t, m], times.free[m] - length)
        overrun += EXTRA_LOT_OVERRUN * (length or 1.0) * max(0, times.lots[m] - shop.max_lots)
    layout.cost[t] = cost
    layout.overrun[t] = overrun if overrun > TIME_NOISE * length else 0.0


@kernel_step
def _place_lot(
    shop: Shop, layout: Layout, t: int, o: int, input_ready: float, times: Timetable
) -> float:
    """Put the lot on its machine, and return its setup and run cost."""
    m = layout.machine[t, o]
    before = layout.set_for[t + 1, m]
    run = shop.unit_time[o, m] * shop.units[o] * lot_size(layout, t, o)
    duration = shop.setup_time[m, before, o] + run
    times.start[o] = max(times.free[m], input_ready)
    times.end[o] = times.free[m] = times.start[o] + duration
    times.load[m] += duration
    times.lots[m] += 1
    layout.set_for[t + 1, m] = o
    cost = shop.run_cost[t, m] * run + (shop.setup_cost[o, m] if before != o else 0.0)
    return float(cost + (shop.move_cost if m != shop.old_machine[t, o] else 0.0))

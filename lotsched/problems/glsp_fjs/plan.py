"""A plan: each machine's lots in each period, with their times."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Bools, Floats
from lotsched.problems.base import Plan, PlanRow
from lotsched.problems.fields import Count, Number
from lotsched.problems.glsp_fjs.instance import (
    JobShopInstance,
    MachineName,
    OperationName,
    PeriodName,
)
from lotsched.problems.glsp_fjs.shop import NONE, Shop
from lotsched.problems.rounding import NOISE, without_noise

# The operations in order, by period and machine.
Sequences = Mapping[tuple[int, int], Sequence[int]]
# A lot that lacks less than this share of its input so far need not wait; the checker agrees.
WAIT_NOISE = 3e-11


class Lot(PlanRow):
    """`start` and `end` count from the start of the horizon, and cover setup and run."""

    key = ("period", "machine", "position")
    period: PeriodName
    machine: MachineName
    position: Count
    operation: OperationName
    quantity: Number
    start: Number
    end: Number


class JobShopPlan(Plan):
    problem = "glsp_fjs"

    lots: tuple[Lot, ...]


def timed_plan(
    instance: JobShopInstance, sequences: Sequences, quantity: Floats, starts: Floats | None = None
) -> JobShopPlan:
    """Start every lot as soon as its machine and its input are ready, or else at `starts`.

    Quantities and starts are [t, o], and those starts count from their period's.
    """
    shop = instance.shop
    operations, machines = list(instance.operation_index), list(instance.machine_index)
    quantity = np.where(quantity > dust(shop, 10 * NOISE)[shop.job] * shop.units, quantity, 0.0)
    waits = must_wait(shop, quantity)
    set_for = shop.initial_operation.tolist()
    lots: list[Lot] = []
    for t, period in enumerate(instance.period_index):
        orders = [sequences.get((t, m), ()) for m in range(len(machines))]
        start, duration, _ = period_times(shop, orders, set_for, quantity[t], waits[t])
        if starts is not None:
            start = {o: max(0.0, starts[t, o]) for o in start}
        set_for = [order[-1] if order else o for order, o in zip(orders, set_for, strict=True)]
        lots += (
            Lot(
                period=period,
                machine=machine,
                position=position,
                operation=operations[o],
                quantity=without_noise(quantity[t, o]),
                start=without_noise(shop.begin[t] + start[o]),
                end=without_noise(shop.begin[t] + start[o] + duration[o]),
            )
            for m, machine in enumerate(machines)
            for position, o in enumerate(sequences.get((t, m), ()), start=1)
        )
    return JobShopPlan(lots=tuple(lots))


def dust(shop: Shop, share: float) -> Floats:
    """[job]: that share of its whole demand, but never enough to matter for its smallest one."""
    smallest = np.where(shop.demand > 0, shop.demand, np.inf).min(axis=0)
    amounts: Floats = np.minimum(share * shop.due[-1], 1e-7 * smallest)
    return amounts


def must_wait(shop: Shop, quantity: Floats) -> Bools:
    """[period, operation]: whether the lot needs more input than earlier periods left."""
    finished_units = shop.head_start + quantity.cumsum(axis=0) / shop.units
    input_before = np.vstack([shop.head_start, finished_units])[:-1, shop.upstream]
    lacks = finished_units - input_before > WAIT_NOISE * finished_units
    waits: Bools = lacks & (shop.upstream != NONE) & (quantity > 0)
    return waits


class PeriodTimes(NamedTuple):
    """By operation, from the period's start."""

    start: dict[int, float]
    duration: dict[int, float]
    is_settled: bool  # or else lots wait for each other, and get times that the checker refuses


def period_times(
    shop: Shop, orders: Sequence[Sequence[int]], set_for: list[int], quantity: Floats, waits: Bools
) -> PeriodTimes:
    """Longest paths. `orders` and `set_for` are by machine."""
    duration: dict[int, float] = {}
    after: dict[int, list[int]] = {}
    for m, order in enumerate(orders):
        for k, (before, o) in enumerate(pairwise([set_for[m], *order])):
            duration[o] = float(shop.setup_time[m, before, o] + shop.unit_time[o, m] * quantity[o])
            after[o] = [before] * (k > 0) + [int(shop.upstream[o])] * int(waits[o])
    start = dict.fromkeys(duration, 0.0)
    for _ in duration:
        earlier = start.copy()
        for o, others in after.items():
            start[o] = max((start[p] + duration[p] for p in others if p in start), default=0.0)
        if start == earlier:
            return PeriodTimes(start, duration, True)
    return PeriodTimes(start, duration, not duration)

"""Limits on lots that some optimal plan keeps.

A lot can be cut to what is still needed, unless that leaves components in stock which cost more
to hold than the item, or which have limits of their own. Then making too much may pay.
"""

from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Bools, Floats
from lotsched.problems.plant.factory import Factory, whole_multiples

USABLE = 1e4  # times an item's own amounts: a limit beyond that stands for "unlimited"


class LotLimits(NamedTuple):
    by_time: Floats  # [route, period]: the data's own limit; may be infinite
    lot: Floats  # [route, period]
    total: Floats  # [item]: of all its lots
    is_proven: bool  # False if a limit had to be taken that could cut off every optimum


def lot_limits(factory: Factory) -> LotLimits:
    items, routes, periods = factory.items, factory.routes, factory.period_count
    by_time, spare = _by_time(factory), _spare(factory)
    lot, total, is_proven = np.zeros(by_time.shape), np.zeros(len(spare)), True
    taken = items.demand[:, ::-1].cumsum(axis=1)[:, ::-1].copy()  # from a period on, at most
    for i in factory.parents_first():
        own = factory.routes_of(i)
        if not own:
            continue
        arrival = np.arange(periods) + items.lead_time[i]
        needed = taken[i, (arrival * ~items.may_be_late[i]).clip(max=periods - 1)]
        needed = (needed + items.safety_stock[i]) * (arrival < periods)
        least, multiple = routes.min_lot[own, None], routes.multiple[own, None]
        enough = np.maximum(whole_multiples(needed, multiple), least)
        may_pay = _may_pay_to_waste(factory, i)
        wasted = sum(spare[component] / each for component, each in factory.components_of(i))
        is_unlimited = may_pay & (by_time[own] > USABLE * (enough + wasted))
        # Without batches, waste pays only for components that are there anyway.
        is_proven &= not (is_unlimited.any() and _has_batches(factory, i))
        wasteful = np.where(is_unlimited, enough + wasted, np.inf)
        lot[own] = np.minimum(by_time[own], np.where(may_pay, wasteful, enough))
        made = lot[own].sum(axis=0)[::-1].cumsum()[::-1]
        if not may_pay.any():
            forced = least.sum() * np.arange(periods, 0, -1)
            made = np.minimum(made, needed + multiple.max() + forced)
        total[i] = made[0]
        for component, quantity in factory.components_of(i):
            taken[component] += quantity * made
    return LotLimits(by_time, lot, total, is_proven)


def _by_time(factory: Factory) -> Floats:
    routes, lines = factory.routes, factory.lines
    time = (lines.capacity + lines.overtime_capacity)[routes.line]
    most = np.full(time.shape, np.inf)
    np.divide(time, routes.unit_time[:, None], out=most, where=routes.unit_time[:, None] > 0)
    most[:, : factory.first_open] = 0.0
    return most


def _may_pay_to_waste(factory: Factory, i: int) -> Bools:
    """By period."""
    items, left = factory.items, np.arange(factory.period_count, 0, -1)
    components = factory.components_of(i)
    if any(items.max_stock[c] < np.inf or items.has_shelf_life[c] for c, _ in components):
        return np.ones(len(left), dtype=bool)
    saved = sum(items.holding_cost[c] * quantity for c, quantity in components) * left
    paid = items.holding_cost[i] * (left - items.lead_time[i]).clip(min=0)
    may_pay: Bools = saved > (paid + factory.routes.unit_cost[factory.routes_of(i)].min()) * (
        1 + 1e-12
    )
    return may_pay


def _spare(factory: Factory) -> Floats:
    """What there may be of each item without any demand for it."""
    items, routes = factory.items, factory.routes
    spare: Floats = items.initial_stock + items.receipts.sum(axis=1) + items.safety_stock
    np.add.at(spare, routes.item, factory.period_count * (routes.min_lot + routes.multiple))
    for i in reversed(factory.parents_first()):
        spare[i] += sum(spare[component] / each for component, each in factory.components_of(i))
    return spare


def _has_batches(factory: Factory, item: int) -> bool:
    below, waiting = {item}, [item]
    while waiting:
        new = {component for component, _ in factory.components_of(waiting.pop())} - below
        below |= new
        waiting += new
    return any(factory.routes.multiple[factory.routes_of(i)].any() for i in below)

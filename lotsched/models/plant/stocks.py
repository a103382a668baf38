"""The items' part of both formulations: stock, what is short, and the limits on both."""

from collections import defaultdict

import numpy as np
import pyomo.environ as pyo

from lotsched.models.builder import Rows
from lotsched.models.plant.builder import PlantBuilder


def add_stocks(b: PlantBuilder) -> None:
    items, last = b.factory.items, b.periods[-1]
    late, lost = items.may_be_late, items.may_be_lost
    b.stock = b.variables("stock", "it", b.cells)
    b.backlog = b.some(
        "backlog", "it", ((i, t) for i, t in b.cells if late[i] and (t < last or lost[i]))
    )
    b.lost = b.some(
        "lost", "it", ((i, t) for i, t in b.cells if lost[i] and not late[i] and items.demand[i, t])
    )
    is_soft = items.safety_stock > items.least_stock
    b.below_safety = b.some("below_safety", "it", ((i, t) for i, t in b.cells if is_soft[i]))
    for (i, t), variable in b.lost.items():
        variable.setub(float(items.demand[i, t]))
    b.charge(items.holding_cost, b.stock)
    b.charge(items.backlog_cost, b.backlog)
    b.charge(items.lost_sale_cost, b.lost | {k: v for k, v in b.backlog.items() if k[1] == last})
    b.charge(items.safety_cost, b.below_safety)
    for family in (stock_balance, safety_stock, max_stock, shelf_life):
        b.constrain("it", family)
    _serve_demand_first(b)


def stock_balance(b: PlantBuilder) -> Rows:
    items, parents = b.factory.items, defaultdict(list)
    for i in b.items:
        for component, quantity in b.factory.components_of(i):
            parents[component].append((i, quantity))
    for i, t in b.cells:
        before = (
            b.stock[i, t - 1] - b.backlog.get((i, t - 1), 0) if t else float(items.initial_stock[i])
        )
        used = pyo.quicksum(quantity * b.made(parent, t) for parent, quantity in parents[i])
        unserved = b.backlog.get((i, t), 0) + b.lost.get((i, t), 0) + b.give("demand", i, t)
        due = float(items.demand[i, t] - items.receipts[i, t])
        yield (i, t), before + b.arriving(i, t) - used + unserved - b.stock[i, t] == due


def safety_stock(b: PlantBuilder) -> Rows:
    for i, t in b.cells:
        if safety := float(b.factory.items.safety_stock[i]):
            is_soft = (i, t) in b.below_safety
            missing = b.below_safety[i, t] if is_soft else b.give("safety_stock", i, t)
            yield (i, t), b.stock[i, t] + missing >= safety


def max_stock(b: PlantBuilder) -> Rows:
    for i, t in b.cells:
        if (most := float(b.factory.items.max_stock[i])) < _most_stock(b, i):
            yield (i, t), b.stock[i, t] - b.give("max_stock", i, t) <= most


def shelf_life(b: PlantBuilder) -> Rows:
    items = b.factory.items
    for i, t in b.cells:
        if (oldest := t + 1 - int(items.shelf_life[i])) >= 0:
            fresh = pyo.quicksum(b.arriving(i, each) for each in range(oldest, t + 1))
            received = float(items.receipts[i, oldest : t + 1].sum())
            yield (i, t), b.stock[i, t] - fresh - b.give("shelf_life", i, t) <= received


def _most_stock(b: PlantBuilder, i: int) -> float:
    items = b.factory.items
    made = b.largest_lot[b.routes_of[i]].sum()
    return float(items.initial_stock[i] + items.receipts[i].sum() + made)


def _serve_demand_first(b: PlantBuilder) -> None:
    """Only safety stock can make it pay to hold stock and be short at once."""
    items = b.factory.items
    saving = np.where(items.safety_stock > items.least_stock, items.safety_cost, 0.0)
    loss = items.holding_cost + np.where(items.may_be_late, items.backlog_cost, 0.0)
    short = b.backlog | b.lost
    for (i, _), variable in short.items():
        if items.least_stock[i] and not b.is_elastic:
            variable.setub(0)
    tempted = [(i, t) for i, t in short if saving[i] > loss[i] or not b.shortcuts or b.is_elastic]
    is_short = b.some("is_short", "it", tempted, pyo.Binary)

    def demand_is_served_first(b: PlantBuilder) -> Rows:
        for (i, t), flag in is_short.items():
            due = items.demand[i, : t + 1].sum() if items.may_be_late[i] else items.demand[i, t]
            supply = items.initial_stock[i] + items.receipts[i].sum() + b.largest_total[i]
            most = float(supply if b.is_elastic else min(items.max_stock[i], supply))
            yield (i, t, 0), short[i, t] <= float(due) * flag
            yield (i, t, 1), b.stock[i, t] <= most * (1 - flag)

    b.constrain("itn", demand_is_served_first)

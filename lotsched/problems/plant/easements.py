"""The least changes to a factory's data under which a given plan keeps the rules."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.problems.names import spelling
from lotsched.problems.plant.checker import replay
from lotsched.problems.plant.factory import Factory
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.plan import PlantPlan
from lotsched.problems.plant.replay import fresh_stock
from lotsched.problems.remedies import change_of, moved
from lotsched.problems.result import Change
from lotsched.problems.rounding import without_noise
from lotsched.problems.verdict import tolerance

# Once a stock rule has to give, it gives as far as is needed to keep the dates.
LATE_BEFORE_STOCK_RULES = 1_000


def overload(instance: PlantInstance, plan: PlantPlan) -> Floats:
    """By line and period, beyond the overtime that there is."""
    lines, (work, _) = instance.whole.lines, replay(instance, plan)
    most = lines.capacity + lines.overtime_capacity
    excess: Floats = (work.load - most) * (work.load - most > tolerance(most))
    return excess


def overtime_changes(instance: PlantInstance, plan: PlantPlan) -> Iterator[Change]:
    excess = overload(instance, plan)
    for k, t in np.argwhere(excess):
        row = {"line": instance.lines[k].line, "period": instance.periods[t].period}
        old = float(instance.whole.lines.overtime_capacity[k, t])
        new = moved(old, float(excess[k, t]))
        yield Change(table="calendar", row=row, column="overtime_capacity", old=old, new=new)


def lateness_weights(factory: Factory) -> Floats:
    """Of a unit that is owed, by period. After the last, it counts as a whole horizon later."""
    weights = np.ones(factory.period_count)
    weights[-1] += len(weights)
    return weights


def owed(instance: PlantInstance, plan: PlantPlan, *, keeps_safety_stock: bool = True) -> Floats:
    """The least demand that must be put off past each period's end, by item."""
    items, (_, stocks) = instance.whole.items, replay(instance, plan)
    least = items.least_stock * keeps_safety_stock
    net = items.initial_stock[:, None] + (stocks.arrivals - stocks.used - items.demand).cumsum(
        axis=1
    )
    is_firm = np.zeros(net.shape, dtype=bool)
    is_firm[(~items.may_be_late & ~items.may_be_lost) | (least > 0)] = True
    is_firm[:, -1] |= ~items.may_be_lost
    lack = least[:, None] - net
    amounts: Floats = lack * (is_firm & (lack > stocks.slack))
    for t in reversed(range(amounts.shape[1] - 1)):
        amounts[:, t] = np.maximum(amounts[:, t], amounts[:, t + 1] - items.demand[:, t + 1])
    return amounts.clip(max=items.demand.cumsum(axis=1))


def demand_changes(instance: PlantInstance, amounts_owed: Floats) -> Iterator[Change]:
    demand, more = instance.whole.items.demand, np.diff(amounts_owed, axis=1, prepend=0)
    for i, t in np.argwhere(abs(more) > 1e-12 * demand.sum(axis=1, keepdims=True)):
        row = {"item": instance.items[i].item, "period": instance.periods[t].period}
        old, new = float(demand[i, t]), max(0.0, without_noise(demand[i, t] - more[i, t]))
        if t == 0 and (backlog := instance.items[i].initial_backlog):
            if new < backlog:
                yield change_of("items", instance.items[i], "initial_backlog", new)
            old, new = max(0.0, old - backlog), max(0.0, new - backlog)
        if old != new:
            yield Change(table="demand", row=row, column="quantity", old=old, new=new)


def stock_rule_changes(instance: PlantInstance, plan: PlantPlan) -> Iterator[Change]:
    items, (_, stocks) = instance.whole.items, replay(instance, plan)
    stock, slack = stocks.stock, stocks.slack
    for i in _any(items.least_stock[:, None] - stock > slack):
        yield change_of("items", instance.items[i], "safety_stock", without_noise(stock[i].min()))
    for i in _any(stock - items.max_stock[:, None] > slack):
        yield change_of("items", instance.items[i], "max_stock", without_noise(stock[i].max()))
    life = items.shelf_life.copy()
    while too_old := _any(
        stock - fresh_stock(items._replace(shelf_life=life), stocks.arrivals) > slack
    ):
        life[too_old] += 1
    for i in np.flatnonzero(life > items.shelf_life).tolist():
        yield change_of("items", instance.items[i], "shelf_life", int(life[i]))


def _any(broken: Any) -> list[int]:
    return [int(i) for i in np.flatnonzero(broken.any(axis=1))]


def paying_only_for_overload(instance: PlantInstance) -> PlantInstance:
    """Its overtime is what `instance` lacks in time, and has no limit that binds."""
    lines, names = instance.whole.lines, instance.numbers
    most = lines.capacity + lines.overtime_capacity
    ample = {"overtime_capacity": _ample_time(instance.whole), "overtime_cost": 1}
    calendar = [
        {"line": line, "period": period, "capacity": float(most[k, t])}
        for line, k in names.lines.items()
        for period, t in names.periods.items()
    ]
    parts = {"lines": [dict(row) | ample for row in instance.lines], "calendar": calendar}
    return instance.model_copy(update=_without_costs(instance) | parts)


def paying_only_for_lateness(instance: PlantInstance) -> PlantInstance:
    """As near as the rules come: components and items with a firm safety stock cannot be short."""
    parts, is_component = _without_costs(instance), instance.whole.is_component
    for i, row in enumerate(parts["items"]):
        if not is_component[i] and row["lost_sale_cost"] is None:
            row["backlog_cost"] = 1 if row["backlog_cost"] is None else 0
            row["lost_sale_cost"] = len(instance.periods)
    return instance.model_copy(update=parts)


def _without_costs(instance: PlantInstance) -> dict[str, Any]:
    def free(rows: Iterable[Any]) -> list[dict[str, Any]]:
        return [
            {spelling(name): 0 if name.endswith("cost") and value else value for name, value in row}
            for row in rows
        ]

    return {
        name: free(getattr(instance, name)) for name in ("items", "lines", "routes", "changeovers")
    }


def _ample_time(factory: Factory) -> float:
    """Ten times what it takes to make all that is needed at once, on every route."""
    items, routes = factory.items, factory.routes
    need = items.demand.sum(axis=1) + items.safety_stock
    np.add.at(need, routes.item, routes.min_lot + routes.multiple)
    for i in factory.parents_first():
        for component, quantity in factory.components_of(i):
            need[component] += quantity * need[i]
    setups = len(routes.item) * routes.change_time.max()
    return float(min(1e12, 10 * (routes.unit_time @ need[routes.item] + setups)))

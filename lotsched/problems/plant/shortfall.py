"""Why an instance has no plan, where counting shows it."""

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.problems.plant.echelons import later
from lotsched.problems.plant.factory import Factory
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.replay import fresh_stock, stocked
from lotsched.problems.remedies import figure, span

MARGIN = 1e-5  # of an amount: more than the checker forgives


def why_infeasible(instance: PlantInstance) -> str | None:
    return _stock_rule(instance) or _too_late(instance) or _too_little_time(instance)


def _stock_rule(instance: PlantInstance) -> str | None:
    """Lots only add to the stock of an item that goes into no other."""
    factory = instance.factory
    items, idle = factory.items, np.zeros((len(factory.routes.item), factory.period_count))
    for i in np.flatnonzero(items.least_stock > items.max_stock * (1 + MARGIN)):
        return f"Item {instance.items[i].item} has a safety_stock above its max_stock."
    stocks = stocked(factory, idle)
    limits = {
        "max_stock": items.max_stock[:, None],
        "shelf_life": fresh_stock(items, stocks.arrivals),
    }
    for rule, most in limits.items():
        excess = np.where(factory.is_component[:, None], 0.0, stocks.stock - most)
        for i, t in np.argwhere(excess > 10 * stocks.slack):
            return (
                f"Item {instance.items[i].item} breaks its {rule} by {figure(excess[i, t])} in "
                f"period {instance.periods[t].period}, even if no more of it is made."
            )
    return None


def _firm_need(factory: Factory) -> Floats:
    """What must have arrived of each item's lots by each period, whatever the cost."""
    items = factory.items
    is_firm = np.zeros(items.demand.shape, dtype=bool)
    is_firm[(~items.may_be_late & ~items.may_be_lost) | (items.least_stock > 0)] = True
    is_firm[:, -1] |= ~items.may_be_lost
    wanted = items.demand.cumsum(axis=1) + items.least_stock[:, None]
    given = items.receipts.cumsum(axis=1) + items.initial_stock[:, None]
    need: Floats = (wanted * (1 - MARGIN) - given) * is_firm
    for i in factory.parents_first():
        need[i] = np.maximum.accumulate(need[i].clip(min=0))
        for component, quantity in factory.components_of(i):
            need[component] += quantity * need[i, later(factory.period_count, items.lead_time[i])]
    return need


def _too_late(instance: PlantInstance) -> str | None:
    factory, need = instance.factory, _firm_need(instance.factory)
    is_made = np.diff(factory.routes.item_starts) > 0
    earliest = np.where(is_made, factory.first_open + factory.items.lead_time, factory.period_count)
    for i, t in np.argwhere((need > 0) & (np.arange(factory.period_count) < earliest[:, None])):
        cause = "it has no route"
        if is_made[i]:
            cause = (
                "that period is frozen" if t < factory.first_open else "its lead_time is too long"
            )
        return (
            f"Item {instance.items[i].item} lacks about {_rough(need[i, t])} by "
            f"period {instance.periods[t].period}, and {cause}."
        )
    return None


def _too_little_time(instance: PlantInstance) -> str | None:
    """Items that have one route must run on it, and be set up once."""
    factory, need = instance.factory, _firm_need(instance.factory)
    items, routes, lines = factory.items, factory.routes, factory.lines
    is_open = np.arange(factory.period_count) >= factory.first_open
    for k, row in enumerate(instance.lines):
        own, time = factory.routes_on(k), np.zeros(factory.period_count)
        for r in (r for r in own if len(factory.routes_of(routes.item[r])) == 1):
            due = need[routes.item[r], later(len(time), items.lead_time[routes.item[r]])]
            others = [state for state in own if state != r] if lines.has_changeovers[k] else []
            states = [*others, lines.blank_state[k], lines.initial_state[k]]
            setup = routes.change_time[states, routes.slot[r]].min()
            time += routes.unit_time[r] * due + setup * (due > 0)
        has = ((lines.capacity[k] + lines.overtime_capacity[k]) * is_open).cumsum()
        if (lack := time * (1 - MARGIN) - has).max() > 0:
            t = int(lack.argmax())
            periods = span(list(instance.numbers.periods)[factory.first_open : t + 1], "", "")
            overtime = ", with its overtime" * bool(lines.overtime_capacity[k].any())
            return (
                f"To meet the demand, line {row.line} needs about {_rough(time[t])} "
                f"time units in {periods} and has {figure(has[t])}{overtime}."
            )
    return None


def _rough(value: float) -> str:
    return figure(float(f"{value:.4g}"))

"""A lot-sizing plan as people read it."""

from lotsched.problems.clspsc.checker import replay
from lotsched.problems.clspsc.instance import ClspscInstance
from lotsched.problems.clspsc.plan import ClspscPlan
from lotsched.reports.view import Loads, PlanView, one_after_another


def plan_view(instance: ClspscInstance, plan: ClspscPlan) -> PlanView:
    plant, played, lots = instance.plant, replay(instance, plan), []
    for lot, needs_setup in played.lots:
        i, t = instance.item_index[lot.item], instance.period_index[lot.period]
        times = plant.setup_time[i] * needs_setup, plant.unit_time[i] * lot.quantity
        lots.append((i, 0, t, lot.quantity, *times))
    items, capacity = list(instance.item_index), plant.capacity[None]
    return PlanView(
        *("item", "machine", items, items, ["machine"], one_after_another(lots)),
        Loads(played.run_time[None], played.setup_time[None], capacity, 0 * capacity),
        periods=list(instance.period_index),
        stock=played.stock,
    )

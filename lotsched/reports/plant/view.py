"""A factory's plan as people read it."""

from lotsched.problems.plant.checker import replay
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.plan import PlantPlan
from lotsched.reports.view import Loads, PlanView, one_after_another


def plan_view(instance: PlantInstance, plan: PlantPlan) -> PlanView:
    factory, names, (work, stocks) = instance.whole, instance.numbers, replay(instance, plan)
    routes, lines, lots = factory.routes, factory.lines, []
    for (t, r, quantity), before in zip(work.jobs, work.comes_from, strict=True):
        times = routes.change_time[before, routes.slot[r]], routes.unit_time[r] * quantity
        lots.append((int(routes.item[r]), int(routes.line[r]), t, quantity, *times))
    families = [row.family or row.item for row in instance.items]
    return PlanView(
        *("item", "line", list(names.items), families, list(names.lines), one_after_another(lots)),
        Loads(work.run_time, work.setup_time, lines.capacity, lines.overtime_capacity),
        periods=list(names.periods),
        stock=stocks.stock - stocks.short,
        safety_stock=factory.items.safety_stock,
        components={
            i: [c for c, _ in factory.components_of(i)] for i in set(factory.bill.item.tolist())
        },
    )

"""A factory's plan in the forms that the terminal and the reports show."""

from collections import defaultdict
from datetime import timedelta
from itertools import pairwise

from lotsched.problems.plant.checker import replay
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.plan import PlantPlan
from lotsched.reports.parts import Table, amount
from lotsched.reports.plant.supply_chain import topics
from lotsched.reports.view import TIME_UNITS, Loads, PlanView, one_after_another

HOUR = timedelta(hours=1)


def plan_view(instance: PlantInstance, plan: PlantPlan) -> PlanView:
    """Return the plan's lots, loads and stocks in the form that all problems share."""
    arrays = instance.whole
    names = instance.numbers
    work, stocks = replay(instance, plan)
    routes = arrays.routes
    lines = arrays.lines
    lots = []
    for (t, r, quantity), before, run_time in zip(
        work.jobs, work.comes_from, work.run_times, strict=True
    ):
        times = routes.change_time[before, routes.slot[r]], run_time
        lots.append((int(routes.item[r]), int(routes.line[r]), t, quantity, *times))
    families = [row.family or row.item for row in instance.items]
    own = topics(instance, plan, stocks)
    timeline = names.timeline
    edges = timeline.edges if timeline else ()
    return PlanView(
        "item",
        "line",
        list(names.items),
        families,
        list(names.lines),
        one_after_another(lots),
        Loads(work.run_time, work.setup_time, lines.capacity, lines.overtime_capacity),
        periods=list(names.periods),
        stock=stocks.stock - stocks.short,
        safety_stock=arrays.items.safety_stock,
        components={
            i: [c for c, _ in arrays.components_of(i)] for i in set(arrays.bill.item.tolist())
        },
        group_word="family",
        time_unit="hours" if timeline else TIME_UNITS,
        lengths=[(end - start) / HOUR for start, end in pairwise(edges)],
        own_concerns={topic.title: topic.concerns for topic in own},
        own_tables={topic.sheet: topic.section for topic in own},
    )


def plan_table(instance: PlantInstance, plan: PlantPlan) -> Table:
    """Return a table with the load and the lots of each line in each period."""
    work, _ = replay(instance, plan)
    names = instance.numbers
    lots = defaultdict(list)
    for (t, r, quantity), before in zip(work.jobs, work.comes_from, strict=True):
        route = names.route_rows[r]
        lots[route.line, t].append(f"{route.item}{'*' * (before == r)}({amount(quantity)})")
    load = work.load
    capacity = instance.whole.lines.capacity
    rows = [
        (period, line, amount(load[k, t]), amount(capacity[k, t]), lots[line, t])
        for period, t in names.periods.items()
        for line, k in names.lines.items()
    ]
    header = (
        "period",
        "line",
        "load",
        "capacity",
        "lots in order: item(quantity), * needs no setup",
    )
    return Table(header, rows, numeric=(2, 3))

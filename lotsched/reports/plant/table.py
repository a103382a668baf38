"""A plan as a table with one row for each line and period."""

from collections import defaultdict

from lotsched.problems.plant.checker import replay
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.plan import PlantPlan
from lotsched.reports.parts import Table, amount


def plan_table(instance: PlantInstance, plan: PlantPlan) -> Table:
    (work, _), names = replay(instance, plan), instance.numbers
    lots = defaultdict(list)
    for (t, r, quantity), before in zip(work.jobs, work.comes_from, strict=True):
        route = names.route_rows[r]
        lots[route.line, t].append(f"{route.item}{'*' * (before == r)}({amount(quantity)})")
    load, capacity = work.load, instance.whole.lines.capacity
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

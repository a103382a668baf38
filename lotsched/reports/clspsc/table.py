"""A plan as a table with one row for each period."""

from lotsched.problems.clspsc.checker import replay
from lotsched.problems.clspsc.instance import ClspscInstance
from lotsched.problems.clspsc.plan import ClspscPlan
from lotsched.reports.parts import Table, amount


def plan_table(instance: ClspscInstance, plan: ClspscPlan) -> Table:
    played = replay(instance, plan)
    lots: dict[str, list[str]] = {period: [] for period in instance.period_index}
    for lot, needs_setup in played.lots:
        lots[lot.period].append(f"{lot.item}{'' if needs_setup else '*'}({amount(lot.quantity)})")
    load = played.run_time + played.setup_time
    rows = [
        (row.period, amount(load[t]), amount(row.capacity), lots[row.period])
        for t, row in enumerate(instance.periods)
    ]
    header = ("period", "load", "capacity", "lots in order: item(quantity), * needs no setup")
    return Table(header, rows, numeric=(1, 2))

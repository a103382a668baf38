"""A plan as a table with one row for each period."""

from lotsched.problems.clspsc.checker import replay
from lotsched.problems.clspsc.instance import ClspscInstance
from lotsched.problems.clspsc.plan import ClspscPlan
from lotsched.reports.parts import Table, amount


def plan_table(instance: ClspscInstance, plan: ClspscPlan) -> Table:
    played = replay(instance, plan)
    lots: dict[str, list[str]] = {period: [] for period in instance.period_index}
    for lot, needs_setup in played.lots:
        # No-break spaces, so that a line never ends between an item and its quantity.
        text = f"{lot.item}{'' if needs_setup else '*'}\N{NO-BREAK SPACE}({amount(lot.quantity)})"
        lots[lot.period].append(text)
    load = played.run_time + played.setup_time
    rows: list[tuple[str, ...]] = [
        (row.period, amount(load[t]), amount(row.capacity), "  ".join(lots[row.period]))
        for t, row in enumerate(instance.periods)
    ]
    header = ("period", "load", "capacity", "lots in order: item (quantity), * needs no setup")
    return Table(header, rows, numeric=(1, 2))

"""A cycle as a table with one row for each lot."""

from lotsched.problems.elsp.instance import ElspInstance
from lotsched.problems.elsp.plan import ElspPlan, in_time_order, timing_of
from lotsched.problems.verdict import tolerance
from lotsched.reports.parts import Table, amount


def plan_table(instance: ElspInstance, plan: ElspPlan) -> Table:
    timing, machine = timing_of(instance, plan), instance.machine
    idle_times = timing.idle_times(machine)
    idle_times[idle_times < tolerance(plan.cycle_time)] = 0
    columns = machine.setup_time[timing.sequence], timing.covers(), idle_times
    rows = [
        (
            lot.product,
            *map(amount, (lot.start - setup, lot.start, lot.end, lot.quantity, cover, idle)),
        )
        for lot, setup, cover, idle in zip(in_time_order(plan), *columns, strict=True)
    ]
    header = ("product", "setup from", "run from", "run until", "quantity", "lasts", "idle after")
    return Table(header, rows, numeric=(1, 2, 3, 4, 5, 6))

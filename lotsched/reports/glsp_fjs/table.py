"""A job-shop plan as a table with one row for each lot."""

from lotsched.problems.glsp_fjs.instance import JobShopInstance
from lotsched.problems.glsp_fjs.plan import JobShopPlan
from lotsched.problems.glsp_fjs.replay import replay
from lotsched.reports.parts import Table, amount


def plan_table(instance: JobShopInstance, plan: JobShopPlan) -> Table:
    rows = [
        (
            *(step.lot.period, step.lot.machine, step.lot.operation),
            *map(amount, (step.lot.quantity, step.lot.start, step.lot.end)),
            "kept" if step.set_for == step.o else amount(step.setup_time),
        )
        for step in replay(instance, plan).all_steps()
    ]
    header = ("period", "machine", "operation", "quantity", "start", "end", "setup time")
    return Table(header, rows, numeric=(3, 4, 5, 6))

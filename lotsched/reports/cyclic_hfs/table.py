"""A cyclic plan as a table with one row for each machine."""

from lotsched.problems.cyclic_hfs.checker import span
from lotsched.problems.cyclic_hfs.instance import CyclicInstance
from lotsched.problems.cyclic_hfs.plan import CyclicPlan, queues_of
from lotsched.reports.parts import Table, amount


def plan_table(instance: CyclicInstance, plan: CyclicPlan) -> Table:
    names = instance.job_names
    rows: list[list[str | list[str]]] = [
        [
            instance.stages[s].stage,
            str(machine),
            amount(span([row for _, row in queue])),
            [f"{names[job]} ({amount(row.start)}–{amount(row.end)})" for job, row in queue],
        ]
        for (s, machine), queue in queues_of(instance, plan).items()
    ]
    return Table(("stage", "machine", "span", "jobs (start–end)"), rows, numeric=(1, 2))

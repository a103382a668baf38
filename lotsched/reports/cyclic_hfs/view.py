"""The first cycle of a cyclic plan as people read it."""

from lotsched.problems.cyclic_hfs.checker import span
from lotsched.problems.cyclic_hfs.instance import CyclicInstance
from lotsched.problems.cyclic_hfs.plan import CyclicPlan, queues_of
from lotsched.reports.parts import Table, amount
from lotsched.reports.view import Loads, PlanView, Run


def plan_view(instance: CyclicInstance, plan: CyclicPlan) -> PlanView:
    """Return the plan in the form that all problems' reports share."""
    queues = queues_of(instance, plan)
    runs = [
        Run(job, line, 0, None, 0.0, row.start, row.end)
        for line, queue in enumerate(queues.values())
        for job, row in queue
    ]
    cycle_time = max((span([row for _, row in queue]) for queue in queues.values()), default=0.0)
    machines = [f"{instance.stages[s].stage} · {machine}" for s, machine in queues]
    products = [name for name, _ in instance.job_index]
    loads = Loads.within(cycle_time, len(queues), runs)
    return PlanView(
        "job", "machine", instance.job_names, products, machines, runs, loads, group_word="product"
    )


def plan_table(instance: CyclicInstance, plan: CyclicPlan) -> Table:
    """Return a table with a row for each machine that has jobs."""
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

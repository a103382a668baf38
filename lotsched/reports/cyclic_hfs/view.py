"""The first cycle of a cyclic plan as people read it."""

from lotsched.problems.cyclic_hfs.checker import span
from lotsched.problems.cyclic_hfs.instance import CyclicInstance
from lotsched.problems.cyclic_hfs.plan import CyclicPlan, queues_of
from lotsched.reports.view import Loads, PlanView, Run


def plan_view(instance: CyclicInstance, plan: CyclicPlan) -> PlanView:
    queues = queues_of(instance, plan)
    runs = [
        Run(job, line, 0, None, 0.0, row.start, row.end)
        for line, queue in enumerate(queues.values())
        for job, row in queue
    ]
    cycle_time = max((span([row for _, row in queue]) for queue in queues.values()), default=0.0)
    machines = [f"{instance.stages[s].stage} · {machine}" for s, machine in queues]
    products, loads = (
        [name for name, _ in instance.job_index],
        Loads.within(cycle_time, len(queues), runs),
    )
    return PlanView("job", "machine", instance.job_names, products, machines, runs, loads)

"""A job-shop plan as people read it."""

from lotsched.problems.glsp_fjs.arrays import NONE
from lotsched.problems.glsp_fjs.instance import JobShopInstance
from lotsched.problems.glsp_fjs.plan import JobShopPlan
from lotsched.problems.glsp_fjs.replay import replay
from lotsched.reports.parts import Table, amount
from lotsched.reports.view import Loads, PlanView, Run


def plan_view(instance: JobShopInstance, plan: JobShopPlan) -> PlanView:
    """Return the plan in the form that all problems' reports share."""
    arrays = instance.arrays
    replayed = replay(instance, plan)
    jobs = list(instance.job_index)
    runs = []
    for step in replayed.all_steps():
        start, end = (
            time - arrays.begin[step.t] for time in (step.lot.start + step.setup_time, step.lot.end)
        )
        runs.append(Run(step.o, step.m, step.t, step.lot.quantity, step.setup_time, start, end))
    return PlanView(
        "operation",
        "machine",
        list(instance.operation_index),
        [jobs[j] for j in arrays.job],
        list(instance.machine_index),
        runs,
        Loads(
            replayed.run_time.T,
            replayed.setup_time.T,
            arrays.capacity.T,
            arrays.overtime_capacity.T,
        ),
        periods=list(instance.period_index),
        begins=arrays.begin.tolist(),
        lengths=arrays.length.tolist(),
        group_word="job",
        stock=replayed.stock.T,
        components={
            o: [source] for o, source in enumerate(arrays.upstream.tolist()) if source != NONE
        },
    )


def plan_table(instance: JobShopInstance, plan: JobShopPlan) -> Table:
    """Return a table with a row for each lot."""
    rows = [
        (
            step.lot.period,
            step.lot.machine,
            step.lot.operation,
            *map(amount, (step.lot.quantity, step.lot.start, step.lot.end)),
            "kept" if step.set_for == step.o else amount(step.setup_time),
        )
        for step in replay(instance, plan).all_steps()
    ]
    header = ("period", "machine", "operation", "quantity", "start", "end", "setup time")
    return Table(header, rows, numeric=(3, 4, 5, 6))

"""A job-shop plan as people read it."""

from lotsched.problems.glsp_fjs.instance import JobShopInstance
from lotsched.problems.glsp_fjs.plan import JobShopPlan
from lotsched.problems.glsp_fjs.replay import replay
from lotsched.problems.glsp_fjs.shop import NONE
from lotsched.reports.view import Loads, PlanView, Run


def plan_view(instance: JobShopInstance, plan: JobShopPlan) -> PlanView:
    shop, played, jobs, runs = instance.shop, replay(instance, plan), list(instance.job_index), []
    for step in played.all_steps():
        start, end = (
            time - shop.begin[step.t] for time in (step.lot.start + step.setup_time, step.lot.end)
        )
        runs.append(Run(step.o, step.m, step.t, step.lot.quantity, step.setup_time, start, end))
    return PlanView(
        *("operation", "machine", list(instance.operation_index), [jobs[j] for j in shop.job]),
        list(instance.machine_index),
        runs,
        Loads(played.run_time.T, played.setup_time.T, shop.capacity.T, shop.overtime_capacity.T),
        periods=list(instance.period_index),
        begins=shop.begin.tolist(),
        stock=played.stock.T,
        components={
            o: [source] for o, source in enumerate(shop.upstream.tolist()) if source != NONE
        },
    )

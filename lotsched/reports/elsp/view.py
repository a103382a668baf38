"""A cycle as people read it."""

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.problems.elsp.instance import ElspInstance
from lotsched.problems.elsp.plan import ElspPlan, Timing, in_time_order, timing_of
from lotsched.reports.view import Loads, PlanView, Run


def plan_view(instance: ElspInstance, plan: ElspPlan) -> PlanView:
    timing, names = timing_of(instance, plan), list(instance.product_index)
    runs = [
        Run(i, 0, 0, lot.quantity, instance.machine.setup_time[i], lot.start, lot.end)
        for i, lot in zip(timing.sequence.tolist(), in_time_order(plan), strict=True)
    ]
    covers = timing.covers()
    return PlanView(
        *("product", "machine", names, names, ["machine"], runs),
        Loads.within(plan.cycle_time, 1, runs),
        curves={i: stock_curve(instance, timing, covers, i) for i in set(timing.sequence.tolist())},
    )


def stock_curve(
    instance: ElspInstance, timing: Timing, covers: Floats, i: int
) -> tuple[Floats, Floats]:
    """The times of its corners over one cycle, and the stock there."""
    load, cycle = instance.machine.load[i], timing.cycle_time
    starts, own = timing.starts[timing.sequence == i], covers[timing.sequence == i]
    peaks = instance.products[i].demand_rate * own * (1 - load)
    times = np.concatenate([[0, cycle], starts, starts + load * own])
    corners = np.concatenate([0 * peaks, peaks])
    return np.sort(times), np.interp(np.sort(times), times[2:], corners, period=cycle)

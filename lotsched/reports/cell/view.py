"""A cell plan as people read it."""

from lotsched.problems.cell.instance import CellInstance
from lotsched.problems.cell.plan import CellPlan
from lotsched.problems.cell.replay import replay, with_setups
from lotsched.reports.view import Loads, PlanView, Run


def plan_view(instance: CellInstance, plan: CellPlan) -> PlanView:
    runs = [
        Run(step.part, m, 0, None, setup, step.start, step.end)
        for m, steps in enumerate(replay(instance, plan).steps)
        for step, _, setup in with_setups(instance.floor, m, steps)
    ]
    machines, families = list(instance.machine_index), [row.family for row in instance.parts]
    loads = Loads.within(max((run.end for run in runs), default=0.0), len(machines), runs)
    return PlanView("part", "machine", list(instance.part_index), families, machines, runs, loads)

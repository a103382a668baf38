"""A cell plan in the forms that reports share: runs on machines, and a table."""

from itertools import groupby

from lotsched.problems.cell.instance import CellInstance
from lotsched.problems.cell.plan import CellPlan
from lotsched.problems.cell.replay import replay, with_setups
from lotsched.reports.parts import Table, amount
from lotsched.reports.view import Loads, PlanView, Run


def plan_view(instance: CellInstance, plan: CellPlan) -> PlanView:
    """Return the plan with one run for each operation."""
    runs = [
        Run(step.part, m, 0, None, setup, step.start, step.end)
        for m, steps in enumerate(replay(instance, plan).steps)
        for step, _, setup in with_setups(instance.arrays, m, steps)
    ]
    machines = list(instance.machine_index)
    families = [row.family for row in instance.parts]
    loads = Loads.within(max((run.end for run in runs), default=0.0), len(machines), runs)
    return PlanView(
        "part",
        "machine",
        list(instance.part_index),
        families,
        machines,
        runs,
        loads,
        group_word="family",
    )


def plan_table(instance: CellInstance, plan: CellPlan) -> Table:
    """Return a table with a row for each family on each machine, in time order."""
    families = list(instance.family_index)
    parts = list(instance.part_index)
    rows: list[list[str | list[str]]] = []
    for m, steps in enumerate(replay(instance, plan).steps):
        machine = instance.machines[m]
        for f, run in groupby(with_setups(instance.arrays, m, steps), lambda each: each[0].family):
            own, _, setups = zip(*run, strict=True)
            times = [f"{parts[s.part]} ({amount(s.start)}–{amount(s.end)})" for s in own]
            rows.append(
                [machine.cell or "", machine.machine, families[f], amount(setups[0]), times]
            )
    header = ("cell", "machine", "family", "setup", "parts (start–end)")
    if list(instance.cell_index) == [None]:
        return Table(header[1:], [row[1:] for row in rows], numeric=(2,))
    return Table(header, rows, numeric=(3,))

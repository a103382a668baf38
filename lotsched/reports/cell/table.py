"""A cell plan as a table with one row for each family on each machine."""

from itertools import groupby

from lotsched.problems.cell.instance import CellInstance
from lotsched.problems.cell.plan import CellPlan
from lotsched.problems.cell.replay import replay, with_setups
from lotsched.reports.parts import Table, amount


def plan_table(instance: CellInstance, plan: CellPlan) -> Table:
    families, parts = list(instance.family_index), list(instance.part_index)
    rows: list[list[str | list[str]]] = []
    for m, steps in enumerate(replay(instance, plan).steps):
        machine = instance.machines[m]
        for f, run in groupby(with_setups(instance.floor, m, steps), lambda each: each[0].family):
            own, _, setups = zip(*run, strict=True)
            times = [f"{parts[s.part]} ({amount(s.start)}–{amount(s.end)})" for s in own]
            rows.append(
                [machine.cell or "", machine.machine, families[f], amount(setups[0]), times]
            )
    header = ("cell", "machine", "family", "setup", "parts (start–end)")
    if list(instance.cell_index) == [None]:
        return Table(header[1:], [row[1:] for row in rows], numeric=(2,))
    return Table(header, rows, numeric=(3,))

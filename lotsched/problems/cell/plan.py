"""A plan: when each operation runs. The orders of parts and families decide the rest."""

from dataclasses import dataclass

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.problems.base import Plan, PlanRow
from lotsched.problems.cell.floor import FIRST, Floor
from lotsched.problems.cell.instance import CellInstance, MachineName, PartName
from lotsched.problems.fields import Number
from lotsched.problems.rounding import without_noise


class Operation(PlanRow):
    key = ("part", "machine")
    part: PartName
    machine: MachineName
    start: Number
    end: Number


class CellPlan(Plan):
    problem = "cell"

    operations: tuple[Operation, ...]


@dataclass(frozen=True)
class Orders:
    parts: list[list[int]]  # by family
    families: list[list[int]]  # by cell

    @classmethod
    def of_line(cls, floor: Floor, parts: list[int]) -> "Orders":
        if len(floor.parts_of) == 1:
            return cls([parts], floor.families_in)
        return cls(floor.parts_of, [floor.family[parts].tolist()])

    def families_on(self, floor: Floor, m: int) -> list[int]:
        return [f for f in self.families[floor.cell[m]] if floor.uses[f, m]]

    def parts_on(self, floor: Floor, m: int, f: int) -> list[int]:
        return [p for p in self.parts[f] if floor.visits[p, m]]


def earliest_ends(
    floor: Floor, orders: Orders, at_least: Floats | None = None, *, from_all_earlier: bool = False
) -> Floats:
    """[part, machine]. The paper's model keeps a setup's distance from all earlier families."""
    ends = np.zeros(floor.time.shape) if at_least is None else at_least.copy()
    ready = [0.0] * len(floor.family)
    for m, times in enumerate(floor.time.T.tolist()):
        done, least = [(FIRST, 0.0)], ends[:, m].tolist()
        for f in orders.families_on(floor, m):
            earlier = done if from_all_earlier else done[-1:]
            free = max(end + float(floor.setup[m, before, f]) for before, end in earlier)
            for p in orders.parts_on(floor, m, f):
                ends[p, m] = ready[p] = free = max(max(free, ready[p]) + times[p], least[p])
            done.append((f, free))
    return ends


def timed_plan(instance: CellInstance, orders: Orders, at_least: Floats | None = None) -> CellPlan:
    """Every operation as early as the orders allow, and ending no earlier than `at_least`."""
    floor, parts = instance.floor, list(instance.part_index)
    ends = earliest_ends(floor, orders, at_least)
    operations = (
        Operation(
            part=parts[p],
            machine=machine,
            start=without_noise(ends[p, m] - floor.time[p, m]),
            end=without_noise(ends[p, m]),
        )
        for machine, m in instance.machine_index.items()
        for f in orders.families_on(floor, m)
        for p in orders.parts_on(floor, m, f)
    )
    return CellPlan(operations=tuple(operations))

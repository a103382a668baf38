"""What both formulations have: completion times, and pairwise orders of parts and families.

Indices are p for part, m for machine, f for family and c for cell.
"""

from collections.abc import Iterator, Mapping
from itertools import combinations, pairwise, permutations
from typing import Any

import numpy as np
import pyomo.environ as pyo

from lotsched.core.arrays import Floats
from lotsched.models.builder import Builder, Key, Rows, read, write, write_one
from lotsched.models.formulation import Model
from lotsched.models.generality import TIME_ROOM, generous, is_general
from lotsched.problems.cell.checker import check
from lotsched.problems.cell.instance import CellInstance
from lotsched.problems.cell.plan import CellPlan, Orders, earliest_ends, timed_plan
from lotsched.problems.cell.replay import replay
from lotsched.problems.verdict import tolerance

NO_NAME = ""  # for the cell without a name, and for the family before the first
# Triangles are tighter than ranks, and grow with the cube of the things to order.
MOST_FOR_TRIANGLES = 12
NOT_PLANNED = -1.0  # as an end, which no model allows


class OrderBuilder(Builder):
    def __init__(
        self, instance: CellInstance, title: str, horizon: float, domain: Any, shortcuts: bool
    ) -> None:
        parts, machines = list(instance.part_index), list(instance.machine_index)
        families, cells = list(instance.family_index), [c or NO_NAME for c in instance.cell_index]
        super().__init__(
            title, {"p": parts, "m": machines, "f": [*families, NO_NAME], "c": cells}, shortcuts
        )
        self.sets(PARTS=parts, MACHINES=machines, FAMILIES=families, CELLS=cells)
        self.floor = floor = instance.floor
        self.horizon = horizon if shortcuts else generous(horizon, TIME_ROOM)
        self.limits.note(f"the makespan is at most {self.horizon:,.15g}")
        self.time: list[list[float]] = floor.time.tolist()
        # The parts of each family on each machine that it uses.
        self.runs = {
            (f, m): [p for p in floor.parts_of[f] if floor.visits[p, m]]
            for m, families_on in enumerate(floor.families_on)
            for f in families_on
        }

        self.makespan = self.variable("makespan", domain)
        self.end = self.variables("end", "pm", map(tuple, np.argwhere(floor.visits).tolist()))
        part_pairs = (pair for members in floor.parts_of for pair in combinations(members, 2))
        self.part_before = self.variables("part_before", "pp", part_pairs, pyo.Binary)  # (3)
        family_pairs = (
            (c, *pair)
            for c, members in enumerate(floor.families_in)
            for pair in combinations(members, 2)
        )
        self.family_before = self.variables("family_before", "cff", family_pairs, pyo.Binary)  # (4)
        ranked_parts = ((p,) for group in floor.parts_of if _is_ranked(group) for p in group)
        self.part_rank = self.variables("part_rank", "p", ranked_parts, pyo.NonNegativeIntegers)
        ranked = (
            (c, f) for c, group in enumerate(floor.families_in) if _is_ranked(group) for f in group
        )
        self.family_rank = self.variables("family_rank", "cf", ranked, pyo.NonNegativeIntegers)

        self.model.cost = pyo.Objective(expr=self.makespan)
        self.constrain("p", makespan_after_each_part)
        self.constrain("pm", route)
        self.constrain("ppp", parts_form_an_order)
        self.constrain("cfff", families_form_an_order)

    def x(self, a: int, b: int) -> Any:
        """1 if part a is before part b."""
        return self.part_before[a, b] if a < b else 1 - self.part_before[b, a]

    def y(self, m: int, f: int, g: int) -> Any:
        """1 if family f is before family g in the machine's cell."""
        return self.y_in(int(self.floor.cell[m]), f, g)

    def y_in(self, c: int, f: int, g: int) -> Any:
        return self.family_before[c, f, g] if f < g else 1 - self.family_before[c, g, f]

    def start(self, p: int, m: int) -> Any:
        return self.end[p, m] - self.time[p][m]


def _is_ranked(group: list[int]) -> bool:
    return len(group) > MOST_FOR_TRIANGLES


def makespan_after_each_part(b: OrderBuilder) -> Rows:
    """(6)"""
    for p, machines in enumerate(b.floor.routes):
        yield (p,), b.makespan >= b.end[p, machines[-1]]


def route(b: OrderBuilder) -> Rows:
    """(8), along the part's whole route."""
    for p, machines in enumerate(b.floor.routes):
        for before, m in pairwise(machines):
            yield (p, m), b.start(p, m) >= b.end[p, before]


def parts_form_an_order(b: OrderBuilder) -> Rows:
    for parts in b.floor.parts_of:
        yield from _no_ring(parts, b.x, {p: b.part_rank.get((p,)) for p in parts})


def families_form_an_order(b: OrderBuilder) -> Rows:
    for c, families in enumerate(b.floor.families_in):
        ranks = {f: b.family_rank.get((c, f)) for f in families}
        for key, row in _no_ring(families, lambda f, g, c=c: b.y_in(c, f, g), ranks):
            yield (c, *key), row


def _no_ring(group: list[int], before: Any, rank: Mapping[int, Any]) -> Iterator[tuple[Key, Any]]:
    if _is_ranked(group):
        for a, b in permutations(group, 2):
            yield (a, b, b), rank[b] >= rank[a] + 1 - len(group) * before(b, a)
        return
    for a, b, c in combinations(group, 3):
        yield (a, b, c), before(a, b) + before(b, c) + before(c, a) <= 2
        yield (a, c, b), before(a, c) + before(c, b) + before(b, a) <= 2


def write_start(
    instance: CellInstance, model: Model, plan: CellPlan, *, from_all_earlier: bool = False
) -> tuple[Orders, Floats]:
    """Write the plan's orders, which shortcuts time afresh; returns them and the ends.

    A plan that fails the check keeps its times: just those may be the reason to refuse it.
    """
    floor, played = instance.floor, replay(instance, plan)
    orders = played.orders
    if check(instance, plan).feasible:
        own = np.zeros(floor.time.shape)
        for m, steps in enumerate(played.steps if is_general(model) else ()):
            own[[step.part for step in steps], m] = [step.end for step in steps]
        ends = earliest_ends(floor, orders, own, from_all_earlier=from_all_earlier)
    else:
        ends = np.where(floor.visits, NOT_PLANNED, 0.0)
        for m, steps in enumerate(played.steps):
            for p, _, start, end in steps:
                if abs(start + floor.time[p, m] - end) <= tolerance(abs(end)):
                    ends[p, m] = end
    write(model, "end", dict(np.ndenumerate(ends)))
    write_one(model, "makespan", ends.max())
    write(model, "part_before", {pair: 1 for o in orders.parts for pair in combinations(o, 2)})
    write(model, "part_rank", {(p,): k for order in orders.parts for k, p in enumerate(order)})
    cells = list(enumerate(orders.families))
    write(model, "family_before", {(c, *pair): 1 for c, o in cells for pair in combinations(o, 2)})
    write(model, "family_rank", {(c, f): k for c, order in cells for k, f in enumerate(order)})
    return orders, ends


def read_plan(instance: CellInstance, model: Model) -> CellPlan:
    """Only the orders are taken: the true setups may allow earlier times than the model's."""
    return timed_plan(instance, _orders(instance, model))


def read_exactly(instance: CellInstance, model: Model) -> CellPlan:
    ends = np.zeros(instance.floor.time.shape)
    for key, end in read(model, "end").items():
        ends[key] = end
    return timed_plan(instance, _orders(instance, model), ends)


def _orders(instance: CellInstance, model: Model) -> Orders:
    floor = instance.floor
    parts_ahead = np.zeros(len(floor.family))
    for (a, b), is_before in read(model, "part_before").items():
        parts_ahead[b if is_before > 0.5 else a] += 1
    families_ahead = np.zeros((len(floor.families_in), len(floor.parts_of)))
    for (c, f, g), is_before in read(model, "family_before").items():
        families_ahead[c, g if is_before > 0.5 else f] += 1
    return Orders(
        [sorted(parts, key=parts_ahead.__getitem__) for parts in floor.parts_of],
        [
            sorted(families, key=ahead.__getitem__)
            for families, ahead in zip(floor.families_in, families_ahead, strict=True)
        ],
    )

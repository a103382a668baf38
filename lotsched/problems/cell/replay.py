"""Reading from a plan's times what each machine does, and in which orders.

Operations that take no time can share an instant, and then the times do not say which is first.
"""

import graphlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, islice, pairwise, permutations, product
from typing import NamedTuple

import numpy as np

from lotsched.problems.cell.floor import FIRST, Floor
from lotsched.problems.cell.instance import CellInstance
from lotsched.problems.cell.plan import CellPlan, Orders
from lotsched.problems.verdict import tolerance

MOST_READINGS = 5040  # every order of seven families that tie in one cell


class Step(NamedTuple):
    part: int
    family: int
    start: float
    end: float

    @property
    def moment(self) -> float:
        """Its middle, which rounding at either end cannot put on the wrong side of another's."""
        return (self.start + self.end) / 2


@dataclass(frozen=True)
class Replay:
    steps: list[list[Step]]  # by machine, in time order
    orders: Orders  # where the plan has no such order, any
    # Those that the machines take in conflicting orders, by family and by cell.
    part_conflicts: dict[int, list[int]]
    family_conflicts: dict[int, list[int]]


def replay(instance: CellInstance, plan: CellPlan) -> Replay:
    """Operations that the instance does not have are left out."""
    floor = instance.floor
    steps: list[list[Step]] = [[] for _ in floor.cell]
    for row in plan.operations:
        p, m = instance.part_index[row.part], instance.machine_index[row.machine]
        if floor.visits[p, m]:
            steps[m].append(Step(p, int(floor.family[p]), row.start, row.end))
    blocks = [_by_family(sequence) for sequence in steps]

    orders, part_conflicts, family_conflicts = Orders([], []), {}, {}
    for f, parts in enumerate(floor.parts_of):
        chains = (_parts_by_moment(block[f]) for block in blocks if f in block and len(parts) > 1)
        order, part_conflicts[f] = _common_order(parts, chains)
        orders.parts.append(order)
    part_rank = {p: rank for order in orders.parts for rank, p in enumerate(order)}
    for c, families in enumerate(floor.families_in):
        in_cell = {m: blocks[m] for m in np.flatnonzero(floor.cell == c).tolist()}
        reading = _best_reading(floor, families, in_cell)
        order, family_conflicts[c] = _family_order(families, reading)
        orders.families.append(order)
        for m, sequence in reading.items():
            steps[m] = [
                step
                for f in sequence
                for step in sorted(blocks[m][f], key=lambda step: part_rank[step.part])
            ]
            steps[m].sort(key=lambda step: step.moment)
    return Replay(steps, orders, part_conflicts, family_conflicts)


def with_setups(floor: Floor, m: int, steps: Sequence[Step]) -> Iterator[tuple[Step, float, float]]:
    """Each step, when the machine was last free before it, and the setup that it needs."""
    before, free = FIRST, 0.0
    for step in steps:
        yield step, free, float(floor.setup[m, before, step.family])
        before, free = step.family, max(free, step.end)


Blocks = dict[int, list[Step]]  # a machine's steps by family, each in time order
Reading = dict[int, list[int]]  # the families on each machine of a cell, in order


def _by_family(steps: list[Step]) -> Blocks:
    blocks: Blocks = {}
    for step in sorted(steps, key=lambda step: step.moment):
        blocks.setdefault(step.family, []).append(step)
    return blocks


def _parts_by_moment(block: list[Step]) -> list[list[int]]:
    return [[step.part for step in tied] for _, tied in groupby(block, lambda step: step.moment)]


def _common_order(
    members: list[int], chains: Iterable[list[list[int]]]
) -> tuple[list[int], list[int]]:
    """An order that agrees with all chains of tied groups, or else members that form a ring."""
    sorter = graphlib.TopologicalSorter[int](dict.fromkeys(members, ()))
    for chain in chains:
        for earlier, later in pairwise(chain):
            for before, after in product(earlier, later):
                sorter.add(after, before)
    try:
        return list(sorter.static_order()), []
    except graphlib.CycleError as error:
        return list(members), error.args[1][:-1]


def _family_order(families: list[int], reading: Reading) -> tuple[list[int], list[int]]:
    return _common_order(families, ([[f] for f in sequence] for sequence in reading.values()))


def _best_reading(floor: Floor, families: list[int], blocks: dict[int, Blocks]) -> Reading:
    """Tied families are taken as the rows have them, unless only another order keeps the rules."""
    spans = {
        m: {f: (steps[0].moment, steps[-1].moment) for f, steps in block.items()}
        for m, block in blocks.items()
    }

    def read(priority: Sequence[int]) -> Reading:
        rank = {f: rank for rank, f in enumerate(priority)}
        return {
            m: sorted(sorted(span, key=lambda f: rank.get(f, 0)), key=span.__getitem__)
            for m, span in spans.items()
        }

    def keeps_rules(reading: Reading) -> bool:
        return not _family_order(families, reading)[1] and all(
            free + setup - step.start <= tolerance(free + setup)
            for m, sequence in reading.items()
            for step, free, setup in with_setups(
                floor, m, [step for f in sequence for step in blocks[m][f]]
            )
        )

    as_written = read(())
    pairs = ((m, pair) for m, sequence in as_written.items() for pair in pairwise(sequence))
    tied = {f for m, (a, b) in pairs if spans[m][a] == spans[m][b] for f in (a, b)}
    if not tied or keeps_rules(as_written):
        return as_written
    # The times alone give an order that has no ring, if there is any such order.
    by_times, _ = _common_order(
        families,
        (
            [list(group) for _, group in groupby(sequence, spans[m].__getitem__)]
            for m, sequence in as_written.items()
        ),
    )
    others = islice(permutations([f for f in by_times if f in tied]), MOST_READINGS)
    return next(filter(keeps_rules, map(read, others)), as_written)

"""Say how long a plan takes and which rules it breaks."""

from collections.abc import Iterator
from itertools import groupby, pairwise

import numpy as np

from lotsched.problems.cell.instance import CellInstance
from lotsched.problems.cell.plan import CellPlan
from lotsched.problems.cell.replay import Replay, replay, with_setups
from lotsched.problems.verdict import Verdict, Violation, tolerance


def check(instance: CellInstance, plan: CellPlan) -> Verdict:
    played = replay(instance, plan)
    makespan = max((operation.end for operation in plan.operations), default=0.0)
    violations = (
        *_wrong_operations(instance, plan),
        *_early_arrivals(instance, played),
        *_busy_machines(instance, played),
        *_split_families(instance, played),
        *_conflicting_orders(instance, played),
    )
    return Verdict(makespan, {"makespan": makespan}, violations)


def _at(instance: CellInstance, rule: str, p: int, m: int, amount: float, cause: str) -> Violation:
    part, machine = instance.parts[p].part, instance.machines[m].machine
    place = {"part": part, "machine": machine}
    return Violation(rule, place, float(amount), f"part {part} on machine {machine} {cause}")


def _wrong_operations(instance: CellInstance, plan: CellPlan) -> Iterator[Violation]:
    floor = instance.floor
    is_missing = floor.visits.copy()
    for row in plan.operations:
        p, m = instance.part_index[row.part], instance.machine_index[row.machine]
        is_missing[p, m], taken, needed = False, row.end - row.start, float(floor.time[p, m])
        if not floor.visits[p, m]:
            yield _at(instance, "route", p, m, 1, "is planned, but has no time there")
        elif abs(taken - needed) > tolerance(max(needed, abs(row.end))):
            cause = f"takes {needed:g} and is given {taken:g}"
            yield _at(instance, "duration", p, m, abs(taken - needed), cause)
    for p, m in np.argwhere(is_missing).tolist():
        yield _at(instance, "missing", p, m, 1, "is not planned")


def _early_arrivals(instance: CellInstance, played: Replay) -> Iterator[Violation]:
    last_end: dict[int, tuple[int, float]] = {}
    for m, steps in enumerate(played.steps):
        for step in steps:
            if step.part in last_end:
                before, end = last_end[step.part]
                if (early := end - step.start) > tolerance(abs(end)):
                    machine = instance.machines[before].machine
                    cause = f"starts {early:g} before it leaves machine {machine}"
                    yield _at(instance, "flow", step.part, m, early, cause)
            last_end[step.part] = m, step.end


def _busy_machines(instance: CellInstance, played: Replay) -> Iterator[Violation]:
    for m, steps in enumerate(played.steps):
        for step, free, setup in with_setups(instance.floor, m, steps):
            if step.start < -tolerance(abs(step.end)):
                yield _at(instance, "start", step.part, m, -step.start, "starts before time 0")
            elif (early := free - step.start) > tolerance(max(free, step.end)):
                cause = f"starts {early:g} before the machine is free"
                yield _at(instance, "overlap", step.part, m, early, cause)
            elif (short := early + setup) > tolerance(max(free + setup, step.end)):
                cause = f"needs a setup of {setup:g} and leaves {-early + 0.0:g} for it"
                yield _at(instance, "setup", step.part, m, short, cause)


def _split_families(instance: CellInstance, played: Replay) -> Iterator[Violation]:
    families = list(instance.family_index)
    for machine, steps in zip(instance.machine_index, played.steps, strict=True):
        runs = np.bincount([f for f, _ in groupby(step.family for step in steps)] or [0])
        for f in np.flatnonzero(runs > 1):
            yield Violation(
                "together",
                {"family": families[f], "machine": machine},
                float(runs[f] - 1),
                f"family {families[f]} is split into {runs[f]} runs on machine {machine}",
            )


def _conflicting_orders(instance: CellInstance, played: Replay) -> Iterator[Violation]:
    parts, families = list(instance.part_index), list(instance.family_index)
    for family, ring in zip(families, played.part_conflicts.values(), strict=True):
        if ring:
            message = f"family {family} has no single part order: {_ring(parts, ring)}"
            yield Violation("part_order", {"family": family}, len(ring), message)
    for cell, ring in zip(instance.cell_index, played.family_conflicts.values(), strict=True):
        if ring:
            where = "the cell" if cell is None else f"cell {cell}"
            message = f"{where} has no single family order: {_ring(families, ring)}"
            yield Violation("family_order", {"cell": cell or ""}, len(ring), message)


def _ring(names: list[str], ring: list[int]) -> str:
    pairs = pairwise([*ring, ring[0]])
    return "its machines have " + ", ".join(f"{names[a]} before {names[b]}" for a, b in pairs)

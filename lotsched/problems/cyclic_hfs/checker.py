"""Say what a plan's cycle time is and which rules it breaks."""

import math
from collections.abc import Iterator

import numpy as np

from lotsched.problems.cyclic_hfs.instance import CyclicInstance
from lotsched.problems.cyclic_hfs.plan import CyclicPlan, Operation, Queues, queues_of
from lotsched.problems.rounding import without_noise
from lotsched.problems.verdict import Verdict, Violation, tolerance


def check(instance: CyclicInstance, plan: CyclicPlan) -> Verdict:
    queues = queues_of(instance, plan)
    cycle_time = max((span([row for _, row in queue]) for queue in queues.values()), default=0.0)
    violations = (
        *_strays(instance, plan),
        *_routes(instance, queues),
        *_machines(instance, queues),
        *_empty_machines(instance, queues),
    )
    measures = {
        "set_length": span(list(plan.operations)),
        "cycles": instance.cycles,
        "total_time": cycle_time * instance.learning.total(instance.cycles),  # (28)
    }
    return Verdict(cycle_time, {"cycle_time": cycle_time}, violations, measures)


def span(rows: list[Operation]) -> float:
    ends, starts = [row.end for row in rows], [row.start for row in rows]
    return without_noise(max(ends) - min(starts)) if rows else 0.0


def _at(rule: str, job: tuple[str, int], stage: str, amount: float, cause: str) -> Violation:
    product, copy = job
    place = {"product": product, "copy": str(copy), "stage": stage}
    message = f"copy {copy} of product {product} in stage {stage} {cause}"
    return Violation(rule, place, float(amount), message)


def _at_row(rule: str, row: Operation, amount: float, cause: str) -> Violation:
    return _at(rule, (row.product, row.copy_), row.stage, amount, cause)


def _strays(instance: CyclicInstance, plan: CyclicPlan) -> Iterator[Violation]:
    for row in plan.operations:
        if (row.product, row.copy_) not in instance.job_index:
            yield _at_row("copy", row, 1, "is more than one cycle makes")
        if row.machine > (machines := instance.stages[instance.stage_index[row.stage]].machines):
            cause = f"is on machine {row.machine}, and the stage has {machines}"
            yield _at_row("machine", row, row.machine - machines, cause)


def _routes(instance: CyclicInstance, queues: Queues) -> Iterator[Violation]:
    rows = {(job, s): row for (s, _), queue in queues.items() for job, row in queue}
    for name, job in instance.job_index.items():
        before = None
        for stage, s in instance.stage_index.items():
            if (row := rows.get((job, s))) is None:
                yield _at("missing", name, stage, 1, "is not planned")
                continue
            if row.start < -tolerance(abs(row.end)):
                yield _at_row("start", row, -row.start, "starts before time 0")
            elif before and (early := before.end - row.start) > tolerance(abs(before.end)):
                cause = f"starts {early:g} before it leaves stage {before.stage}"
                yield _at_row("flow", row, early, cause)
            before = row


def _machines(instance: CyclicInstance, queues: Queues) -> Iterator[Violation]:
    for (s, machine), queue in queues.items():
        durations, free = instance.shop[s].durations([job for job, _ in queue]).tolist(), -np.inf
        by_load = tolerance(sum(durations))  # not by the clock, which the cycle time is free of
        for position, ((_, row), needed) in enumerate(zip(queue, durations, strict=True), start=1):
            allowed, taken = by_load + 4 * math.ulp(row.end), row.end - row.start
            if abs(taken - needed) > allowed:
                cause = f"takes {needed:g} as job {position} on its machine and is given {taken:g}"
                yield _at_row("duration", row, abs(taken - needed), cause)
            if (early := free - row.start) > allowed:
                cause = f"starts {early:g} before machine {machine} is free"
                yield _at_row("overlap", row, early, cause)
            free = max(free, row.end)


def _empty_machines(instance: CyclicInstance, queues: Queues) -> Iterator[Violation]:
    for s, (name, stage) in enumerate(zip(instance.stage_index, instance.shop, strict=True)):
        for machine in range(1, stage.machines + 1) if stage.fills_all else ():
            if (s, machine) not in queues:
                place = {"stage": name, "machine": str(machine)}
                message = f"machine {machine} of stage {name} has no job"
                yield Violation("use_every_machine", place, 1, message)

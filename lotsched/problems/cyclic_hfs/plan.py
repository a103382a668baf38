"""A plan: the first cycle's operations. Each machine's sequence decides the rest."""

import numpy as np
from pydantic import Field

from lotsched.core.arrays import Floats
from lotsched.problems.base import Plan, PlanRow
from lotsched.problems.cyclic_hfs.instance import CyclicInstance, ProductName, StageName
from lotsched.problems.cyclic_hfs.stage import Sequences, Stage
from lotsched.problems.fields import Count, Number

Times = tuple[Floats, Floats]  # each job's start and end in one stage


class Operation(PlanRow):
    key = ("product", "copy_", "stage")
    product: ProductName
    copy_: Count = Field(alias="copy")
    stage: StageName
    machine: Count
    start: Number
    end: Number


class CyclicPlan(Plan):
    problem = "cyclic_hfs"

    operations: tuple[Operation, ...]


def cycle_time_of(shop: list[Stage], layout: list[Sequences]) -> float:
    """A machine can wait until it need not stop again, so only its load counts."""
    return max(map(Stage.longest_load, shop, layout))


def machine_times(durations: Floats, arrival: Floats, cycle_time: float) -> tuple[Floats, Floats]:
    """Starts and ends in order, as early as keeps the machine's span within the cycle time."""
    work = np.append(0.0, durations.cumsum())
    delay = np.maximum.accumulate(arrival - work[:-1])
    delay = np.maximum(delay, delay[-1] - max(0.0, cycle_time - work[-1]))
    return delay + work[:-1], delay + work[1:]


def earliest_times(
    stage: Stage, sequences: Sequences, arrival: Floats, cycle_time: float
) -> tuple[Floats, Floats]:
    """Each job's start and end in the stage."""
    starts, ends = np.zeros(len(arrival)), np.zeros(len(arrival))
    for sequence in filter(None, sequences):
        starts[sequence], ends[sequence] = machine_times(
            stage.durations(sequence), arrival[sequence], cycle_time
        )
    return starts, ends


def set_length_of(shop: list[Stage], layout: list[Sequences], cycle_time: float) -> float:
    ends = np.zeros(len(shop[0].time))
    for stage, sequences in zip(shop, layout, strict=True):
        _, ends = earliest_times(stage, sequences, ends, cycle_time)
    return float(ends.max())


def timed_plan(instance: CyclicInstance, layout: list[Sequences]) -> CyclicPlan:
    """The shortest cycle time of these sequences, and the earliest times that keep it."""
    return plan_with_times(instance, layout, earliest_in_each_stage(instance.shop, layout))


def earliest_in_each_stage(shop: list[Stage], layout: list[Sequences]) -> list[Times]:
    times, cycle_time = [], cycle_time_of(shop, layout)
    ends = np.zeros(len(shop[0].time))
    for stage, sequences in zip(shop, layout, strict=True):
        starts, ends = earliest_times(stage, sequences, ends, cycle_time)
        times.append((starts, ends))
    return times


def plan_with_times(
    instance: CyclicInstance, layout: list[Sequences], times: list[Times]
) -> CyclicPlan:
    jobs, rows = list(instance.job_index), []
    for name, sequences, (starts, ends) in zip(instance.stage_index, layout, times, strict=True):
        rows += [
            {"product": jobs[j][0], "copy": jobs[j][1], "stage": name, "machine": m + 1}
            | {"start": float(starts[j]), "end": float(ends[j])}
            for m, sequence in enumerate(sequences)
            for j in sequence
        ]
    return CyclicPlan.model_validate({"operations": rows})


Queues = dict[tuple[int, int], list[tuple[int, Operation]]]


def queues_of(instance: CyclicInstance, plan: CyclicPlan) -> Queues:
    """By stage and machine number, the cycle's jobs and their rows in time order."""
    queues: Queues = {}
    known = [
        (instance.stage_index[row.stage], job, row)
        for row in plan.operations
        if (job := instance.job_index.get((row.product, row.copy_))) is not None
    ]
    times = [stage.time.tolist() for stage in instance.shop]
    # By their middles, so that a job without time comes before one that starts as it ends.
    for s, job, row in sorted(known, key=lambda o: (o[2].start + o[2].end, times[o[0]][o[1]])):
        queues.setdefault((s, row.machine), []).append((job, row))
    return dict(sorted(queues.items()))


def layout_of(instance: CyclicInstance, plan: CyclicPlan) -> list[Sequences]:
    """Machines are alike, so those in use come first."""
    layout: list[Sequences] = [[] for _ in instance.shop]
    for (s, _), queue in queues_of(instance, plan).items():
        layout[s].append([job for job, _ in queue])
    return [
        [*sequences, *([] for _ in range(stage.machines - len(sequences)))][: stage.machines]
        for stage, sequences in zip(instance.shop, layout, strict=True)
    ]

"""Quick limits on a stage's best load, from above and below."""

import heapq
import math

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.problems.cyclic_hfs.stage import Sequences, Stage

ROUNDING = 1e-9


def dealt_out(stage: Stage) -> Sequences:
    """Longest job first, each to the machine with the least work."""
    machine = np.zeros(len(stage.time), dtype=np.int64)
    least = [(0.0, 0, m) for m in range(stage.machines)]
    for rank, time in reversed(list(enumerate(stage.time[stage.shortest_first].tolist()))):
        work, count, m = least[0]
        machine[rank] = m
        heapq.heapreplace(least, (work + time, count + 1, m))
    return stage.sequences(machine)


def most_jobs_within(stage: Stage, load: float) -> int:
    """On one machine, which at best has the shortest."""
    loads = stage.durations(stage.shortest_first.tolist()).cumsum()
    return int(np.searchsorted(loads, load * (1 + ROUNDING), side="right"))


def simple_bound(stage: Stage, known_load: float) -> float:
    """`known_load` is that of any plan of the stage, so no better plan has a longer one."""
    times, machines = stage.time[stage.shortest_first], stage.machines
    # The longest job at best has the shortest ones before it.
    before = np.append(0.0, (times * stage.factor)[:-1].cumsum())
    longest_job = (before + times[-1] * stage.factor).min()
    # Learning gains most if machines are as full as they can be.
    positions = np.arange(len(times)) % most_jobs_within(stage, known_load)
    mean_load = times @ stage.factor[np.sort(positions)] / machines
    bound = float(max(longest_job, mean_load, stage.factor[-1] * _crowded_load(times, machines)))
    return min(known_load, math.ceil(bound * (1 - ROUNDING)) if has_whole_loads(stage) else bound)


def _crowded_load(times: Floats, machines: int) -> float:
    """However the k longest jobs are shared, some machines have more of them than the others."""
    k, work = np.arange(1, len(times) + 1), np.append(0.0, times.cumsum())
    fuller, each = (k - 1) % machines + 1, (k - 1) // machines + 1
    first = len(times) - k
    return float(((work[first + fuller * each] - work[first]) / fuller).max())


def has_whole_loads(stage: Stage) -> bool:
    return not stage.has_learning and not (stage.time % 1).any()

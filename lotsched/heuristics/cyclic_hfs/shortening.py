"""Shortening the set, within a cycle time that is settled."""

import heapq
from collections.abc import Callable

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.heuristics.cyclic_hfs.resequencing import resequenced
from lotsched.heuristics.drawing import Rng
from lotsched.problems.cyclic_hfs.plan import (
    cycle_time_of,
    earliest_times,
    machine_times,
    set_length_of,
)
from lotsched.problems.cyclic_hfs.stage import Sequences, Stage

# How much a job's own time counts beside its arrival. Short jobs first lower the load.
LEANINGS = (0.0, 0.25, 1.0, 4.0)
SWEEPS, MOVES_PER_JOB = 40, 12
HOTTEST, COLDEST = 0.3, 0.01  # as shares of an operation's mean time


def shortened(
    shop: list[Stage], layout: list[Sequences], rng: Rng, should_stop: Callable[[], bool]
) -> list[Sequences]:
    """Sequences with no longer a cycle time than `layout` has, and no longer a set."""
    cycle_time = cycle_time_of(shop, layout)

    def length(each: list[Sequences]) -> float:
        return set_length_of(shop, each, cycle_time)

    best = min(layout, _dispatched(shop, layout, cycle_time), key=length)
    current, mean_time = list(best), float(np.mean([stage.time for stage in shop]))
    for share in np.geomspace(HOTTEST, COLDEST, SWEEPS):
        arrival = np.zeros(len(shop[0].time))
        for s, to_go in enumerate(_times_to_go(shop, current, cycle_time)):
            if should_stop():
                return min(best, current, key=length)
            limits = cycle_time, MOVES_PER_JOB * len(arrival), share * mean_time
            current[s] = resequenced(shop[s], current[s], arrival, to_go, *limits, rng)
            _, arrival = earliest_times(shop[s], current[s], arrival, cycle_time)
        best = min(best, list(current), key=length)
    return best


def _dispatched(shop: list[Stage], layout: list[Sequences], cycle_time: float) -> list[Sequences]:
    """Stage by stage, jobs as nearly in the order of their arrival as the cycle time allows."""
    chosen, arrival = [], np.zeros(len(shop[0].time))
    for stage, settled in zip(shop, layout, strict=True):
        candidates = (
            sequences
            for leaning in LEANINGS
            for priority in [arrival + leaning * cycle_time * stage.time / (stage.time.max() or 1)]
            for sequences in (
                _to_first_free_machine(stage, priority, arrival),
                [sorted(sequence, key=priority.__getitem__) for sequence in settled],
            )
            if stage.longest_load(sequences) <= cycle_time
            and (all(sequences) or not stage.fills_all)
        )
        chosen.append(next(candidates, settled))
        _, arrival = earliest_times(stage, chosen[-1], arrival, cycle_time)
    return chosen


def _to_first_free_machine(stage: Stage, priority: Floats, arrival: Floats) -> Sequences:
    sequences: Sequences = [[] for _ in range(stage.machines)]
    free = [(0.0, m) for m in range(stage.machines)]
    for job in priority.argsort(kind="stable").tolist():
        since, m = free[0]
        end = max(since, arrival[job]) + stage.time[job] * stage.factor[len(sequences[m])]
        sequences[m].append(job)
        heapq.heapreplace(free, (end, m))
    return sequences


def _times_to_go(shop: list[Stage], layout: list[Sequences], cycle_time: float) -> list[Floats]:
    """By stage, the least time from each job's end to the set's: `earliest_times` in a mirror."""
    to_go = [np.zeros(len(shop[0].time))]
    for stage, sequences in zip(shop[:0:-1], layout[:0:-1], strict=True):
        to_go.append(np.zeros(len(stage.time)))
        for sequence in filter(None, sequences):
            backwards, durations = sequence[::-1], stage.durations(sequence)[::-1]
            to_go[-1][backwards] = machine_times(durations, to_go[-2][backwards], cycle_time)[1]
    return to_go[::-1]

"""Annealing one stage's sequences, given when its jobs arrive and how long they have to go."""

from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Floats, Ints
from lotsched.core.compiled import kernel, kernel_step
from lotsched.heuristics.drawing import Rng, allowed_rise, below
from lotsched.problems.cyclic_hfs.stage import Sequences, Stage


class _Queues(NamedTuple):
    time: Floats  # [job]
    factor: Floats  # [position]
    arrival: Floats  # [job]
    to_go: Floats  # [job]
    cycle_time: float
    fewest_jobs: int  # on a machine
    jobs: Ints  # [machine, position]
    counts: Ints  # [machine]
    paths: Floats  # [machine]: the longest that pass through it


def resequenced(
    stage: Stage,
    sequences: Sequences,
    arrival: Floats,
    to_go: Floats,
    cycle_time: float,
    moves: int,
    temperature: float,
    rng: Rng,
) -> Sequences:
    jobs = np.zeros((stage.machines, len(arrival)), dtype=np.int64)
    for row, sequence in zip(jobs, sequences, strict=True):
        row[: len(sequence)] = sequence
    counts = np.array(list(map(len, sequences)))
    given = stage.time, stage.factor, arrival, to_go, cycle_time, int(stage.fills_all)
    _anneal(_Queues(*given, jobs, counts, np.zeros(len(jobs))), moves, temperature, rng)
    return [row[:count].tolist() for row, count in zip(jobs, counts, strict=True)]


@kernel
def _anneal(queues: _Queues, moves: int, temperature: float, rng: Rng) -> None:
    """A job moves to about the same time on any machine, or trades places with the job there."""
    machines, counts, paths = len(queues.counts), queues.counts, queues.paths
    for m in range(machines):
        paths[m] = _longest_path(queues, m, np.inf)
    for _ in range(moves):
        a, b = below(rng, machines), below(rng, machines)
        is_trade = rng.random() < 0.5
        if counts[a] == 0 or (counts[b] == 0 if is_trade else counts[a] <= queues.fewest_jobs):
            continue
        source, places = below(rng, counts[a]), counts[b] + (not is_trade and a != b)
        distance = (places + 1) ** rng.random() - 1
        near = (source + rng.random()) * places / counts[a] + distance * (2 * below(rng, 2) - 1)
        target = min(max(int(near), 0), places - 1)
        _move(queues, a, source, b, target, is_trade)
        path_a = _longest_path(queues, a, queues.cycle_time)
        path_b = path_a if a == b else _longest_path(queues, b, queues.cycle_time)
        if max(path_a, path_b) <= max(paths[a], paths[b]) + allowed_rise(rng, temperature):
            paths[a], paths[b] = path_a, path_b
        else:
            _move(queues, b, target, a, source, is_trade)


@kernel_step
def _move(queues: _Queues, a: int, source: int, b: int, target: int, is_trade: bool) -> None:
    jobs, counts = queues.jobs, queues.counts
    job = jobs[a, source]
    if is_trade:
        jobs[a, source] = jobs[b, target]
    else:
        counts[a] -= 1
        for position in range(source, counts[a]):
            jobs[a, position] = jobs[a, position + 1]
        for position in range(counts[b], target, -1):
            jobs[b, position] = jobs[b, position - 1]
        counts[b] += 1
    jobs[b, target] = job


@kernel_step
def _longest_path(queues: _Queues, m: int, most_load: float) -> float:
    """From the set's start to its end, through this machine. Infinite if that is overloaded."""
    work, delay, onward, longest = 0.0, -np.inf, -np.inf, 0.0
    for position in range(queues.counts[m]):
        job = queues.jobs[m, position]
        delay = max(delay, queues.arrival[job] - work)
        work += queues.time[job] * queues.factor[position]
        onward = max(onward, work + queues.to_go[job])
        longest = max(longest, delay + work + queues.to_go[job])
    if work > most_load:
        return np.inf
    # The first job may not start more than a cycle before the last one ends.
    return max(longest, delay + work - queues.cycle_time + onward)

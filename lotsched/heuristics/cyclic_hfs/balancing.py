"""Sharing one stage's jobs among its machines. Jobs are numbered by rank, shortest first."""

import numpy as np

from lotsched.core.arrays import Floats, Ints
from lotsched.core.compiled import kernel, kernel_step
from lotsched.heuristics.drawing import Rng, allowed_rise, below
from lotsched.problems.cyclic_hfs.stage import Stage

MOST_JOBS_FOR_SUBSETS = 15
TRANSFER_SHARE, SECOND_CHANGE_SHARE = 0.15, 0.3
COOLING = 1e-3  # over one round
SMALLEST_GAIN = 1e-7  # of the load


def best_by_subsets(stage: Stage) -> Ints:
    """Each job's machine in a proven best plan, by dynamic programming over sets of jobs."""
    load, size = np.zeros(1), np.zeros(1, dtype=np.int64)
    for time in stage.time[stage.shortest_first]:
        load, size = np.append(load, load + time * stage.factor[size]), np.append(size, size + 1)
    load[0] = np.inf if stage.fills_all else 0.0
    best, choices = load, []
    for _ in range(stage.machines - 1):
        with_fewer, best = best, load.copy()
        choices.append(np.zeros(len(load), dtype=np.int64))
        _add_machine(load, with_fewer, best, choices[-1])
    machine, left = np.zeros(len(stage.time), dtype=np.int64), len(load) - 1
    for m, choice in enumerate(reversed(choices), start=1):
        machine[(choice[left] >> np.arange(len(machine))) & 1 == 1] = m
        left ^= choice[left]
    return machine


@kernel
def _add_machine(load: Floats, with_fewer: Floats, best: Floats, choice: Ints) -> None:
    """For each set of jobs, the new machine's share. It takes the set's shortest job."""
    for jobs in range(1, len(load)):
        shortest = jobs & -jobs
        others = subset = jobs ^ shortest
        best[jobs] = np.inf
        while True:
            longest = max(load[subset | shortest], with_fewer[others ^ subset])
            if longest < best[jobs]:
                best[jobs], choice[jobs] = longest, subset | shortest
            if subset == 0:
                break
            subset = (subset - 1) & others


def anneal_round(stage: Stage, machine: Ints, moves: int, heat: float, rng: Rng) -> Ints:
    """Each job's machine in the best plan met. `heat` is a share of a job's mean time."""
    best, counts = machine.copy(), np.zeros(stage.machines, dtype=np.int64)
    _anneal(
        *(stage.time[stage.shortest_first], stage.factor, stage.fills_all, machine.copy(), best),
        *(np.zeros(stage.machines), counts, moves, heat * float(stage.time.mean()), rng),
    )
    return best


@kernel
def _anneal(
    times: Floats,
    factor: Floats,
    fills_all: bool,
    machine: Ints,
    best_machine: Ints,
    loads: Floats,
    counts: Ints,
    moves: int,
    temperature: float,
    rng: Rng,
) -> None:
    """The walk lowers the machines' total excess over a target just below the best load yet."""
    target = (1 - SMALLEST_GAIN) * _fill(times, factor, machine, loads, counts)
    current, cooling = _excess(loads, counts, target, fills_all), COOLING ** (1 / moves)
    for _ in range(moves):
        temperature *= cooling
        first = _change(machine, len(loads), rng)
        has_second = rng.random() < SECOND_CHANGE_SHARE
        second = _change(machine, len(loads), rng) if has_second else first
        longest = _fill(times, factor, machine, loads, counts)
        excess = _excess(loads, counts, target, fills_all)
        if excess > current + allowed_rise(rng, temperature):
            _undo(machine, second)
            _undo(machine, first)
            continue
        current = excess
        if excess == 0:
            for job in range(len(machine)):
                best_machine[job] = machine[job]
            target = (1 - SMALLEST_GAIN) * longest
            current = _excess(loads, counts, target, fills_all)


@kernel_step
def _change(machine: Ints, machines: int, rng: Rng) -> tuple[int, int, int, int]:
    """Transfer a job, or swap it with one that is often of nearly the same time."""
    jobs = len(machine)
    a = b = below(rng, jobs)
    if rng.random() >= TRANSFER_SHARE:
        distance = int(jobs ** rng.random())
        b = (a + distance) % jobs
    undo = a, machine[a], b, machine[b]
    if machine[a] == machine[b]:
        machine[a] = (machine[a] + 1 + below(rng, machines - 1)) % machines
    else:
        machine[a], machine[b] = machine[b], machine[a]
    return undo


@kernel_step
def _undo(machine: Ints, change: tuple[int, int, int, int]) -> None:
    a, machine_of_a, b, machine_of_b = change
    machine[a], machine[b] = machine_of_a, machine_of_b


@kernel_step
def _fill(times: Floats, factor: Floats, machine: Ints, loads: Floats, counts: Ints) -> float:
    """Work out `loads` and `counts`. Returns the longest load."""
    for m in range(len(loads)):
        loads[m], counts[m] = 0.0, 0
    for job in range(len(times)):
        own = np.uint64(machine[job])  # spares numba its test for a negative index
        loads[own] += times[job] * factor[np.uint64(counts[own])]
        counts[own] += 1
    longest = 0.0
    for load in loads:
        longest = max(longest, load)
    return longest


@kernel_step
def _excess(loads: Floats, counts: Ints, target: float, fills_all: bool) -> float:
    excess = 0.0
    for m in range(len(loads)):
        excess += np.inf if fills_all and counts[m] == 0 else max(0.0, loads[m] - target)
    return excess

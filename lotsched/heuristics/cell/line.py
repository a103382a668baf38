"""The walk for a permutation flow shop: one order of jobs that visit every machine.

A move takes a few neighbouring jobs out, prices every place for them at once by Taillard's method
of heads and tails, and draws a place by its Boltzmann weight.
"""

from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Floats, Ints
from lotsched.core.compiled import kernel, kernel_step
from lotsched.core.copying import copy_into
from lotsched.heuristics.cell.layout import later
from lotsched.heuristics.drawing import Rng, below, draw_by_weight
from lotsched.problems.cell.floor import FIRST, Floor

LONGEST_BLOCK = 3
FOLLOW_SHARE = 0.3  # the chance that one more neighbour is taken out too


class Line(NamedTuple):
    # A job's own time before each machine, and in all. An end is this plus its longest delay yet.
    elapsed: Floats  # [job, machine and one more]
    setup: Floats  # [family before or FIRST, family, machine]
    family: Ints  # [job]
    order: Ints
    best_order: Ints
    # When each machine is done with the first k jobs, and how long it has to go at the last k.
    heads: Floats  # [k, machine]
    tails: Floats  # [k, machine]
    block: Ints  # the jobs that are out
    ends: Floats  # [machine]; scratch
    makespans: Floats  # [place]; scratch

    @classmethod
    def of(cls, floor: Floor) -> "Line":
        jobs, machines = floor.time.shape
        return cls(
            elapsed=np.pad(floor.time.cumsum(axis=1), ((0, 0), (1, 0))),
            setup=np.ascontiguousarray(floor.setup.transpose(1, 2, 0)),
            family=floor.family,
            order=np.arange(jobs),
            best_order=np.arange(jobs),
            heads=np.zeros((jobs + 1, machines)),
            tails=np.zeros((jobs + 1, machines)),
            block=np.zeros(LONGEST_BLOCK, dtype=np.int64),
            ends=np.zeros(machines),
            makespans=np.zeros(jobs),
        )


@kernel
def reinsert(line: Line, moves: int, temperature: float, best: float, rng: Rng) -> float:
    """Returns the best makespan so far; its order is in `best_order`."""
    jobs = len(line.order)
    known_heads = known_tails = 0
    source = below(rng, jobs)
    for _ in range(moves):
        size = 1
        while size < min(LONGEST_BLOCK, jobs - 1) and rng.random() < FOLLOW_SHARE:
            size += 1
        # Going along the order keeps most heads and tails valid.
        source = source + 1 if source < jobs - size else 0
        rest = jobs - size
        _take_out(line, source, size)
        _extend_heads(line, min(known_heads, source), rest)
        _extend_tails(line, min(known_tails, rest - source), rest)
        for place in range(rest + 1):
            line.makespans[place] = _makespan_with_block(line, place, size)
        target = draw_by_weight(rng, line.makespans, rest + 1, temperature)
        _put_back(line, target, size)
        known_heads, known_tails = target, rest - target
        if line.makespans[target] < best:
            best = line.makespans[target]
            copy_into(line.best_order, line.order)
    return best


@kernel_step
def _take_out(line: Line, source: int, size: int) -> None:
    for k in range(size):
        line.block[k] = line.order[source + k]
    for place in range(source, len(line.order) - size):
        line.order[place] = line.order[place + size]


@kernel_step
def _put_back(line: Line, target: int, size: int) -> None:
    for place in range(len(line.order) - size - 1, target - 1, -1):
        line.order[place + size] = line.order[place]
    for k in range(size):
        line.order[target + k] = line.block[k]


@kernel_step
def _family_before(line: Line, place: int) -> int:
    return FIRST if place == 0 else int(line.family[line.order[place - 1]])


@kernel_step
def _append(line: Line, free: Floats, before: int, job: int, ends: Floats) -> None:
    elapsed, setup, delay = line.elapsed[job], line.setup[before, line.family[job]], 0.0
    for m in range(len(ends)):
        delay = later(delay, free[m] + setup[m] - elapsed[m])
        ends[m] = delay + elapsed[m + 1]


@kernel_step
def _extend_heads(line: Line, known: int, count: int) -> None:
    for k in range(known, count):
        _append(line, line.heads[k], _family_before(line, k), line.order[k], line.heads[k + 1])


@kernel_step
def _extend_tails(line: Line, known: int, count: int) -> None:
    machines = len(line.ends)
    for k in range(known, count):
        job = line.order[count - 1 - k]
        elapsed, behind, tails = line.elapsed[job], line.tails[k], line.tails[k + 1]
        setup = line.setup[line.family[job], _family_after(line, job, count - k, count)]
        longest = 0.0
        for step in range(machines):
            m = np.uint64(machines - 1 - step)  # spares numba its test for a negative index
            longest = later(longest, behind[m] + setup[m] + elapsed[m + np.uint64(1)])
            tails[m] = longest - elapsed[m]


@kernel_step
def _family_after(line: Line, job: int, place: int, count: int) -> int:
    """That of the job at `place`. Past the end it is the job's own, which needs no setup."""
    return int(line.family[line.order[place] if place < count else job])


@kernel_step
def _makespan_with_block(line: Line, place: int, size: int) -> float:
    rest, free, before = len(line.order) - size, line.heads[place], _family_before(line, place)
    for k in range(size - 1):
        _append(line, free, before, line.block[k], line.ends)
        free, before = line.ends, line.family[line.block[k]]
    job = line.block[size - 1]
    elapsed, setup = line.elapsed[job], line.setup[before, line.family[job]]
    tails = line.tails[rest - place]
    next_setup = line.setup[line.family[job], _family_after(line, job, place, rest)]
    delay = makespan = 0.0
    for m in range(len(tails)):
        delay = later(delay, free[m] + setup[m] - elapsed[m])
        makespan = later(makespan, delay + (elapsed[m + 1] + next_setup[m] + tails[m]))
    return makespan

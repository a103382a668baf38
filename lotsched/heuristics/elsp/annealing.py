"""The walk over free sequences and their idle time."""

import numpy as np

from lotsched.core.compiled import kernel, kernel_step
from lotsched.heuristics.drawing import Rng, allowed_rise, below
from lotsched.heuristics.elsp.cycle import COST, IDLE_SHARE, Cycle, copy_cycle, time_cycle
from lotsched.problems.elsp.machine import Machine

ACCURACY = 1e-5  # of a start, as a share of the cycle
IDLE_MOVES = 0.3  # the share of the moves, while there is idle time
LEAST_WEIGHT = 1e-4


@kernel
def anneal(
    machine: Machine,
    current: Cycle,
    trial: Cycle,
    best: Cycle,
    moves: int,
    temperature: float,
    rng: Rng,
) -> None:
    """The best cycle met is copied to `best`, if it is cheaper than that."""
    copy_cycle(trial, current)
    for move in range(moves + 1):
        limit = np.inf
        if move > 0:
            _change(trial, rng)
            limit = current.figures[COST] + allowed_rise(rng, temperature)
        if time_cycle(machine, trial, limit, ACCURACY) <= limit:
            copy_cycle(current, trial)
            if current.figures[COST] < best.figures[COST]:
                copy_cycle(best, current)
        else:
            copy_cycle(trial, current)


@kernel_step
def _change(cycle: Cycle, rng: Rng) -> None:
    length, kind = cycle.length[0], rng.random()
    k = below(rng, length)
    # Mostly a position nearby, which keeps a product's lots evenly spaced.
    near = (k + int(length ** (rng.random() ** 2)) * (2 * below(rng, 2) - 1)) % length
    product, has_room = cycle.sequence[k], length < len(cycle.sequence)
    if cycle.figures[IDLE_SHARE] > 1e-9 and rng.random() < IDLE_MOVES:
        shifted = cycle.idle_weight[k] * rng.random()
        cycle.idle_weight[k] = max(LEAST_WEIGHT, cycle.idle_weight[k] - shifted)
        cycle.idle_weight[near] += shifted
    elif kind < 0.4:
        _remove(cycle, k)
        _insert(cycle, near, product)
    elif kind < 0.7:
        cycle.sequence[k], cycle.sequence[near] = cycle.sequence[near], product
    elif kind < 0.9:
        _respace(cycle, below(rng, len(cycle.lots)), rng)
    else:
        # Take a lot out, put one in, or both.
        if cycle.lots[product] > 1 and kind < 0.97:
            _remove(cycle, k)
            has_room = True
        if has_room and kind > 0.93:
            _insert(cycle, near, below(rng, len(cycle.lots)))


@kernel_step
def _respace(cycle: Cycle, product: int, rng: Rng) -> None:
    """Spread the product's lots evenly, with one more, one fewer or as many."""
    count = cycle.lots[product] + below(rng, 3) - 1
    count = max(1, min(count, len(cycle.sequence) - cycle.length[0] + cycle.lots[product]))
    for k in range(cycle.length[0] - 1, -1, -1):
        if cycle.sequence[k] == product:
            _remove(cycle, k)
    length, phase = cycle.length[0] + count, rng.random()
    for lot in range(count):
        _insert(cycle, int((lot + phase) * length / count), product)
    cycle.first_start[product] = phase / count


@kernel_step
def _remove(cycle: Cycle, k: int) -> None:
    """Its idle time stays where it was."""
    cycle.lots[cycle.sequence[k]] -= 1
    cycle.length[0] -= 1
    cycle.idle_weight[k - 1 if k > 0 else cycle.length[0]] += cycle.idle_weight[k]
    for place in range(k, cycle.length[0]):
        cycle.sequence[place] = cycle.sequence[place + 1]
        cycle.idle_weight[place] = cycle.idle_weight[place + 1]


@kernel_step
def _insert(cycle: Cycle, k: int, product: int) -> None:
    k = min(k, cycle.length[0])
    for place in range(cycle.length[0], k, -1):
        cycle.sequence[place] = cycle.sequence[place - 1]
        cycle.idle_weight[place] = cycle.idle_weight[place - 1]
    cycle.sequence[k], cycle.idle_weight[k] = product, LEAST_WEIGHT
    cycle.lots[product] += 1
    cycle.length[0] += 1

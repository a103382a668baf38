"""A sequence with idle time, and its cost, for the compiled search."""

from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Floats, Ints
from lotsched.core.compiled import kernel, kernel_step
from lotsched.problems.elsp.machine import Machine

MOST_SWEEPS = 400
CYCLE_TIME, IDLE_SHARE, COST = range(3)


class Cycle(NamedTuple):
    """Its time is that of even lots, and the idle time that this leaves goes by weight."""

    sequence: Ints  # [position]
    idle_weight: Floats  # [position]: after the run
    starts: Floats  # [position]
    length: Ints  # one number: the positions in use
    lots: Ints  # [product]
    first_start: Floats  # [product], as a share of the cycle; a guess until it is timed
    next_start: Floats  # [product]; scratch
    figures: Floats  # CYCLE_TIME, IDLE_SHARE and COST

    @classmethod
    def empty(cls, products: int, positions: int) -> "Cycle":
        def whole(size: int) -> Ints:
            return np.zeros(size, dtype=np.int64)

        return cls(
            *(whole(positions), np.ones(positions), np.zeros(positions), whole(1)),
            *(whole(products), np.zeros(products), np.zeros(products), np.full(3, np.inf)),
        )


@kernel
def time_exactly(machine: Machine, cycle: Cycle) -> None:
    for _ in range(10):
        time_cycle(machine, cycle, np.inf, 1e-13)


@kernel_step
def time_cycle(machine: Machine, cycle: Cycle, limit: float, accuracy: float) -> float:
    """The cost, or any figure above `limit` once it is plain that the cost is above it."""
    setup_cost = setup_time = holding = weights = 0.0
    for i in range(len(cycle.lots)):
        setup_cost += cycle.lots[i] * machine.setup_cost[i]
        setup_time += cycle.lots[i] * machine.setup_time[i]
        holding += machine.holding[i] / cycle.lots[i]
    for k in range(cycle.length[0]):
        weights += cycle.idle_weight[k]
    time = max(np.sqrt(2 * setup_cost / holding), setup_time / max(machine.free_share, 1e-300))
    idle = max(0.0, machine.free_share * time - setup_time)
    cycle.figures[CYCLE_TIME], cycle.figures[IDLE_SHARE] = time, idle / time
    cost = setup_cost / time + time * holding / 2  # with even lots: no timing is cheaper
    for _ in range(MOST_SWEEPS if cost <= limit else 0):
        before = cost
        holding, change = _sweep(machine, cycle, time, idle / weights)
        cost = (setup_cost + holding) / time
        if change < accuracy or cost - limit > 2 * abs(cost - before) + 0.3 * change * cost:
            break
    cycle.figures[COST] = cost
    return float(cost)


@kernel_step
def _sweep(machine: Machine, cycle: Cycle, time: float, idle: float) -> tuple[float, float]:
    """Go back through the cycle, so that each lot knows when its product is next made.

    For a product's last lot that is a guess, which each sweep improves. Returns the holding cost
    of a cycle, and the largest change of a guess.
    """
    for i in range(len(cycle.lots)):
        cycle.next_start[i] = time * (1 + cycle.first_start[i])
    start, holding, after = time, 0.0, cycle.sequence[0]
    for k in range(cycle.length[0] - 1, -1, -1):
        i = cycle.sequence[k]
        end = start - (machine.setup_time[after] + idle * cycle.idle_weight[k])
        cover = (cycle.next_start[i] - end) * (1 / (1 - machine.load[i]))
        cycle.starts[k] = cycle.next_start[i] = start = end - machine.load[i] * cover
        holding, after = holding + machine.holding[i] * cover**2 / 2, i
    # The cycle's time is known, so its slowest error can be taken out at once.
    stretch, change = time / (time - start), abs(start) / time
    for i in range(len(cycle.lots)):
        first_start = (cycle.next_start[i] - start) * stretch / time
        change = max(change, abs(first_start - cycle.first_start[i]))
        cycle.first_start[i] = first_start
    return holding * stretch**2, change


@kernel_step
def copy_cycle(target: Cycle, source: Cycle) -> None:
    target.length[0] = source.length[0]
    for k in range(source.length[0]):
        target.sequence[k], target.idle_weight[k] = source.sequence[k], source.idle_weight[k]
    for i in range(len(source.lots)):
        target.lots[i], target.first_start[i] = source.lots[i], source.first_start[i]
    for figure in range(len(source.figures)):
        target.figures[figure] = source.figures[figure]

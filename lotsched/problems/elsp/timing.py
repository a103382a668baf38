"""Timing a given sequence: by the paper's rule, and at its best."""

import numpy as np

from lotsched.core.arrays import Floats, Ints
from lotsched.problems.elsp.machine import Machine
from lotsched.problems.elsp.plan import Timing, next_of_same

MOST_STEPS, ACCURACY = 80, 1e-11
CENTRING, TO_BOUNDARY = 0.15, 0.99


def _linear_maps(machine: Machine, sequence: Ints) -> tuple[Floats, Floats]:
    """From the starts, with the cycle time as one more, to each lot's cover and its slack.

    The slack is the time from a run's end to the next run's start.
    """
    count, lots, following = len(sequence), np.arange(len(sequence)), next_of_same(sequence)
    covers = -np.eye(count, count + 1)
    covers[lots, following] += 1
    covers[:, -1] = following <= lots
    slacks = np.eye(count, count + 1, 1) - np.eye(count, count + 1)
    return covers, slacks - machine.load[sequence, None] * covers


def with_equal_idling(machine: Machine, sequence: Ints) -> Timing:
    """Section 4.3: the cycle time of even lots, idle time spread equally, and run times by (6)."""
    cycle = machine.even_cycle(np.bincount(sequence))
    setups = np.roll(machine.setup_time[sequence], -1)
    idle = (machine.free_share * cycle - setups.sum()) / len(sequence)
    _, slacks = _linear_maps(machine, sequence)
    # The first start is 0, and the last lot's equation follows from the others.
    starts = np.linalg.solve(slacks[:-1, 1:-1], (setups + idle - cycle * slacks[:, -1])[:-1])
    return Timing(sequence, np.append(0.0, starts), cycle)


def best_timing(machine: Machine, sequence: Ints) -> Timing:
    """By an interior-point method. With starts as shares of the cycle, and with the number of
    cycles in a unit of time, the cost is convex and the limits are linear.
    """
    first = with_equal_idling(machine, sequence)
    unit, cost = first.cycle_time, sum(first.costs(machine).values())
    setup_cost = machine.setup_cost[sequence].sum() / unit / cost
    holding = machine.holding[sequence] * unit / cost
    covers, slacks = _linear_maps(machine, sequence)
    # The unknowns are the starts but the first, then the rate of cycles, which must stay positive.
    setups = np.roll(machine.setup_time[sequence], -1) / unit
    limits = np.vstack(
        [np.column_stack([slacks[:, 1:-1], -setups]), np.eye(1, len(setups), len(setups) - 1)]
    )
    offsets = np.append(slacks[:, -1], 0.0)
    point = np.append(first.starts[1:] / unit, 1.0)
    room, prices = (limits @ point + offsets).clip(min=0.1 / len(offsets)), np.ones(len(offsets))
    for _ in range(MOST_STEPS):
        lengths = (covers[:, 1:-1] @ point[:-1] + covers[:, -1]) / point[-1]
        slopes = np.column_stack([covers[:, 1:-1], -lengths])
        gradient = np.append(
            slopes.T[:-1] @ (holding * lengths), setup_cost - holding @ lengths**2 / 2
        )
        excess = limits @ point + offsets - room
        if max(room @ prices, abs(excess).max()) < ACCURACY:
            break
        pull = (CENTRING * (room @ prices) / len(room) - prices * excess) / room
        curvature = (slopes.T * holding / point[-1]) @ slopes + (limits.T * prices / room) @ limits
        try:
            step = np.linalg.solve(curvature, limits.T @ pull - gradient)
        except np.linalg.LinAlgError:
            break
        room_step, price_step = (
            limits @ step + excess,
            pull - prices / room * (limits @ step) - prices,
        )
        steepest = max(
            (-room_step / room).max(), (-price_step / prices).max(), 2 * abs(step[-1]) / point[-1]
        )
        size = TO_BOUNDARY / max(steepest, TO_BOUNDARY)
        point, room, prices = (
            point + size * step,
            room + size * room_step,
            prices + size * price_step,
        )
    cycle = max(float(unit / point[-1]), machine.shortest_cycle(np.bincount(sequence)))
    best = Timing(sequence, np.append(0.0, point[:-1]) * cycle, cycle)
    is_valid = best.idle_times(machine).min() >= -10 * ACCURACY * cycle
    return best if is_valid and sum(best.costs(machine).values()) < cost * (1 - 1e-9) else first


def common_cycle(machine: Machine) -> Timing:
    """One lot of each product, with any idle time at the end."""
    cycle = machine.even_cycle(machine.one_lot_each())
    runs = machine.load * cycle
    return Timing(np.arange(len(runs)), (machine.setup_time + runs).cumsum() - runs, cycle)

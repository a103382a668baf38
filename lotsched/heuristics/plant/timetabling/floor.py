"""The shop floor while a timetable is generated: lines, stocks, and each resource's use over time.

The index j is a lot, k a line, c a watched stock and m a resource. Times are seconds.
"""

from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Bools, Floats, Floats2D, Ints, passed_by_reference
from lotsched.core.compiled import kernel_step
from lotsched.heuristics.plant.timetabling.tasks import NONE, Tasks

# These are the places in `Floor.sums`.
SCORE = 0
LATENESS = 1  # the part of the score that overtime may be used to lower
STEP_COUNT = 2
FAILED_LOT = 3
LACKING_STOCK = 4


@passed_by_reference
class Floor(NamedTuple):
    """The shop floor after some lots of the list have got their times."""

    sums: Floats
    free_from: Floats  # [line]
    state: Ints  # [line]: what it is set for
    last_period: Ints  # [line]: of its last lot
    taken: Floats  # [stock]: the point on the curve of its supply
    reserved: Floats  # [stock]: the part of that which is sold or thrown away
    arrival_counts: Ints  # [stock]
    arrival_times: Floats  # in order within each stock
    arrival_totals: Floats  # cumulative
    is_made: Bools  # whether a lot makes the arrival
    # The use of a resource is `levels[m, n]` from `changes[m, n]` until the next change.
    change_counts: Ints
    changes: Floats2D
    levels: Floats2D
    has_overtime: Bools  # [lot]: whether it has ever had extra overtime on this floor
    steps: Floats2D  # a lot, a piece, a start, an end and a quantity, as far as there are rows

    @classmethod
    def empty(cls, tasks: Tasks, steps: int = 0) -> "Floor":
        """Return the floor before any lot, with room to record so many steps."""
        stocks = tasks.stocks
        lines = len(tasks.initial_state)
        resources = len(tasks.amount)
        room = 4 * (len(tasks.calendars.opens) + 2 * tasks.lots.pieces.sum() + stocks.starts[-1])
        return cls(
            sums=np.array([0.0, 0.0, 0.0, NONE, NONE]),
            free_from=np.zeros(lines),
            state=tasks.initial_state.copy(),
            last_period=np.zeros(lines, dtype=np.int64),
            taken=np.zeros(len(stocks.item)),
            reserved=np.zeros(len(stocks.item)),
            arrival_counts=stocks.fixed_counts.copy(),
            arrival_times=stocks.fixed_times.copy(),
            arrival_totals=stocks.fixed_totals.copy(),
            is_made=np.zeros(len(stocks.fixed_times), dtype=bool),
            change_counts=np.ones(resources, dtype=np.int64),
            changes=np.zeros((resources, room + 4)),
            levels=np.zeros((resources, room + 4)),
            has_overtime=np.zeros(len(tasks.lots.route), dtype=bool),
            steps=np.zeros((steps, 5)),
        )


@kernel_step
def copy_floor(tasks: Tasks, source: Floor, target: Floor) -> None:
    """Make `target` equal to `source`, but for its records of overtime and steps."""
    for n in range(len(source.sums)):
        target.sums[n] = source.sums[n]
    for k in range(len(source.state)):
        target.free_from[k] = source.free_from[k]
        target.state[k] = source.state[k]
        target.last_period[k] = source.last_period[k]
    for c in range(len(source.taken)):
        target.taken[c] = source.taken[c]
        target.reserved[c] = source.reserved[c]
        target.arrival_counts[c] = source.arrival_counts[c]
        for n in range(tasks.stocks.starts[c], tasks.stocks.starts[c] + source.arrival_counts[c]):
            target.arrival_times[n] = source.arrival_times[n]
            target.arrival_totals[n] = source.arrival_totals[n]
            target.is_made[n] = source.is_made[n]
    for m in range(len(source.change_counts)):
        target.change_counts[m] = source.change_counts[m]
        for n in range(source.change_counts[m]):
            target.changes[m, n] = source.changes[m, n]
            target.levels[m, n] = source.levels[m, n]


@kernel_step
def with_crews(
    tasks: Tasks, floor: Floor, k: int, start: float, end: float, closes: float, seconds: float
) -> tuple[float, float]:
    """Return the first stretch from `start` on in which line k has all of its resources.

    It lasts at most so many seconds, and ends by the time that the line closes.
    """
    m = 0
    while m < len(tasks.amount) and start < closes:
        most = tasks.amount[m] * (1 + 1e-9) - tasks.use[m, k]
        if tasks.use[m, k] > 0:
            n = _change_at(floor, m, start)
            if floor.levels[m, n] > most:
                while floor.levels[m, n] > most:
                    n += 1
                start = floor.changes[m, n]
                end = min(closes, start + seconds)
                m = 0  # The other resources may be taken at the new start.
                continue
            while n < floor.change_counts[m] and floor.changes[m, n] < end:
                end = floor.changes[m, n] if floor.levels[m, n] > most else end
                n += 1
        m += 1
    return start, end


@kernel_step
def _change_at(floor: Floor, m: int, time: float) -> int:
    """Return the last change in the use of resource m up to that time, which is seldom far back."""
    n = floor.change_counts[m] - 1
    while n and floor.changes[m, n] > time:
        n -= 1
    return int(n)


@kernel_step
def book(tasks: Tasks, floor: Floor, k: int, start: float, end: float) -> bool:
    """Take line k's resources for a stretch, and return whether there was room to note that."""
    for m in range(len(tasks.amount)):
        if tasks.use[m, k] > 0 and end > start:
            if floor.change_counts[m] + 2 > floor.changes.shape[1]:
                return False
            first = _split(floor, m, start)
            for n in range(first, _split(floor, m, end)):
                floor.levels[m, n] += tasks.use[m, k]
    return True


@kernel_step
def _split(floor: Floor, m: int, time: float) -> int:
    """Return the place of the change at that very time, which is added if there is none."""
    before = _change_at(floor, m, time)
    if floor.changes[m, before] == time:
        return before
    for n in range(floor.change_counts[m], before, -1):
        floor.changes[m, n] = floor.changes[m, n - 1]
        floor.levels[m, n] = floor.levels[m, n - 1]
    floor.changes[m, before + 1] = time
    floor.change_counts[m] += 1
    return before + 1


@kernel_step
def record(floor: Floor, j: int, piece: int, start: float, end: float, quantity: float) -> None:
    """Count a step, and note it if there is room."""
    n = int(floor.sums[STEP_COUNT])
    floor.sums[STEP_COUNT] += 1
    if n < len(floor.steps):
        floor.steps[n, 0] = j
        floor.steps[n, 1] = piece
        floor.steps[n, 2] = start
        floor.steps[n, 3] = end
        floor.steps[n, 4] = quantity

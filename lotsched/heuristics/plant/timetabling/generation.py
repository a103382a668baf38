"""The serial schedule generation scheme, which turns a priority list of lots into clock times.

The scheme is that of project scheduling (Kolisch, "Serial and parallel resource-constrained project
scheduling methods revisited"), with calendars, preemption and stocks. Each lot in turn follows the
last one on its line, in the earliest time that its shifts, its crews and its components allow.

A lot takes its components from where the lots before it in the list stopped, on the curve of
cumulative supply. All that has been taken at any moment then lies below the point that the last
started of those lots has reached, so no stock is ever negative. Where the lots before it do not
make enough, the next one that does is moved ahead of it. So every list gives a valid timetable.

The score adds up lateness, and with far smaller weights overtime, setups and the distance from the
plan's times. Its unit is an hour of a late lot. The index j is a lot, k a line and c a watched
stock.
"""

from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Bools, Floats, Ints, passed_by_reference
from lotsched.core.compiled import kernel, kernel_step
from lotsched.heuristics.plant.timetabling.floor import (
    FAILED_LOT,
    LACKING_STOCK,
    LATENESS,
    SCORE,
    Floor,
    book,
    record,
    with_crews,
)
from lotsched.heuristics.plant.timetabling.tasks import NONE, Tasks
from lotsched.problems.plant.clock_time import DAY, HOUR

LATE_LOT = 0.5  # for any late lot, beside its hours
DAY_LATE = 0.2  # the share by which that rises with each day
FOR_ORDERS = 1.5  # the factor on a late lot that serves an order
DELAYED_ORDER = 10.0  # for a lot that delays an order, and again for each day
LONG_WAIT = 0.3  # for using a batch after its shelf life, and again for each day
OVERTIME_HOUR = 0.12
CALL_IN = 0.1  # for each step in such overtime, so that nobody comes in for a few minutes
TYPICAL_SETUP = 0.04
PAUSE = 0.008  # for a run that waits while its line is open
HOUR_FROM_PLAN = 0.001

SLIVER = 0.1  # seconds: less is the rounding of a line that the plan fills exactly
SHORTEST_STEP = 600.0  # seconds: no run begins or resumes for less, unless that finishes it
SHORTEST_BEFORE_CLOSING = 60.0  # the same at the end of a shift, where time is scarcer
SETUP = -1  # stands for the piece of a step that is a setup


@passed_by_reference
class Priorities(NamedTuple):
    """A solution, from which `generate` makes a timetable."""

    order: Ints  # the lots
    # By lot, how early it may be. At 2n it may begin n periods before its own, and at 2n + 1 its
    # setup one more.
    head_start: Ints
    uses_overtime: Bools  # by lot, whether it may use overtime that the plan does not have


@kernel
def generate(tasks: Tasks, priorities: Priorities, floor: Floor, first: int, end: int) -> float:
    """Give times to the lots in the places from `first` to before `end`, and return the score."""
    for place in range(first, end):
        if not schedule_next(tasks, priorities, floor, place):
            return np.inf
    return float(floor.sums[SCORE])


@kernel_step
def schedule_next(tasks: Tasks, priorities: Priorities, floor: Floor, place: int) -> bool:
    """Give times to the lot in this place, or to one that it needs. Return whether that worked."""
    lots = tasks.lots
    order = priorities.order
    while True:
        c = _lacking_stock(tasks, floor, order[place])
        if c == NONE:
            break
        source = place + 1
        while source < len(order) and lots.stock[order[source]] != c:
            source += 1
        if source == len(order):
            floor.sums[FAILED_LOT] = order[place]
            floor.sums[LACKING_STOCK] = c
            return False
        move_in_list(order, source, place)
    j = order[place]
    k = lots.line[j]
    t = lots.period[j]
    calendar = 2 * k + priorities.uses_overtime[j]
    head_start = priorities.head_start[j]

    state = floor.state[k]
    is_frozen = max(t, floor.last_period[k]) <= tasks.first_open
    if not (tasks.carry_over or t == floor.last_period[k] or is_frozen):
        state = tasks.blank_state[k]
    time = max(floor.free_from[k], tasks.edges[max(0, t - (head_start + 1) // 2)])
    seconds = tasks.change_seconds[state, lots.slot[j]]
    if seconds > 0:
        time = _occupy(tasks, floor, j, SETUP, calendar, time, seconds, 0.0)
    floor.sums[SCORE] += TYPICAL_SETUP * tasks.change_effort[state, lots.slot[j]]

    end = _run(tasks, floor, j, calendar, max(time, tasks.edges[max(0, t - head_start // 2)]))
    if end == np.inf:
        floor.sums[FAILED_LOT] = j
        return False
    floor.free_from[k] = end
    floor.state[k] = lots.route[j]
    floor.last_period[k] = t
    lateness = _lateness(tasks, j, end)
    distance = abs(end - lots.seconds[j] - lots.planned_start[j]) / HOUR
    floor.sums[LATENESS] += lateness
    floor.sums[SCORE] += lateness + HOUR_FROM_PLAN * distance
    return True


@kernel_step
def move_in_list(order: Ints, source: int, target: int) -> None:
    """Move the entry in one place to another, and shift those between."""
    moved = order[source]
    step = 1 if target > source else -1
    for place in range(source, target, step):
        order[place] = order[place + step]
    order[target] = moved


@kernel_step
def _lateness(tasks: Tasks, j: int, end: float) -> float:
    lots = tasks.lots
    late = end - tasks.edges[lots.period[j] + 1]
    if late <= SLIVER:
        return 0.0
    lateness = (LATE_LOT + lots.seconds[j] / HOUR) * (1 + DAY_LATE * late / DAY)
    if lots.order_deadline[j] < np.inf:
        lateness *= FOR_ORDERS
    if end > lots.order_deadline[j]:
        lateness += DELAYED_ORDER * (1 + (end - lots.order_deadline[j]) / DAY)
    return float(lateness)


@kernel_step
def _lacking_stock(tasks: Tasks, floor: Floor, j: int) -> int:
    """Return a stock of which the lots so far leave too little for lot j, or `NONE`."""
    needs = tasks.needs
    for need in range(tasks.lots.need_starts[j], tasks.lots.need_starts[j + 1]):
        c = needs.stock[need]
        count = floor.arrival_counts[c]
        supply = floor.arrival_totals[tasks.stocks.starts[c] + count - 1] if count else 0.0
        wanted = needs.per_unit[need] * tasks.lots.quantity[j]
        if floor.taken[c] + max(0.0, needs.reserved[need] - floor.reserved[c]) + wanted > supply:
            return int(c)
    return NONE


@kernel_step
def _run(tasks: Tasks, floor: Floor, j: int, calendar: int, time: float) -> float:
    """Run lot j from that time on, as its components come, and return when it ends."""
    lots = tasks.lots
    needs = tasks.needs
    own = range(lots.need_starts[j], lots.need_starts[j + 1])
    for need in own:
        c = needs.stock[need]
        floor.taken[c] += max(0.0, needs.reserved[need] - floor.reserved[c])
        floor.reserved[c] = max(floor.reserved[c], needs.reserved[need])
    pace = lots.seconds[j] / lots.quantity[j]
    size = lots.quantity[j] / lots.pieces[j]
    least = size if lots.in_batches[j] or pace * size <= SHORTEST_STEP else SHORTEST_STEP / pace
    for piece in range(lots.pieces[j]):
        left = size
        while left > 0 and time < np.inf:
            ready, possible = _ready_for(tasks, floor, j, min(left, least))
            quantity = left if possible >= left * (1 - 1e-9) else possible
            if ready > time and (piece or left < size):
                floor.sums[SCORE] += PAUSE
            time = _occupy(
                tasks, floor, j, piece, calendar, max(time, ready), pace * quantity, quantity
            )
            for need in own:
                used_at = time - pace * quantity * lots.in_batches[j]
                _take(tasks, floor, needs.stock[need], needs.per_unit[need] * quantity, used_at)
            left -= quantity
        if lots.stock[j] != NONE and time < np.inf:
            _arrive(tasks, floor, j, time)
    return time


@kernel_step
def _ready_for(tasks: Tasks, floor: Floor, j: int, quantity: float) -> tuple[float, float]:
    """Return when the components for so much of lot j are there, and for how much they are then."""
    needs = tasks.needs
    ready = 0.0
    possible = np.inf
    for need in range(tasks.lots.need_starts[j], tasks.lots.need_starts[j + 1]):
        c = needs.stock[need]
        n = _arrival_reaching(tasks, floor, c, floor.taken[c] + needs.per_unit[need] * quantity)
        ready = max(ready, floor.arrival_times[n])
        possible = min(possible, (floor.arrival_totals[n] - floor.taken[c]) / needs.per_unit[need])
    return ready, max(possible, quantity)


@kernel_step
def _arrival_reaching(tasks: Tasks, floor: Floor, c: int, level: float) -> int:
    """Return the place of the first arrival with which the supply reaches a level."""
    first = tasks.stocks.starts[c]
    n = first + floor.arrival_counts[c] - 1
    while n > first and floor.arrival_totals[n - 1] >= level:
        n -= 1
    return int(n)


@kernel_step
def _take(tasks: Tasks, floor: Floor, c: int, quantity: float, time: float) -> None:
    """Take from a stock, and charge for it if the oldest of that has waited too long."""
    if tasks.stocks.shelf_seconds[c] < time < np.inf:
        n = _arrival_reaching(tasks, floor, c, floor.taken[c] + 1e-3 * quantity)
        excess = time - floor.arrival_times[n] - tasks.stocks.shelf_seconds[c]
        if floor.is_made[n] and excess > 0:
            floor.sums[SCORE] += LONG_WAIT * (1 + excess / DAY)
    floor.taken[c] += quantity


@kernel_step
def _arrive(tasks: Tasks, floor: Floor, j: int, time: float) -> None:
    """Add a piece of lot j, which is finished at that time, to the supply of its stock."""
    lots = tasks.lots
    c = lots.stock[j]
    if lots.lead_periods[j]:
        t = _first_above(tasks.edges, 0, len(tasks.edges), time - SLIVER) - 1
        t = max(t, 0) + lots.lead_periods[j]
        time = tasks.edges[t] if t < len(tasks.edges) else np.inf
    time += lots.lead_seconds[j]
    quantity = lots.output[j] / lots.pieces[j]
    first = tasks.stocks.starts[c]
    n = first + floor.arrival_counts[c]
    while n > first and floor.arrival_times[n - 1] > time:
        floor.arrival_times[n] = floor.arrival_times[n - 1]
        floor.arrival_totals[n] = floor.arrival_totals[n - 1] + quantity
        floor.is_made[n] = floor.is_made[n - 1]
        n -= 1
    floor.arrival_times[n] = time
    floor.arrival_totals[n] = quantity + (floor.arrival_totals[n - 1] if n > first else 0.0)
    floor.is_made[n] = True
    floor.arrival_counts[c] += 1


@kernel_step
def _occupy(
    tasks: Tasks,
    floor: Floor,
    j: int,
    piece: int,
    calendar: int,
    time: float,
    seconds: float,
    quantity: float,
) -> float:
    """Book the earliest free seconds of lot j's line from that time on, and return their end.

    It is infinite if the calendar has too few.
    """
    calendars = tasks.calendars
    k = tasks.lots.line[j]
    last = calendars.starts[calendar + 1]
    window = _first_above(calendars.closes, calendars.starts[calendar], last, time)
    left = seconds
    while window < last:
        start = max(time, calendars.opens[window])
        closes = calendars.closes[window]
        start, end = with_crews(tasks, floor, k, start, min(closes, start + left), closes, left)
        is_last = end - start >= left - SLIVER
        is_between_others = end < closes and not is_last
        shortest = SHORTEST_STEP if is_between_others else SHORTEST_BEFORE_CLOSING * (not is_last)
        if start < closes and end - start >= shortest:
            if not book(tasks, floor, k, start, end):
                break
            floor.sums[SCORE] += PAUSE * is_between_others
            if calendars.is_extra[window]:
                floor.has_overtime[j] = True
                floor.sums[SCORE] += CALL_IN + OVERTIME_HOUR * (end - start) / HOUR
            share = (left if is_last else end - start) / seconds if seconds else 1.0
            record(floor, j, piece, start, end, quantity * share)
            if is_last:
                return end
            left -= end - start
        time = max(start, end)
        while window < last and calendars.closes[window] <= time + SLIVER:
            window += 1
    return np.inf


@kernel_step
def _first_above(values: Floats, low: int, high: int, limit: float) -> int:
    """Return the first place from `low` on whose value is above the limit, or else `high`."""
    while low < high:
        middle = (low + high) // 2
        if values[middle] > limit:
            high = middle
        else:
            low = middle + 1
    return low

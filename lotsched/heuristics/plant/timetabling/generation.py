"""The serial schedule generation scheme, which turns a priority list of lots into clock times.

The scheme is that of project scheduling (Kolisch, "Serial and parallel resource-constrained project
scheduling methods revisited"), with calendars, preemption and stocks. Each lot in turn follows the
last one on its line, in the earliest time that its shifts, its crews and its components allow.

A lot takes its components from where the lots before it in the list stopped, on the curve of
cumulative supply. All that has been taken at any moment then lies below the point that the last
started of those lots has reached, so no stock is ever negative. Where the lots before it do not
make enough, the next one that does is moved ahead of it. So every list gives a valid timetable.

The score adds up lateness, and with far smaller weights overtime, setups and the distance from the
plan's times. Its unit is an hour of a late lot. The index j is a lot, k a line, c a watched stock
and m a resource.
"""

from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Bools, Floats, Floats2D, Ints, passed_by_reference
from lotsched.core.compiled import kernel, kernel_step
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

# These are the places in `Floor.sums`.
SCORE = 0
LATENESS = 1  # the part of the score that overtime may be used to lower
STEP_COUNT = 2
FAILED_LOT = 3
LACKING_STOCK = 4


@passed_by_reference
class Priorities(NamedTuple):
    """A solution, from which `generate` makes a timetable."""

    order: Ints  # the lots
    # By lot, how early it may be. At 2n it may begin n periods before its own, and at 2n + 1 its
    # setup one more.
    head_start: Ints
    uses_overtime: Bools  # by lot, whether it may use overtime that the plan does not have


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


@kernel
def generate(tasks: Tasks, priorities: Priorities, floor: Floor, first: int, end: int) -> float:
    """Give times to the lots in the places from `first` to before `end`, and return the score."""
    for place in range(first, end):
        if not schedule_next(tasks, priorities, floor, place):
            return np.inf
    return float(floor.sums[SCORE])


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
        start, end = _with_crews(tasks, floor, k, start, min(closes, start + left), closes, left)
        is_last = end - start >= left - SLIVER
        is_between_others = end < closes and not is_last
        shortest = SHORTEST_STEP if is_between_others else SHORTEST_BEFORE_CLOSING * (not is_last)
        if start < closes and end - start >= shortest:
            if not _book(tasks, floor, k, start, end):
                break
            floor.sums[SCORE] += PAUSE * is_between_others
            if calendars.is_extra[window]:
                floor.has_overtime[j] = True
                floor.sums[SCORE] += CALL_IN + OVERTIME_HOUR * (end - start) / HOUR
            share = (left if is_last else end - start) / seconds if seconds else 1.0
            _record(floor, j, piece, start, end, quantity * share)
            if is_last:
                return end
            left -= end - start
        time = max(start, end)
        while window < last and calendars.closes[window] <= time + SLIVER:
            window += 1
    return np.inf


@kernel_step
def _with_crews(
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
def _book(tasks: Tasks, floor: Floor, k: int, start: float, end: float) -> bool:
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
def _record(floor: Floor, j: int, piece: int, start: float, end: float, quantity: float) -> None:
    n = int(floor.sums[STEP_COUNT])
    floor.sums[STEP_COUNT] += 1
    if n < len(floor.steps):
        floor.steps[n, 0] = j
        floor.steps[n, 1] = piece
        floor.steps[n, 2] = start
        floor.steps[n, 3] = end
        floor.steps[n, 4] = quantity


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

"""Random changes to where items are ready and which setups are carried over."""

from lotsched.core.arrays import Bools
from lotsched.core.compiled import kernel_step
from lotsched.heuristics.clspsc.schedule import Changes, Schedule, note_change
from lotsched.heuristics.drawing import Rng, below
from lotsched.problems.clspsc.plant import NOTHING, Plant

LONGEST_STRETCH = 12  # periods that one move may change
PARTNER_DRAWS = 6  # tries at finding an item that fits a move
PATTERN_SHARE = 0.4  # of the moves
ONE_MORE_PATTERN = 0.5  # the chance that another item follows, which may even out the loads


@kernel_step
def make_random_move(
    plant: Plant, schedule: Schedule, changes: Changes, patterns: Bools, rng: Rng
) -> None:
    items = len(schedule.ready)
    first, end = changes.window[0], changes.window[1]
    item, t = below(rng, items), first + below(rng, end - first)
    kind = rng.random()
    if rng.random() < PATTERN_SHARE:
        _follow_pattern(schedule, changes, patterns, item, t, rng)
        while rng.random() < ONE_MORE_PATTERN:
            _follow_pattern(schedule, changes, patterns, below(rng, items), t, rng)
    elif kind < 0.08:
        _set_ready(schedule, changes, item, t, not schedule.ready[item, t])
    elif kind < 0.40:
        _shift_lot(schedule, changes, item, t, kind < 0.25, rng)
    elif kind < 0.55:
        _respace_lots(schedule, changes, item, t, rng)
    elif kind < 0.65:
        _slide_lots(schedule, changes, item, t, rng)
    elif kind < 0.85 or not plant.carry_over:
        _swap_lots(schedule, changes, item, below(rng, items), t, rng)
    elif t > first:
        _take_over_carry(schedule, changes, item, t, rng)
    if plant.carry_over:
        for border in range(first + 1, end):
            if schedule.carried_in[border] == NOTHING:
                _fill_vacant_carry(schedule, changes, border, rng)


@kernel_step
def _stretch_end(schedule: Schedule, start: int, rng: Rng) -> int:
    return min(len(schedule.load), start + 2 + below(rng, LONGEST_STRETCH - 1))


@kernel_step
def _set_ready(schedule: Schedule, changes: Changes, item: int, t: int, ready: bool) -> None:
    """Every move edits through here, which drops the carry-overs that lose their footing."""
    is_initial_item = t == 0 and schedule.carried_in[0] == item
    is_outside = not changes.window[0] <= t < changes.window[1]
    if schedule.ready[item, t] == ready or is_initial_item or is_outside:
        return
    note_change(changes, item)
    schedule.ready[item, t] = ready
    schedule.ready_count[t] += 1 if ready else -1
    for border in (t, t + 1):
        if schedule.carried_in[border] == item:
            schedule.carried_in[border] = NOTHING


@kernel_step
def _shift_lot(
    schedule: Schedule, changes: Changes, item: int, t: int, exchange: bool, rng: Rng
) -> None:
    """Move the item's lot at or before `t`; with `exchange`, another lot moves the other way."""
    while t > 0 and not schedule.ready[item, t]:
        t -= 1
    target = t + (1 if rng.random() < 0.8 else 2) * (1 if rng.random() < 0.5 else -1)
    if not 0 <= target < len(schedule.load):
        return
    if exchange:
        for _ in range(PARTNER_DRAWS):
            partner = below(rng, len(schedule.ready))
            if schedule.ready[partner, target] and not schedule.ready[partner, t]:
                _set_ready(schedule, changes, partner, target, False)
                _set_ready(schedule, changes, partner, t, True)
                break
    _set_ready(schedule, changes, item, t, False)
    _set_ready(schedule, changes, item, target, True)


@kernel_step
def _respace_lots(schedule: Schedule, changes: Changes, item: int, start: int, rng: Rng) -> None:
    """Spread one lot more, one fewer or as many evenly between two of the item's lots."""
    periods = len(schedule.load)
    end = _stretch_end(schedule, start, rng)
    while start > 0 and not schedule.ready[item, start]:
        start -= 1
    while end < periods and not schedule.ready[item, end]:
        end += 1
    lots = below(rng, 3) - 1
    for t in range(start + 1, end):
        lots += schedule.ready[item, t]
    spacing = (end - start) / (max(lots, 0) + 1)
    due = start + spacing
    offset = rng.random()
    for t in range(start + 1, end):
        ready = lots > 0 and t >= int(due + offset)
        _set_ready(schedule, changes, item, t, ready)
        if ready:
            lots, due, offset = lots - 1, due + spacing, rng.random()


@kernel_step
def _follow_pattern(
    schedule: Schedule, changes: Changes, patterns: Bools, item: int, t: int, rng: Rng
) -> None:
    """Take over one of the item's good plans, between the lots around `t` that both have."""
    pattern, periods = below(rng, patterns.shape[1]), len(schedule.load)
    start, end = t, t + 1
    while start > 0 and not (schedule.ready[item, start] and patterns[item, pattern, start]):
        start -= 1
    while end < periods and not (schedule.ready[item, end] and patterns[item, pattern, end]):
        end += 1
    for period in range(start, end):
        _set_ready(schedule, changes, item, period, patterns[item, pattern, period])


@kernel_step
def _slide_lots(schedule: Schedule, changes: Changes, item: int, start: int, rng: Rng) -> None:
    """Move all of the item's lots in a stretch of time one period earlier or later."""
    end = _stretch_end(schedule, start, rng)
    first, last, step = (start, end - 1, 1) if rng.random() < 0.5 else (end - 1, start, -1)
    for t in range(first, last, step):
        _set_ready(schedule, changes, item, t, schedule.ready[item, t + step])
    _set_ready(schedule, changes, item, last, False)


@kernel_step
def _swap_lots(
    schedule: Schedule, changes: Changes, item: int, partner: int, start: int, rng: Rng
) -> None:
    """Let two items trade their periods in a stretch of time."""
    end = start + 1 if rng.random() < 0.15 else _stretch_end(schedule, start, rng)
    for t in range(start, end):
        was_ready = schedule.ready[item, t]
        _set_ready(schedule, changes, item, t, schedule.ready[partner, t])
        _set_ready(schedule, changes, partner, t, was_ready)


@kernel_step
def _take_over_carry(
    schedule: Schedule, changes: Changes, item: int, border: int, rng: Rng
) -> None:
    """Carry `item` into the period `border`. The item that it displaces may give up a side."""
    displaced = schedule.carried_in[border]
    if displaced == item:
        return
    if displaced != NOTHING:
        note_change(changes, displaced)
        if rng.random() < 0.85:
            _set_ready(schedule, changes, displaced, border - below(rng, 2), False)
    if not (schedule.ready[item, border - 1] or schedule.ready[item, border]):
        # Rather than add a lot, bring in one from next door.
        neighbour = border - 2 if rng.random() < 0.5 else border + 1
        if 0 <= neighbour < len(schedule.load):
            _set_ready(schedule, changes, item, neighbour, False)
    _carry(schedule, changes, item, border)


@kernel_step
def _fill_vacant_carry(schedule: Schedule, changes: Changes, border: int, rng: Rng) -> None:
    """Carry an item that is ready on both sides, or else on one: neither adds a setup."""
    items = len(schedule.ready)
    first = below(rng, items)
    chosen, most_sides = NOTHING, 0
    for k in range(items):
        item = first + k if first + k < items else first + k - items
        sides = int(schedule.ready[item, border - 1]) + int(schedule.ready[item, border])
        if schedule.carried_in[border - 1] == item and schedule.ready_count[border - 1] > 1:
            continue
        if schedule.carried_in[border + 1] == item and schedule.ready_count[border] > 1:
            continue
        if sides > most_sides:
            chosen, most_sides = item, sides
    if chosen != NOTHING:
        _carry(schedule, changes, chosen, border)


@kernel_step
def _carry(schedule: Schedule, changes: Changes, item: int, border: int) -> None:
    note_change(changes, item)
    _set_ready(schedule, changes, item, border - 1, True)
    _set_ready(schedule, changes, item, border, True)
    schedule.carried_in[border] = item

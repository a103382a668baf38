"""Simulated annealing over a timetable's priority list, within a window of places.

A move puts a lot, or a block of one family, elsewhere in the list, lets a lot begin earlier or
later, or allows or forbids it overtime. The lots before the window keep their times, so each trial
is generated from there on. It is given up as soon as it has fallen clearly behind the current list
after the places that the move changed. The index j is a lot.
"""

from typing import NamedTuple

from lotsched.core.arrays import Floats, passed_by_reference
from lotsched.core.compiled import kernel, kernel_step
from lotsched.heuristics.plant.timetabling.floor import SCORE, Floor, copy_floor
from lotsched.heuristics.plant.timetabling.generation import (
    Priorities,
    move_in_list,
    schedule_next,
)
from lotsched.heuristics.plant.timetabling.tasks import NONE, Tasks
from lotsched.heuristics.sampling import Rng, allowed_rise, below

# A uniform draw selects the first kind of move whose cumulative probability is above it.
HEAD_START = 0.12
OVERTIME = 0.17
TO_OWN_FAMILY = 0.37
BLOCK = 0.52
FAR = 0.56  # What is left over goes to moves within reach.
FOLLOWING_CHANCE = 0.7  # that a moved lot may begin as early as the lots around its new place
MOST_HEAD_START = 9
LONGEST_BLOCK = 6


@passed_by_reference
class Workspace(NamedTuple):
    """The scratch space of one annealer."""

    trial: Priorities
    before_window: Floor
    floor: Floor
    scores: Floats  # [place]: the current list's score up to there
    trial_scores: Floats


@kernel
def anneal(
    tasks: Tasks,
    current: Priorities,
    empty: Floor,
    space: Workspace,
    rng: Rng,
    window: tuple[int, int],
    reach: int,
    count: int,
    temperature: float,
) -> float:
    """Try `count` moves of the lots in a window of places, and return the list's score.

    Args:
        current: A list that gives a timetable. It is changed in place.
        empty: The floor before any lot.
        reach: How many places a lot usually moves at most, and how far its effects are followed.
    """
    first, end = window
    size = len(current.order)
    copy_floor(tasks, empty, space.before_window)
    for place in range(first):
        schedule_next(tasks, current, space.before_window, place)
    copy_floor(tasks, space.before_window, space.floor)
    for place in range(first, size):
        schedule_next(tasks, current, space.floor, place)
        space.scores[place] = space.floor.sums[SCORE]
    for _ in range(count):
        _copy_priorities(current, space.trial)
        last = _move(tasks, space.trial, rng, first, first + below(rng, end - first), reach)
        if last != NONE and _is_accepted(
            tasks, space, first, last + reach, allowed_rise(rng, temperature)
        ):
            _copy_priorities(space.trial, current)
            for place in range(first, size):
                space.scores[place] = space.trial_scores[place]
    return float(space.scores[size - 1])


@kernel_step
def _copy_priorities(source: Priorities, target: Priorities) -> None:
    for n in range(len(source.order)):
        target.order[n] = source.order[n]
        target.head_start[n] = source.head_start[n]
        target.uses_overtime[n] = source.uses_overtime[n]


@kernel_step
def _is_accepted(tasks: Tasks, space: Workspace, first: int, judged_from: int, rise: float) -> bool:
    """Generate the trial, and return whether its score is at most `rise` above the current one."""
    size = len(space.scores)
    copy_floor(tasks, space.before_window, space.floor)
    for place in range(first, size):
        if not schedule_next(tasks, space.trial, space.floor, place):
            return False
        space.trial_scores[place] = space.floor.sums[SCORE]
        compared = space.scores[place if place >= judged_from else size - 1]
        if space.trial_scores[place] > compared + rise:
            return False
    return True


@kernel_step
def _move(tasks: Tasks, trial: Priorities, rng: Rng, first: int, source: int, reach: int) -> int:
    """Change the lot in the place `source`. Return the last place that changed, or `NONE`."""
    lots = tasks.lots
    order = trial.order
    j = order[source]
    draw = rng.random()
    if draw < HEAD_START:
        before = trial.head_start[j]
        most = min(MOST_HEAD_START, 2 * lots.period[j], before + 2)
        trial.head_start[j] = below(rng, most + 1)
        return source if trial.head_start[j] != before else NONE
    if draw < OVERTIME:
        return _switch_overtime(tasks, trial, rng, source)

    distance = 1 + below(rng, 4 * reach if BLOCK <= draw < FAR else 1 + below(rng, 2 * reach))
    target = source + (distance if rng.random() < 0.5 else -distance)
    target = min(max(target, first), len(order) - 1)
    if draw < TO_OWN_FAMILY:
        step = 1 if target > source else -1
        while first <= target < len(order) and lots.family[order[target]] != lots.family[j]:
            target += step
        target -= step * below(rng, 2)
    if target == source or not first <= target < len(order):
        return NONE
    follows = rng.random() < FOLLOWING_CHANCE
    last = max(source, target)
    for _ in range(2 + below(rng, LONGEST_BLOCK - 1) if TO_OWN_FAMILY <= draw < BLOCK else 1):
        moved = order[source]
        if follows:
            _follow(tasks, trial, moved, order[target])
        move_in_list(order, source, target)
        is_later = target > source
        source = _next_on_line(tasks, trial, moved, source + (not is_later), source + reach)
        if source == NONE or lots.family[order[source]] != lots.family[j]:
            break
        if is_later and source >= target:
            break
        target += not is_later
        last = max(last, source)
    return last


@kernel_step
def _follow(tasks: Tasks, trial: Priorities, j: int, neighbour: int) -> None:
    """Let lot j begin as early as another one may."""
    periods_later = tasks.lots.period[j] - tasks.lots.period[neighbour]
    head_start = trial.head_start[neighbour] + 2 * periods_later
    trial.head_start[j] = min(max(head_start, 0), MOST_HEAD_START)


@kernel_step
def _next_on_line(tasks: Tasks, trial: Priorities, j: int, first: int, end: int) -> int:
    """Return the first place in that range with a lot on the line of lot j, or `NONE`."""
    for place in range(first, min(end, len(trial.order))):
        if tasks.lots.line[trial.order[place]] == tasks.lots.line[j]:
            return place
    return NONE


@kernel_step
def _switch_overtime(tasks: Tasks, trial: Priorities, rng: Rng, place: int) -> int:
    """Allow or forbid overtime to a lot and a few after it on its line, and return the last."""
    j = trial.order[place]
    starts = tasks.calendars.starts
    calendar = 2 * tasks.lots.line[j]
    if starts[calendar + 2] - starts[calendar + 1] == starts[calendar + 1] - starts[calendar]:
        return NONE
    is_allowed = not trial.uses_overtime[j]
    last = place
    for _ in range(1 + below(rng, LONGEST_BLOCK)):
        if place != NONE:
            trial.uses_overtime[trial.order[place]] = is_allowed
            last = place
            place = _next_on_line(tasks, trial, j, place + 1, len(trial.order))
    return last

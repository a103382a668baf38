"""The search for a timetable: a list schedule in the plan's order, improved by annealing.

Each core anneals its own copy of the priority list, in sweeps over windows of places, and after
each sweep all go on from the best of them. The temperature falls with the share of the time or of
the moves that is used, so a small timetable does not wait for its time limit. A last pass takes
away all overtime that lowers no lateness. The search proves nothing.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from functools import partial
from typing import NamedTuple

import numpy as np

from lotsched.core.clock import Clock
from lotsched.core.errors import SolveError
from lotsched.heuristics.plant.timetabling.annealing import Workspace, anneal
from lotsched.heuristics.plant.timetabling.floor import (
    FAILED_LOT,
    LACKING_STOCK,
    LATENESS,
    STEP_COUNT,
    Floor,
)
from lotsched.heuristics.plant.timetabling.generation import (
    SETUP,
    Priorities,
    generate,
)
from lotsched.heuristics.plant.timetabling.tasks import NONE, Tasks
from lotsched.heuristics.sampling import Rng
from lotsched.problems.plant.clock_time import WallClock
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.timetable import Step

KERNELS = (generate, anneal)
HOTTEST = 0.6
COLDEST = 0.004
MOVES_PER_LOT = 5_000  # in all, on each core
SWEEP_MOVES = 4  # for each lot, in one sweep
REACH = (6, 40)  # the limits on the places that a lot moves, which are about a period's lots
MOST_CORES = 8
GRACE_SECONDS = 1.0  # for the last pass, after the clock has run out


class _Scored(NamedTuple):
    score: float
    priorities: Priorities


def find_steps(
    instance: PlantInstance,
    tasks: Tasks,
    wall_clock: WallClock,
    rng: Rng,
    cores: int,
    clock: Clock,
    is_interrupted: Callable[[], bool],
) -> list[Step]:
    """Return the steps of the best timetable that is found in the clock's time.

    Raises:
        SolveError: Some lot can get no time at all.
    """
    if not len(tasks.lots.route):
        return []
    best = _first_list(instance, tasks)
    best = _annealed(tasks, best, rng.spawn(min(cores, MOST_CORES)), clock, is_interrupted)
    priorities = _with_least_overtime(tasks, best.priorities, clock)
    return list(_steps(instance, tasks, wall_clock, priorities))


def _generated(tasks: Tasks, priorities: Priorities, steps: int = 0) -> tuple[float, Floor]:
    floor = Floor.empty(tasks, steps)
    return generate(tasks, priorities, floor, 0, len(priorities.order)), floor


def _first_list(instance: PlantInstance, tasks: Tasks) -> _Scored:
    """Return the best of a few lists in the plan's order."""
    lots = tasks.lots
    count = len(lots.route)
    order = np.lexsort((lots.planned_start, lots.period))
    tried = []
    for head_start in (0, 2):
        for uses_overtime in (False, True):
            own = Priorities(
                order.copy(), np.full(count, head_start), np.full(count, uses_overtime)
            )
            score, floor = _generated(tasks, own)
            tried.append(_Scored(score, own))
    best = min(tried, key=lambda each: each.score)
    if best.score < np.inf:
        return best
    j = int(floor.sums[FAILED_LOT])
    route = instance.numbers.route_rows[lots.route[j]]
    cause = f"line {route.line} has too few hours for it, even after the last period"
    if (c := int(floor.sums[LACKING_STOCK])) != NONE:
        component = instance.items[tasks.stocks.item[c]].item
        cause = f"the stock, the deliveries and the plan's lots have too little {component} for it"
    raise SolveError(
        f"No timetable was found. The lot of {lots.quantity[j]:.10g} of {route.item} on line "
        f"{route.line} in period {instance.periods[lots.period[j]].period} gets no time: {cause}."
    )


def _annealed(
    tasks: Tasks, best: _Scored, rngs: list[Rng], clock: Clock, is_interrupted: Callable[[], bool]
) -> _Scored:
    """Anneal on one core for each generator, and return the best list that a sweep ends with."""
    size = len(tasks.lots.route)
    reach = int(np.clip(size / len(np.unique(tasks.lots.period)), *REACH))
    empty = Floor.empty(tasks)
    spaces = [
        Workspace(deepcopy(best.priorities), deepcopy(empty), deepcopy(empty), *np.zeros((2, size)))
        for _ in rngs
    ]
    seconds = max(clock.left(), 1e-9)

    def sweep(start: _Scored, temperature: float, rng: Rng, space: Workspace) -> _Scored:
        score, own = start.score, deepcopy(start.priorities)
        for first in range(-int(rng.integers(reach)), size, reach):
            if clock.left() > 0:
                window = max(0, first), min(size, first + 2 * reach)
                moves = SWEEP_MOVES * min(reach, size)
                score = anneal(tasks, own, empty, space, rng, window, reach, moves, temperature)
        return _Scored(score, own)

    current = best
    sweeps = MOVES_PER_LOT // SWEEP_MOVES
    with ThreadPoolExecutor(len(rngs)) as pool:
        for number in range(sweeps):
            progress = max(number / sweeps, 1 - clock.left() / seconds)
            if progress >= 1 or is_interrupted():
                break
            temperature = HOTTEST * (COLDEST / HOTTEST) ** progress
            ends = pool.map(partial(sweep, current, temperature), rngs, spaces)
            current = min(ends, key=lambda each: each.score)
            best = current if current.score < best.score else best
    return best


def _with_least_overtime(tasks: Tasks, priorities: Priorities, clock: Clock) -> Priorities:
    """Forbid overtime to each lot for which that makes nothing later, as far as time allows."""
    floor = _generated(tasks, priorities)[1]
    priorities = priorities._replace(uses_overtime=floor.has_overtime)
    for j in np.flatnonzero(priorities.uses_overtime).tolist():
        if clock.left() > -GRACE_SECONDS:
            trial = deepcopy(priorities)
            trial.uses_overtime[j] = False
            score, after = _generated(tasks, trial)
            if score < np.inf and after.sums[LATENESS] <= floor.sums[LATENESS] + 1e-9:
                priorities = trial
                floor = after
    return priorities


def _steps(
    instance: PlantInstance, tasks: Tasks, clock: WallClock, priorities: Priorities
) -> Iterator[Step]:
    """Yield the list's steps. The parts of an even run that follow without a pause are one."""
    lots = tasks.lots
    count = int(_generated(tasks, priorities)[1].sums[STEP_COUNT])
    joined: list[list[float]] = []
    for j, piece, start, end, quantity in _generated(tasks, priorities, count)[1].steps.tolist():
        part = piece if piece == SETUP or lots.in_batches[int(j)] else 0
        is_same = bool(joined) and joined[-1][:2] == [j, part]
        if is_same and (round(start) == round(joined[-1][3]) or round(start) == round(end)):
            joined[-1][3] = end if round(start) == round(joined[-1][3]) else joined[-1][3]
            joined[-1][4] += quantity
        else:
            joined.append([j, part, start, end, quantity])
    earlier_batches = {}  # by lot: those of the same route and period before it
    batches = Counter[tuple[int, int]]()
    for j in priorities.order.tolist():
        earlier_batches[j] = batches[lots.route[j], lots.period[j]]
        batches[lots.route[j], lots.period[j]] += int(lots.pieces[j])
    for number, part, start, end, quantity in joined:
        j = int(number)
        route = instance.numbers.route_rows[lots.route[j]]
        is_batch = part != SETUP and lots.in_batches[j]
        yield Step.model_construct(
            line=route.line,
            item=route.item,
            kind="setup" if part == SETUP else "run",
            start=clock.moment(start),
            end=clock.moment(end),
            quantity=float(f"{quantity:.12g}"),
            batch=earlier_batches[j] + int(part) + 1 if is_batch else None,
            period=instance.periods[lots.period[j]].period,
        )

"""The best quantities for a fixed choice of setups: a small minimum-cost flow between periods.

An item that is ready in two periods can hand work from one to the other. Starting from
quantities that are the cheapest at the current prices, each step finds the cheapest chain of
hand-overs out of an overloaded period (or into an idle one that has a price), and corrects the
prices. The cost so far is always a lower bound on the final cost, so a bad move is given up early.
"""

from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Bools, Floats, Ints
from lotsched.core.compiled import kernel_step
from lotsched.heuristics.clspsc.schedule import Changes, Schedule, note_change
from lotsched.problems.clspsc.plant import NOTHING, Plant

SHED, FILL = 1, -1  # work leaves the period and its price rises, or the reverse
LOAD_NOISE = 1e-11  # relative to capacity; well inside the checker's tolerance
QUANTITY_NOISE = 1e-13  # relative to the amount moved
# Ties can make the steps tiny. This many per item and period is far beyond any normal need.
MOST_STEPS_PER_CELL = 20


class Paths(NamedTuple):
    """Dijkstra's labels, by period."""

    distance: Floats
    settled: Bools
    previous: Ints
    via_item: Ints

    @classmethod
    def empty(cls, periods: int) -> "Paths":
        return cls(
            np.zeros(periods),
            np.zeros(periods, np.bool_),
            np.zeros(periods, np.int64),
            np.zeros(periods, np.int64),
        )


@kernel_step
def balance(
    plant: Plant, schedule: Schedule, changes: Changes, paths: Paths, penalty: float, budget: float
) -> float:
    """Make the quantities optimal and return the rise in cost, or infinity if over `budget`."""
    rise = 0.0
    for _ in range(MOST_STEPS_PER_CELL * schedule.ready.size):
        origin, direction = _most_unbalanced(plant, schedule, penalty)
        if origin == NOTHING:
            return rise
        reach = (budget - rise) / _surplus(plant, schedule, origin, direction)
        end, distance = _cheapest_chain(plant, schedule, paths, origin, direction, penalty, reach)
        if end == NOTHING:
            return np.inf
        rise += _correct_prices(plant, schedule, paths, direction, distance, penalty)
        if end != origin:
            _hand_over(plant, schedule, changes, paths, origin, end, direction)
    return np.inf


@kernel_step
def is_overloaded(plant: Plant, schedule: Schedule) -> bool:
    for t in range(len(schedule.load)):  # noqa: SIM110 - numba has no generator expressions
        if _surplus(plant, schedule, t, SHED) > 0:
            return True
    return False


@kernel_step
def _surplus(plant: Plant, schedule: Schedule, t: int, direction: int) -> float:
    """Overload for SHED and idle time for FILL; negative for the other one, and 0 when full."""
    excess: float = schedule.load[t] - plant.capacity[t]
    return direction * excess if abs(excess) > LOAD_NOISE * plant.capacity[t] else 0.0


@kernel_step
def _price_room(schedule: Schedule, t: int, direction: int, penalty: float) -> float:
    room: float = penalty - schedule.price[t] if direction == SHED else schedule.price[t]
    return room


@kernel_step
def _most_unbalanced(plant: Plant, schedule: Schedule, penalty: float) -> tuple[int, int]:
    worst, worst_direction, largest = NOTHING, SHED, 0.0
    for t in range(len(schedule.load)):
        direction = SHED if schedule.load[t] > plant.capacity[t] else FILL
        surplus = _surplus(plant, schedule, t, direction)
        if surplus > largest and _price_room(schedule, t, direction, penalty) > 0:
            worst, worst_direction, largest = t, direction, surplus
    return worst, worst_direction


@kernel_step
def _cheapest_chain(
    plant: Plant,
    schedule: Schedule,
    paths: Paths,
    origin: int,
    direction: int,
    penalty: float,
    reach: float,
) -> tuple[int, float]:
    """The nearest period that can absorb the imbalance, within `reach`, and its distance.

    A period absorbs it by having the opposite imbalance, or by its price reaching a limit.
    """
    periods = len(schedule.load)
    for t in range(periods):
        paths.distance[t] = np.inf
        paths.settled[t] = False
    paths.distance[origin] = 0.0
    end, end_distance = NOTHING, reach
    while True:
        nearest, distance = NOTHING, end_distance
        for t in range(periods):
            if not paths.settled[t] and paths.distance[t] < distance:
                nearest, distance = t, paths.distance[t]
        if nearest == NOTHING:
            return end, end_distance
        paths.settled[nearest] = True
        room = _price_room(schedule, nearest, direction, penalty)
        if room <= 0 or _surplus(plant, schedule, nearest, direction) < 0:
            return nearest, distance
        if distance + room < end_distance:
            end, end_distance = nearest, distance + room
        for item in range(len(plant.unit_time)):
            if schedule.ready[item, nearest] and plant.unit_time[item] > 0:
                for step in (-1, 1):
                    _label_neighbours(plant, schedule, paths, item, nearest, step, direction)


@kernel_step
def _label_neighbours(
    plant: Plant, schedule: Schedule, paths: Paths, item: int, t: int, step: int, direction: int
) -> None:
    """Label the periods that `item` links to `t`, up to its next lot earlier or later."""
    other = t + step
    while 0 <= other < len(schedule.load):
        if schedule.ready[item, other]:
            giver, taker = (t, other) if direction == SHED else (other, t)
            if not paths.settled[other] and _movable(schedule, item, giver, taker) > 0:
                extra = plant.lifetime_cost[item, taker] - plant.lifetime_cost[item, giver]
                length = extra / plant.unit_time[item] + schedule.price[taker]
                distance = paths.distance[t] + max(0.0, length - schedule.price[giver])
                if distance < paths.distance[other]:
                    paths.distance[other] = distance
                    paths.previous[other] = t
                    paths.via_item[other] = item
            if schedule.quantity[item, other] > 0:
                return
        other += step


@kernel_step
def _movable(schedule: Schedule, item: int, giver: int, taker: int) -> float:
    """How much of a lot can move: all of it to earlier, and to later what is still in stock."""
    quantity: float = schedule.quantity[item, giver]
    return quantity if taker < giver else min(quantity, float(schedule.stock[item, taker - 1]))


@kernel_step
def _correct_prices(
    plant: Plant, schedule: Schedule, paths: Paths, direction: int, distance: float, penalty: float
) -> float:
    """Move the prices so that the chain costs nothing, and return the rise in cost."""
    rise = 0.0
    for t in range(len(schedule.load)):
        if paths.settled[t]:
            change = distance - paths.distance[t]
            rise += change * _surplus(plant, schedule, t, direction)
            if paths.distance[t] + _price_room(schedule, t, direction, penalty) <= distance:
                schedule.price[t] = penalty if direction == SHED else 0.0
            else:
                schedule.price[t] += direction * change
    return rise


@kernel_step
def _hand_over(
    plant: Plant,
    schedule: Schedule,
    changes: Changes,
    paths: Paths,
    origin: int,
    end: int,
    direction: int,
) -> None:
    """Move as much work along the chain as it carries and both of its ends need."""
    time = _surplus(plant, schedule, origin, direction)
    if _surplus(plant, schedule, end, direction) < 0:
        time = min(time, -_surplus(plant, schedule, end, direction))
    t = end
    while t != origin:
        item, giver, taker = _link(paths, t, direction)
        time = min(time, plant.unit_time[item] * _movable(schedule, item, giver, taker))
        t = paths.previous[t]
    t = end
    while t != origin:
        item, giver, taker = _link(paths, t, direction)
        note_change(changes, item)
        _move_quantity(schedule, item, giver, taker, time / plant.unit_time[item])
        t = paths.previous[t]
    schedule.load[origin] -= direction * time
    schedule.load[end] += direction * time


@kernel_step
def _link(paths: Paths, t: int, direction: int) -> tuple[int, int, int]:
    """The item, giver and taker of the hand-over by which `t` was reached."""
    item, previous = paths.via_item[t], paths.previous[t]
    return (item, previous, t) if direction == SHED else (item, t, previous)


@kernel_step
def _move_quantity(schedule: Schedule, item: int, giver: int, taker: int, amount: float) -> None:
    schedule.quantity[item, giver] = _less(schedule.quantity[item, giver], amount)
    schedule.quantity[item, taker] += amount
    for t in range(taker, giver):
        schedule.stock[item, t] += amount
    for t in range(giver, taker):
        schedule.stock[item, t] = _less(schedule.stock[item, t], amount)


@kernel_step
def _less(held: float, taken: float) -> float:
    left = held - taken
    return left if left > QUANTITY_NOISE * taken else 0.0

"""The cheapest walk through the positions, which may repeat jobs but never goes straight back."""

from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Floats, Ints
from lotsched.core.compiled import kernel, kernel_step

NOBODY = -1


class Walks(NamedTuple):
    """Those that end in each job, at this position and the one before, in turns."""

    best: Floats  # [turn, job]
    came_from: Ints  # [turn, job]
    second: Floats  # [turn, job]: the best that comes from another job

    @classmethod
    def of(cls, jobs: int) -> "Walks":
        return cls(np.zeros((2, jobs)), np.zeros((2, jobs), dtype=np.int64), np.zeros((2, jobs)))


@kernel_step
def clear_walks(walks: Walks, position: int) -> None:
    turn = position % 2
    for job in range(walks.best.shape[1]):
        walks.best[turn, job] = walks.second[turn, job] = np.inf
        walks.came_from[turn, job] = NOBODY


@kernel_step
def extend_walks(walks: Walks, position: int, job: int, stay: float, steps: Floats) -> None:
    """Those that have `job` at `position` pay for its `stay`, and take each of its `steps`."""
    now, then = position % 2, 1 - position % 2
    usual, detour = walks.best[now, job] + stay, walks.second[now, job] + stay
    if usual == np.inf:
        return
    behind = walks.came_from[now, job]
    best, second, came_from = walks.best[then], walks.second[then], walks.came_from[then]
    for target in range(len(steps)):
        cost = (detour if target == behind else usual) + steps[target]
        old_best, old_second, old_origin = best[target], second[target], came_from[target]
        is_best = cost < old_best
        loser = old_best if is_best else cost
        second[target] = loser if loser < old_second else old_second
        came_from[target] = job if is_best else old_origin
        best[target] = cost if is_best else old_best


@kernel
def cheapest_walk(walks: Walks, stay: Floats, steps: Floats) -> float:
    """`stay` is by position and job, and `steps` by position, job and next job."""
    last, cheapest = len(stay) - 1, np.inf
    clear_walks(walks, 0)
    for job in range(stay.shape[1]):
        walks.best[0, job] = 0.0
    for position in range(last):
        clear_walks(walks, position + 1)
        for job in range(stay.shape[1]):
            extend_walks(walks, position, job, stay[position, job], steps[position, job])
    for job in range(stay.shape[1]):
        cheapest = min(cheapest, walks.best[last % 2, job] + stay[last, job])
    return cheapest

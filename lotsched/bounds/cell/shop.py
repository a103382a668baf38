"""A permutation flow shop in ticks, as seen from its front and from its back."""

from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Floats, Ints
from lotsched.problems.cell.floor import FIRST, Floor

FRONT, BACK = 0, 1


class Shop(NamedTuple):
    """From the back, time and the machines run backwards, so that one code serves both sides.

    A job's end on a machine is its own time up to there, plus the longest delay that it has met.
    """

    family: Ints  # [job]
    through: Ints  # [side, job, machine]: its own time, up to its end there
    hold_up: Ints  # [side, family before or FIRST, job, machine]: the setup, less its time before
    # No setup between two jobs is shorter than the one's price to leave and the other's to enter.
    arrival: Ints  # [side, job, machine]: its own time before, less its price to enter
    load: Ints  # [side, job, machine]: its time there, and both prices

    @classmethod
    def of(cls, floor: Floor) -> "Shop":
        time, family = floor.time, floor.family
        leave, enter = np.transpose([_prices(each[:FIRST]) for each in floor.setup], (1, 2, 0))
        load = time + leave[family] + enter[family]
        backwards = np.zeros_like(floor.setup)
        backwards[:, :FIRST] = floor.setup[::-1, :FIRST].transpose(0, 2, 1)
        through = np.array([time.cumsum(axis=1), time[:, ::-1].cumsum(axis=1)])
        before = through - [time, time[:, ::-1]]
        setup = np.array([floor.setup, backwards])[..., family].transpose(0, 2, 3, 1)
        arrays = (
            through,
            setup - before[:, None],
            before - [enter[family], leave[family, ::-1]],
            np.array([load, load[:, ::-1]]),
        )
        return cls(family, *(np.ascontiguousarray(each, dtype=np.int64) for each in arrays))


def _prices(setup: Floats) -> Floats:
    """To leave and to enter each family: the duals of the cheapest assignment of successors."""
    if not setup.any():
        return np.zeros((2, len(setup)))
    from scipy.optimize import linear_sum_assignment  # slow to load

    costs = setup + np.diag(np.full(len(setup), np.inf))
    rows, successor = linear_sum_assignment(costs)
    enter = np.zeros(len(setup))
    for _ in rows:
        leave = costs[rows, successor] - enter[successor]
        enter, before = (costs - leave[:, None]).min(axis=0), enter
        if (enter == before).all():
            break
    return np.array([leave, enter])

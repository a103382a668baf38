"""Raising a factory's Lagrangian bound by a subgradient method, on ever finer grids.

The multipliers move by the update rule of Kingma and Ba, "Adam: a method for stochastic
optimization", and are projected back to 0 or more. A step is in proportion to a multiplier's scale
plus the mean of its row, so it keeps up where a full line drives its prices far above any estimate.

The price of a line's time must be right over many periods at once, while its subgradient mostly
says that work has moved to a neighbouring period. So it takes further steps along moving sums of
the subgradient, in which such moves cancel.

Most iterations use a coarse grid of supply, which is quick, and the last few a fine one, which
gives the higher bound. Every iteration's bound is valid, so all of this decides only its height.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from lotsched.bounds.plant.lagrangian import LagrangianRelaxation
from lotsched.core.arrays import Floats

FIRST_STEP = 0.15  # the step size at the start, in units of a multiplier's scale
LAST_STEP = 0.0008  # the step size at the end; it falls geometrically in between
MEAN_DECAY = 0.9  # Adam's beta 1, for the running mean of the subgradient
SQUARE_DECAY = 0.98  # Adam's beta 2, for the running mean of its square
ADAM_EPSILON = 1e-100  # only prevents a division by 0
SPIKE = 4  # A subgradient is cut to this many times its usual size, or it would stall the steps.
REACHES = (1, 6)  # the periods on either side in the moving sums
WORK_PER_SECOND = 2e8  # the assumed speed, in the unit of `LagrangianRelaxation.work`
RESOLUTIONS = 5 * 1.25 ** np.arange(21)  # A coarser grid of cells is weaker than the breakpoints.
CELLS_ARE_WORTH = 4  # times the work that a stage should take, if the coarsest need that much


class Stage(NamedTuple):
    """A part of the ascent that keeps one grid."""

    end: float  # the share of the budget that is spent when it ends
    iterations: float  # that it should have time for, times the square root of all seconds


STAGES = (Stage(0.62, 280), Stage(0.9, 30), Stage(1.0, 1.5))


class _Adam:
    """The running means of one subgradient."""

    def __init__(self) -> None:
        self._mean: Floats | float = 0.0
        self._square: Floats | float = 0.0
        self._count = 0

    def direction(self, subgradient: Floats) -> Floats:
        """Take in a subgradient, and return the next direction, whose entries are about 1."""
        if self._count:
            most = SPIKE * np.sqrt(self._square / (1 - SQUARE_DECAY**self._count))
            subgradient = np.where(most > 0, subgradient.clip(-most, most), subgradient)
        self._count += 1
        self._mean += (1 - MEAN_DECAY) * (subgradient - self._mean)
        self._square += (1 - SQUARE_DECAY) * (subgradient**2 - self._square)
        unbiased = np.sqrt(1 - SQUARE_DECAY**self._count) / (1 - MEAN_DECAY**self._count)
        direction: Floats = unbiased * self._mean / (np.sqrt(self._square) + ADAM_EPSILON)
        return direction


def ascend(
    relaxation: LagrangianRelaxation, seconds: float, progress: Callable[[int], float]
) -> Iterator[float]:
    """Yield the bound of each iteration, which need not be higher than the one before.

    A bound is infinite, and the last, if some item has no feasible plan even on its own.

    Args:
        relaxation: The relaxation, whose grid is changed.
        seconds: The time for which the grids are chosen.
        progress: Maps the number of finished iterations to the share of the budget that is spent.
            The steps shrink as it grows, and the ascent ends when it reaches 1.
    """
    rows = relaxation.rows
    multipliers = relaxation.first_multipliers()
    growth = (relaxation.scales > 0).astype(float)
    growth[rows.stock] = 0.0  # These cancel a holding cost, which may be far above their scale.
    own = _Adam()
    smoothed = {reach: _Adam() for reach in REACHES}
    done = 0
    start = 0.0
    for stage in STAGES:
        work = WORK_PER_SECOND * (stage.end - start) * np.sqrt(max(seconds, 0.0)) / stage.iterations
        start = stage.end
        if progress(done) < stage.end:
            relaxation.refine(_resolution(relaxation, work))
        while (share := progress(done)) < stage.end:
            bound, subgradient = relaxation.solve(multipliers)
            yield bound
            if bound == np.inf:
                return
            done += 1
            direction = own.direction(subgradient)
            overload = subgradient[rows.time]
            overload = np.where(multipliers[rows.time] > 0, overload, overload.clip(min=0))
            for reach, adam in smoothed.items():
                # Summed only once, a subgradient that swings quickly would point downhill.
                twice = _moving_sums(_moving_sums(overload, reach), reach)
                direction[rows.time] += adam.direction(twice)
            scale = relaxation.scales + growth * multipliers.mean(axis=1, keepdims=True)
            multipliers += FIRST_STEP * (LAST_STEP / FIRST_STEP) ** share * scale * direction
            multipliers.clip(min=0, out=multipliers)


def _resolution(relaxation: LagrangianRelaxation, work: float) -> float:
    """Return the finest resolution that takes at most this much work."""
    if relaxation.work(RESOLUTIONS[0]) > CELLS_ARE_WORTH * work:
        return 0.0
    return float(max(RESOLUTIONS[0], *(r for r in RESOLUTIONS if relaxation.work(r) <= work), 0))


def _moving_sums(rows: Floats, reach: int) -> Floats:
    """Return, for each period, the sum over those that are at most `reach` away."""
    periods = np.arange(rows.shape[1])
    so_far = np.hstack([np.zeros((len(rows), 1)), rows.cumsum(axis=1)])
    after = np.minimum(periods + reach + 1, len(periods))
    sums: Floats = so_far[:, after] - so_far[:, np.maximum(periods - reach, 0)]
    return sums

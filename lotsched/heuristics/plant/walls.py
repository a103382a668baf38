"""What it costs the annealer to break a rule, and how that adapts.

A hot walk has soft walls, as in an augmented Lagrangian: each shift has a price of time that rises
while it is overloaded and sinks while it has room, and load is charged from a little below the
limit. A move that frees or takes time is then judged before any quantity has made way for it. As
the walk cools, the walls close in on the limit and grow steep.
"""

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.heuristics.plant.scales import Scales
from lotsched.heuristics.plant.walk import Walk
from lotsched.problems.plant.factory import Factory

WIDTH = 5  # of a soft wall, in the time of a usual lot
STIFFENING = 3  # how much more curved a wall is at the full penalty
STEEPNESS = 2  # of a hard wall past the limit, in prices of time
STEP = 0.01  # what the least overload costs, as a share of one as wide as the wall
BREACH, LEAST_BREACH = 1e5, 0.1  # of a stock rule, by a period's amount and at all, in usual lots
# For each sweep of moves: the share by which prices follow the load, and surcharges rise and fade.
LEARNING, RISE, FADING = 0.05, 0.2, 0.05
HIGHEST, HIGHEST_LOCAL = 1e6, 10  # surcharges: on all rules, and on one that is broken


class Penalties:
    """`penalty` runs from near 0 to 1 as the walk cools. From a half on, the walls are hard."""

    def __init__(self, factory: Factory, walk: Walk, scales: Scales, haste: float) -> None:
        self._walk, self._scales, self._learning = walk, scales, haste * LEARNING
        self._limit = factory.lines.capacity + factory.lines.overtime_capacity
        self._prices = np.zeros(walk.load.shape)
        self.forget_surcharges()

    def forget_surcharges(self) -> None:
        self._surcharge = 1.0
        self._shift_surcharge = np.ones(self._prices.shape)
        self._item_surcharge = np.ones(len(self._walk.item_cost))

    def apply(self, penalty: float) -> None:
        walls, scales, hardness = self._walk.walls, self._scales, min(1.0, 2 * penalty)
        highest, width = self.highest_prices(), WIDTH * scales.lot_time
        stiffness = highest / width * (1 + STIFFENING * np.sqrt(min(1.0, penalty)))
        walls.foot[:] = self._limit - (1 - hardness) * self._prices / stiffness
        walls.curvature[:] = stiffness / 2
        walls.slope[:] = STEEPNESS * penalty * highest * self._surcharge * self._shift_surcharge
        walls.step[:] = STEP * hardness * walls.slope * width
        weight = scales.lot_cost * self._surcharge * self._item_surcharge * max(1.0, penalty)
        self._walk.item_weight[:] = BREACH * weight / scales.amount
        self._walk.item_step[:] = LEAST_BREACH * weight

    def learn(self, penalty: float, sweeps: float) -> None:
        walk, hardness = self._walk, min(1.0, 2 * penalty)
        pressure = 2 * walk.walls.curvature * (walk.load - self._limit)
        pressure = pressure.clip(-self._prices, 0.5 * self.highest_prices() + self._prices)
        self._prices += sweeps * self._learning * (1 - hardness) * pressure
        self._prices.clip(0, HIGHEST * self._scales.time_price, out=self._prices)
        is_broken = walk.overload.any() or walk.item_breach.any()
        self._surcharge *= 1 + sweeps * (RISE * hardness**2 if is_broken else -2 * FADING)
        # Only at the very end may the rules be worth any cost.
        self._surcharge = max(1.0, min(self._surcharge, HIGHEST ** min(1.0, penalty)))
        for surcharge, excess in (
            (self._shift_surcharge, walk.overload),
            (self._item_surcharge, walk.item_breach),
        ):
            surcharge *= np.where(excess > 0, 1 + RISE * sweeps * hardness, 1 - FADING * sweeps)
            surcharge.clip(1, HIGHEST_LOCAL, out=surcharge)

    def scarcity(self) -> float:
        """What a lot's time is worth on average, in usual lots."""
        counts = self._walk.lots.counts
        return float((counts * self._prices / self._scales.time_price).sum() / max(1, counts.sum()))

    def highest_prices(self) -> Floats:
        """By line, as a column."""
        highest: Floats = self._prices.max(axis=1, keepdims=True)
        return highest.clip(min=self._scales.time_price)

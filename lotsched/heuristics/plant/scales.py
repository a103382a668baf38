"""The usual sizes of things in a factory, so that the annealer depends on no unit."""

from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.heuristics.plant.walk import Walk
from lotsched.problems.plant.factory import Factory


class Scales(NamedTuple):
    lot_cost: float
    lot_time: Floats  # [line, 1]
    amount: Floats  # [item]: in a period

    @property
    def time_price(self) -> Floats:
        return self.lot_cost / self.lot_time

    @classmethod
    def of(cls, factory: Factory, walk: Walk) -> "Scales":
        """From the walk's first plan, once that is counted."""
        time = walk.load.sum(axis=1) / walk.lots.counts.sum(axis=1).clip(min=1)
        time = np.where(time > 0, time, factory.lines.capacity.mean(axis=1) + 1)
        amount = np.maximum(walk.arrived, abs(walk.flow)).mean(axis=1) + factory.items.safety_stock
        return cls(_lot_cost(factory, walk), time[:, None], np.where(amount > 0, amount, 1.0))


def _lot_cost(factory: Factory, walk: Walk) -> float:
    """Of its setup; without such costs, of holding it for a while, or else its share of all."""
    routes, made = factory.routes, walk.lots.quantity.clip(min=0)
    lots = max(1, int(np.count_nonzero(made)))
    from_nothing = routes.change_cost[factory.lines.blank_state[routes.line], routes.slot]
    setups = max(
        float(from_nothing @ np.count_nonzero(made, axis=1)),
        float(walk.shift_cost.sum() - routes.unit_cost @ made.sum(axis=1)),
    )
    holding = 0.2 * float(factory.items.holding_cost[routes.item] @ made.sum(axis=1))
    return (setups or holding or float(walk.item_cost.sum() + walk.shift_cost.sum()) or lots) / lots

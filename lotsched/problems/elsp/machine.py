"""An instance as arrays by product, and the classic formulas."""

import math
from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Floats, Ints


class Machine(NamedTuple):
    load: Floats  # d / p
    setup_time: Floats  # s
    setup_cost: Floats  # A
    holding: Floats  # H = h d (1 - d / p)
    free_share: float  # 1 - the total load: what is left for setups and idling

    def shortest_cycle(self, lots: Ints) -> float:
        """(8), with so many lots of each product."""
        setups = float(lots @ self.setup_time)
        return setups / self.free_share if setups else 0.0

    def even_cycle(self, lots: Ints) -> float:
        """The best cycle time if each product's lots were all of one size."""
        economic = math.sqrt(2 * (lots @ self.setup_cost) / (self.holding / lots).sum())
        return max(economic, self.shortest_cycle(lots))

    def even_cost(self, lots: Ints) -> float:
        """(5) in its simplified form, at that cycle time."""
        cycle = self.even_cycle(lots)
        return float(lots @ self.setup_cost / cycle + cycle * (self.holding / lots).sum() / 2)

    def one_lot_each(self) -> Ints:
        return np.ones(len(self.load), dtype=np.int64)

    def own_cycles(self, price: float = 0.0) -> Floats:
        """Each product's best cycle alone, at a `price` of setup time. Infinite if H is 0."""
        cycles = np.full(len(self.load), np.inf)
        held = self.holding > 0
        cycles[held] = np.sqrt(
            2 * (self.setup_cost + price * self.setup_time)[held] / self.holding[held]
        )
        return cycles

    def own_setup_share(self, price: float = 0.0) -> float:
        """How much of the machine's time the setups of those cycles would take."""
        timed = self.setup_time > 0
        with np.errstate(divide="ignore"):
            return float((self.setup_time[timed] / self.own_cycles(price)[timed]).sum())

    def own_costs(self, price: float = 0.0) -> Floats:
        return np.sqrt(2 * (self.setup_cost + price * self.setup_time) * self.holding)

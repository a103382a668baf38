"""The bound under `max_lots`: the cheapest whole numbers of lots, as if each product's were even.

It is a branch and bound, a product at a time. With a price on setup time and a cycle time from a
grid, the cost is separable, and the lots that are left go where they save most.
"""

import math
from collections.abc import Callable

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.problems.elsp.machine import Machine

FINE_GRID, COARSE_GRID = 0.02, 0.15  # logarithms of the ratio between neighbouring cycle times
# Beyond these, max_lots hardly binds. The table is products times spare lots.
MOST_SPARE_LOTS, LARGEST_TABLE = 1_000, 20_000
LARGEST_LEVEL = 5_000_000  # nodes times choices times cycle times
DIVE_WIDTH = 4


def frequency_bound(
    machine: Machine, max_lots: int, price: float, should_stop: Callable[[], bool] = lambda: False
) -> float:
    """Exact unless time or room runs out. `price` is that of setup time without `max_lots`."""
    spare = max_lots - len(machine.load)
    if spare == 0:
        return machine.even_cost(machine.one_lot_each())
    if spare > MOST_SPARE_LOTS or spare * len(machine.load) > LARGEST_TABLE:
        return 0.0
    bound, best_price = -np.inf, 0.0
    for each in price * np.linspace(0, 1.5, 16 if price else 1):
        bound, best_price = max(
            (bound, best_price), (_Tree(machine, spare, each, COARSE_GRID).root_bound, each)
        )
        if should_stop():
            return bound
    tree = _Tree(machine, spare, best_price, FINE_GRID)
    return tree.descend(tree.descend(np.inf, DIVE_WIDTH, should_stop), None, should_stop)


class _Tree:
    def __init__(self, machine: Machine, spare: int, price: float, grid: float) -> None:
        self._machine, self._spare, self._price = machine, spare, price
        setups = machine.setup_cost + price * machine.setup_time
        shortest = math.sqrt(2 * setups.sum() / machine.holding.sum()) or 1.0
        self._cycles = shortest * np.exp(grid * np.arange(math.log(spare + 1) / grid + 1))
        # What the grid can overstate, and nothing is known if setups are free.
        self._on_grid = 1 / math.cosh(grid / 2) if setups.any() else 0.0
        lots = np.arange(1, spare + 2)[:, None]
        # By product, the least cost of it and all later ones: [spare lots left, cycle time].
        self._rest = [np.zeros((spare + 1, len(self._cycles)))]
        savings, one_each = np.zeros((spare, len(self._cycles))), np.zeros(len(self._cycles))
        for setup, holding in zip(setups[::-1], machine.holding[::-1], strict=True):
            costs = lots * setup / self._cycles + holding * self._cycles / (2 * lots)
            savings = np.sort(np.vstack([savings, np.diff(costs, axis=0)]), axis=0)[:spare]
            one_each = one_each + costs[0]
            self._rest.insert(0, np.vstack([one_each, savings]).cumsum(axis=0))
        self.root_bound = float(self._bounds(np.zeros((1, 4)), 0)[0])

    def descend(self, ceiling: float, width: int | None, should_stop: Callable[[], bool]) -> float:
        """With a `width`, the cost of some numbers of lots; without, a bound on all of them."""
        machine, lowest = self._machine, self.root_bound
        nodes = np.zeros((1, 4))  # spare lots used, and the sums of m A, m s and H / m
        lots = np.arange(1.0, self._spare + 2)
        columns = zip(machine.setup_cost, machine.setup_time, machine.holding, strict=True)
        for done, (cost, time, holding) in enumerate(columns, start=1):
            is_large = len(nodes) * len(lots) * len(self._cycles) > LARGEST_LEVEL
            if should_stop() or (is_large and width is None):
                return lowest if width is None else ceiling
            choices = np.column_stack([lots - 1, lots * cost, lots * time, holding / lots])
            nodes = (nodes[:, None] + choices).reshape(-1, 4)
            nodes = nodes[nodes[:, 0] <= self._spare]
            bounds = self._bounds(nodes, done)
            nodes = nodes[bounds.argsort()[: width or (bounds < ceiling).sum()]]
            lowest = min(ceiling, float(bounds.min(initial=np.inf)))
        _, costs, times, holdings = nodes.T
        cycles = np.maximum(np.sqrt(2 * costs / holdings), times / (machine.free_share or 1.0))
        return float((costs / cycles + cycles * holdings / 2).min(initial=ceiling))

    def _bounds(self, nodes: Floats, done: int) -> Floats:
        used, costs, times, holdings = nodes.T[:, :, None]
        own = (costs + self._price * times) / self._cycles + holdings * self._cycles / 2
        totals = own + self._rest[done][self._spare - used[:, 0].astype(np.int64)]
        bounds: Floats = self._on_grid * totals.min(axis=1) - self._price * self._machine.free_share
        return bounds

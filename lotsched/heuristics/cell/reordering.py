"""Orders of families with less setup time and no longer makespan."""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from lotsched.heuristics.reordering import Order, Reordering
from lotsched.problems.cell.floor import FIRST
from lotsched.problems.cell.instance import CellInstance
from lotsched.problems.cell.plan import CellPlan, Orders, earliest_ends, timed_plan
from lotsched.problems.cell.replay import replay


def reordered(instance: CellInstance, plan: CellPlan, must_stop: Callable[[], bool]) -> CellPlan:
    if not instance.floor.setup.any():
        return plan
    cells = _Cells(instance, replay(instance, plan).orders, must_stop)
    return timed_plan(instance, cells.whole()) if cells.descend() else plan


class _Cells(Reordering[int]):
    def __init__(
        self, instance: CellInstance, orders: Orders, must_stop: Callable[[], bool]
    ) -> None:
        super().__init__(dict(enumerate(orders.families)), must_stop)
        self._floor, self._parts = instance.floor, orders.parts
        self._machines = [np.flatnonzero(self._floor.cell == c).tolist() for c in self.orders]
        self._gaps = [self._summed_setups(machines) for machines in self._machines]

    def _summed_setups(self, machines: list[int]) -> list[list[float]]:
        """Only a guide, since a family may skip a machine."""
        uses = np.vstack([self._floor.uses[:, machines], np.ones(len(machines))]).T
        both = uses[:, :, None] * uses[:, None, :FIRST]
        gaps: list[list[float]] = (self._floor.setup[machines] * both).sum(axis=0).tolist()
        return gaps

    def whole(self) -> Orders:
        return Orders(self._parts, list(self.orders.values()))

    def changes(self, key: int) -> Iterator[dict[int, Order]]:
        def gap(before: int, family: int | None) -> float:
            return 0.0 if family is None else self._gaps[key][before][family]

        return ({key: order} for order in self.other_orders(self.orders[key], gap, FIRST, None))

    def affected(self, key: int) -> list[int]:
        return [key]

    def setup_time(self, keys: list[int]) -> float:
        floor, orders = self._floor, self.whole()
        machines = [m for c in keys for m in self._machines[c]]
        self.steps += len(machines) * (2 + len(orders.families[keys[0]]))
        return sum(
            float(floor.setup[m, before, family])
            for m in machines
            for before, family in pairwise([FIRST, *orders.families_on(floor, m)])
        )

    def cost(self, keys: list[int]) -> float:
        self.steps += 2 * self._floor.time.size
        return float(earliest_ends(self._floor, self.whole()).max())

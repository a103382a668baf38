"""What the job-shop models share. Indices are o for operation, m for machine and t for period."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo

from lotsched.core.arrays import Floats
from lotsched.models.builder import Builder, Key, Rows
from lotsched.models.generality import LOT_ROOM, TIME_ROOM, usable_limit
from lotsched.problems.glsp_fjs.instance import JobShopInstance
from lotsched.problems.glsp_fjs.shop import NONE

NEVER_SET_UP = ""  # no operation can have this name


class ShopBuilder(Builder):
    """A model with the variables that every job-shop formulation has."""

    def __init__(self, instance: JobShopInstance, title: str, shortcuts: bool) -> None:
        self.shop = shop = instance.shop
        self.periods, self.operations = range(len(shop.length)), range(len(shop.job))
        self.machines = range(len(instance.machine_index))
        self.machines_of = [np.flatnonzero(row).tolist() for row in shop.can_run]
        self.operations_on = [np.flatnonzero(column).tolist() for column in shop.can_run.T]
        self.cells = [(o, t) for o in self.operations for t in self.periods]
        self.shifts = [(m, t) for m in self.machines for t in self.periods]
        operations, machines = list(instance.operation_index), list(instance.machine_index)
        periods = list(instance.period_index)
        super().__init__(
            title, {"o": [*operations, NEVER_SET_UP], "m": machines, "t": periods}, shortcuts
        )
        self.sets(OPERATIONS=operations, MACHINES=machines, PERIODS=periods)
        # A length that stands for "unlimited" would swamp the solver's tolerances as a big M.
        most_ahead = shop.head_start[shop.first_operation[shop.job]]
        of_use = np.maximum(shop.need, shop.units * (most_ahead - shop.head_start))
        longest_lots = shop.setup_time.max(axis=(0, 1)) + of_use * shop.unit_time.max(axis=1)
        self.work = work = float(longest_lots.sum())
        self.length: list[float] = [
            min(length, 10 * work) if shortcuts else usable_limit(length, work, TIME_ROOM)
            for length in shop.length.tolist()
        ]
        if (is_cut := self.length < shop.length).any():
            longest = np.array(self.length)[is_cut].max()
            self.limits.note(f"a period's lots end within {longest:,.15g} of its start")
        self.most_made = of_use if shortcuts else self._general_lot_limits(operations)

        self.stock = self.variables("stock", "ot", self.cells)
        self.overtime = self.variables("overtime", "mt", self.shifts)
        for (m, t), overtime in self.overtime.items():
            overtime.setub(self.time_limit(m, t) - self.regular_time(m, t))

    def _general_lot_limits(self, names: list[str]) -> Floats:
        """[operation]: what the machines have time for, if that is not beyond all reason."""
        shop, demand = self.shop, self.shop.due[-1]
        hours = np.minimum(shop.capacity + shop.overtime_capacity, shop.length[:, None])
        usable = np.minimum(hours, np.array(self.length)[:, None])
        limits, taken = np.zeros(len(names)), {}
        for o, machines in enumerate(self.machines_of):
            times = shop.unit_time[o, machines]
            by_data, by_model = (
                float((each.max(axis=0)[machines] / times).max()) if times.all() else np.inf
                for each in (hours, usable)
            )
            need = shop.units[o] * max(
                demand[shop.job[o]] or demand.max() or 1, shop.head_start.max()
            )
            limits[o] = usable_limit(by_model, need, LOT_ROOM)
            if limits[o] < by_data:
                taken[names[o]] = float(f"{limits[o]:.4g}")
        self.limits.note_lots(taken)
        return limits

    def stock_before(self, o: int, t: int) -> Any:
        return self.stock[o, t - 1] if t else float(self.shop.initial_stock[o])

    def regular_time(self, m: int, t: int) -> float:
        return float(min(self.shop.capacity[t, m], self.length[t]))

    def time_limit(self, m: int, t: int) -> float:
        shop = self.shop
        return float(min(shop.capacity[t, m] + shop.overtime_capacity[t, m], self.length[t]))

    def largest_lot(self, o: int, m: int, t: int) -> float:
        unit_time = self.shop.unit_time[o, m]
        return float(
            min(self.most_made[o], self.time_limit(m, t) / unit_time if unit_time else np.inf)
        )


class LotBuilder(ShopBuilder):
    """What the rules that all formulations share need to know, by operation, machine and period."""

    quantity: Mapping[Key, Any]
    setups: Mapping[Key, Any]
    setup_time: Mapping[Key, Any]

    def made(self, o: int, t: int) -> Any:
        return pyo.quicksum(self.quantity[o, m, t] for m in self.machines_of[o])

    def busy_time(self, o: int, m: int, t: int) -> Any:
        return self.setup_time[o, m, t] + float(self.shop.unit_time[o, m]) * self.quantity[o, m, t]

    def add_shared_rules(self) -> None:
        shop = self.shop
        holding = (float(shop.holding_cost[t, o]) * self.stock[o, t] for o, t in self.cells)
        setups = (float(shop.setup_cost[o, m]) * count for (o, m, _), count in self.setups.items())
        runs = (
            float(shop.unit_time[o, m] * shop.run_cost[t, m]) * quantity
            for (o, m, t), quantity in self.quantity.items()
        )
        overtime = (float(shop.overtime_cost[t, m]) * self.overtime[m, t] for m, t in self.shifts)
        # (1)
        self.model.cost = pyo.Objective(expr=pyo.quicksum([*holding, *setups, *runs, *overtime]))
        self.constrain("ot", stock_balance)
        self.constrain("mt", capacity)


def stock_balance(b: LotBuilder) -> Rows:
    """(2) and (3)"""
    for o, t in b.cells:
        if (user := b.shop.downstream[o]) == NONE:
            used = float(b.shop.demand[t, b.shop.job[o]])
        else:
            used = float(b.shop.usage[o]) * b.made(user, t)
        yield (o, t), b.stock_before(o, t) + b.made(o, t) - b.stock[o, t] == used


def capacity(b: LotBuilder) -> Rows:
    """(4)"""
    for m, t in b.shifts:
        load = pyo.quicksum(b.busy_time(o, m, t) for o in b.operations_on[m])
        yield (m, t), load <= b.regular_time(m, t) + b.overtime[m, t]

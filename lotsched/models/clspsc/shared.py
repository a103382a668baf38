"""The part that both formulations have: quantities, stocks, and the way to and from a plan.

Indices are i for item and t for period.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray

from lotsched.core.arrays import Bools, Floats, Ints
from lotsched.models.builder import Builder, Rows, write
from lotsched.models.formulation import Model
from lotsched.models.generality import LOT_ROOM, is_general, usable_limit
from lotsched.problems.clspsc.checker import check, replay
from lotsched.problems.clspsc.instance import ClspscInstance
from lotsched.problems.clspsc.plan import ClspscPlan, sequence_lots
from lotsched.problems.clspsc.plant import NOTHING

Grid = NDArray[np.object_]  # Pyomo variables or expressions, [item, period] by number


class GridBuilder(Builder):
    """A model with the variables that both formulations have, as grids."""

    setup: Grid
    setups_in: list[Any]  # these two by period, and only without shortcuts
    ends_set: list[Any]

    def __init__(
        self, instance: ClspscInstance, title: str, shortcuts: bool, **more_axes: Sequence[str]
    ) -> None:
        items, periods = list(instance.item_index), list(instance.period_index)
        super().__init__(title, {"i": items, "t": periods, **more_axes}, shortcuts)
        self.sets(ITEMS=items, PERIODS=periods)
        self.plant = instance.plant
        self.items, self.periods = range(len(items)), range(len(periods))
        self.cells = [(i, t) for i in self.items for t in self.periods]
        self.quantity = self.grid("quantity")
        self.stock = self.grid("stock")
        self.carried_in = self.grid("carried_in", pyo.Binary)
        for i, t in self.cells:
            if t == 0 or not self.plant.carry_over:
                carried = int(t == 0 and i == self.plant.initial_item)
                self.carried_in[i, t].bounds = (carried, carried)

    def can_carry_through(self, t: int) -> bool:
        return self.plant.carry_over and t + 1 < len(self.periods)

    def general_lot_limits(self) -> Floats:
        """[item, period]: what the period has time for, if that is not beyond all reason."""
        plant, demand = self.plant, self.plant.demand.sum(axis=1)
        by_time = np.full(plant.demand.shape, np.inf)
        is_timed = plant.unit_time > 0
        by_time[is_timed] = plant.capacity / plant.unit_time[is_timed, None]
        limits = np.array(
            [
                [usable_limit(most, own or demand.max(), LOT_ROOM) for most in by_period]
                for own, by_period in zip(demand, by_time.tolist(), strict=True)
            ]
        )
        taken = zip(self.model.ITEMS, (limits * (limits < by_time)).max(axis=1), strict=True)
        self.limits.note_lots({item: limit for item, limit in taken if limit})
        return limits

    def grid(self, name: str, domain: Any = pyo.NonNegativeReals) -> Grid:
        self.variables(name, "it", self.cells, domain)
        return self.as_grid(name)

    def as_grid(self, name: str) -> Grid:
        entries = self.model.component(name).values()
        return np.fromiter(entries, dtype=object).reshape(self.plant.demand.shape)

    def minimise_cost(self) -> None:
        """(1)"""
        plant = self.plant
        self.model.cost = pyo.Objective(
            expr=pyo.quicksum(
                float(plant.setup_cost[i]) * self.setup[i, t]
                + float(plant.unit_cost[i, t]) * self.quantity[i, t]
                + float(plant.holding_cost[i]) * self.stock[i, t]
                for i, t in self.cells
            )
        )


class Written(NamedTuple):
    """What `write_shared` made of a plan, by item and period."""

    quantity: Floats
    setups: Ints
    carried_in: Bools
    is_feasible: bool


def weighted(weights: Floats, terms: Grid) -> Any:
    return pyo.quicksum(w * term for w, term in zip(weights.tolist(), terms, strict=True))


def stock_balance(b: GridBuilder) -> Rows:
    """(2)"""
    for i, t in b.cells:
        before = b.stock[i, t - 1] if t else float(b.plant.initial_stock[i])
        yield (i, t), before + b.quantity[i, t] - b.stock[i, t] == float(b.plant.demand[i, t])


def one_setup_carried(b: GridBuilder) -> Rows:
    """(5), as an inequality: the paper's equation forces a setup even when nothing is due."""
    for t in b.periods:
        if t > 0 and b.plant.carry_over:
            yield (t,), pyo.quicksum(b.carried_in[:, t]) <= 1


def write_shared(instance: ClspscInstance, model: Model, plan: ClspscPlan) -> Written:
    plant, played = instance.plant, replay(instance, plan)
    setups, surplus_so_far = played.setups, np.zeros(plant.demand.shape)
    carried_in = np.arange(len(instance.items))[:, None] == played.carried_in
    # Shortcuts leave no place for waste: what no demand takes, and repeated setups. A plan that
    # fails the check keeps its waste, which may be the very reason for the solver to refuse it.
    if is_feasible := check(instance, plan).feasible:
        setups = setups.clip(max=1)
        if is_general(model):
            setups = _in_single_setups(setups, carried_in)
        else:
            needed = plant.net_demand.sum(axis=1, keepdims=True)
            surplus_so_far = (played.quantity.cumsum(axis=1) - needed).clip(min=0)
    quantity = played.quantity - np.diff(surplus_so_far, axis=1, prepend=0)
    write_array(model, "quantity", quantity)
    write_array(model, "stock", played.stock - surplus_so_far)
    write_array(model, "carried_in", carried_in)
    return Written(quantity, setups, carried_in, is_feasible)


def _in_single_setups(setups: Ints, carried_in: Bools) -> Ints:
    """Coming in set for A, the lots B, A, B need two setups for B. With one, A goes first."""
    is_between = (setups > 0) & ~carried_in & ~np.pad(carried_in[:, 1:], ((0, 0), (0, 1)))
    kept: Ints = setups * (~carried_in | is_between.any(axis=0))
    return kept


def write_array(model: Model, name: str, values: NDArray[Any]) -> None:
    write(model, name, dict(np.ndenumerate(values)))


def read_grid(instance: ClspscInstance, component: Any) -> Floats:
    values = [pyo.value(entry) for entry in component.values()]
    return np.array(values, dtype=float).reshape(instance.plant.demand.shape)


def read_plan(instance: ClspscInstance, model: Model) -> ClspscPlan:
    carried = read_grid(instance, model.carried_in) > 0.5
    ready = carried | (read_grid(instance, model.setup) > 0.5)
    carried_in = np.where(carried.any(axis=0), carried.argmax(axis=0), NOTHING)
    return sequence_lots(instance, read_grid(instance, model.quantity) * ready, carried_in)

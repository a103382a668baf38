"""The part that both formulations have: quantities, stocks, and the way to and from a plan.

Components are indexed by the instance's own item and period names.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray

from lotsched.core.arrays import Bools, Floats, Ints
from lotsched.models.formulation import Model
from lotsched.problems.clspsc.checker import check, replay
from lotsched.problems.clspsc.instance import ClspscInstance
from lotsched.problems.clspsc.plan import ClspscPlan, sequence_lots
from lotsched.problems.clspsc.plant import NOTHING

Grid = NDArray[np.object_]  # Pyomo variables or expressions, [item, period] by number
Rows = Iterable[tuple[tuple[str, ...], Any]]  # each constraint with its index


class Builder:
    """A model under construction, with its shared variables as grids."""

    def __init__(self, instance: ClspscInstance, name: str) -> None:
        self.plant = instance.plant
        self.items, self.periods = list(instance.item_index), list(instance.period_index)
        self.model = pyo.ConcreteModel(name=name)
        self.model.ITEMS = pyo.Set(initialize=self.items)
        self.model.PERIODS = pyo.Set(initialize=self.periods)
        self.quantity = self.variables("quantity", pyo.NonNegativeReals)
        self.stock = self.variables("stock", pyo.NonNegativeReals)
        self.carried_in = self.variables("carried_in", pyo.Binary)
        for i, t, _ in self.cells():
            if t == 0 or not self.plant.carry_over:
                carried = int(t == 0 and i == self.plant.initial_item)
                self.carried_in[i, t].bounds = (carried, carried)

    def cells(self) -> Iterator[tuple[int, int, tuple[str, str]]]:
        """Every item and period, by number and by name."""
        for i, item in enumerate(self.items):
            for t, period in enumerate(self.periods):
                yield i, t, (item, period)

    def variables(self, name: str, domain: Any) -> Grid:
        return self._grid(name, pyo.Var(self.model.ITEMS, self.model.PERIODS, domain=domain))

    def expressions(self, name: str, rule: Callable[[int, int], Any]) -> Grid:
        values = {index: rule(i, t) for i, t, index in self.cells()}
        component = pyo.Expression(self.model.ITEMS, self.model.PERIODS, initialize=values)
        return self._grid(name, component)

    def constrain(self, family: Callable[..., Rows], *arguments: Any) -> None:
        """Add the constraints that `family` yields, under its name."""
        rows = dict(family(self, *arguments))
        self.model.add_component(family.__name__, pyo.Constraint(list(rows), rule=rows))

    def minimise_cost(self, setup: Grid) -> None:
        """(1)"""
        plant = self.plant
        self.model.cost = pyo.Objective(
            expr=pyo.quicksum(
                float(plant.setup_cost[i]) * setup[i, t]
                + float(plant.unit_cost[i, t]) * self.quantity[i, t]
                + float(plant.holding_cost[i]) * self.stock[i, t]
                for i, t, _ in self.cells()
            )
        )

    def _grid(self, name: str, component: Any) -> Grid:
        self.model.add_component(name, component)
        grid = np.empty(self.plant.demand.shape, dtype=object)
        for i, t, index in self.cells():
            grid[i, t] = component[index]
        return grid


def weighted(weights: Floats, terms: Grid) -> Any:
    return pyo.quicksum(w * term for w, term in zip(weights.tolist(), terms, strict=True))


def stock_balance(b: Builder) -> Rows:
    """(2)"""
    for i, t, index in b.cells():
        before = b.stock[i, t - 1] if t else float(b.plant.initial_stock[i])
        yield index, before + b.quantity[i, t] - b.stock[i, t] == float(b.plant.demand[i, t])


def one_setup_carried(b: Builder) -> Rows:
    """(5), as an inequality: the paper's equation forces a setup even when nothing is due."""
    for t, period in enumerate(b.periods):
        if t > 0 and b.plant.carry_over:
            yield (period,), pyo.quicksum(b.carried_in[:, t]) <= 1


def write_shared(instance: ClspscInstance, model: Model, plan: ClspscPlan) -> tuple[Ints, Bools]:
    """Write the shared variables. Returns how often an item is set up, and where carried in."""
    plant, played = instance.plant, replay(instance, plan)
    setups, surplus_so_far = played.setups, np.zeros(plant.demand.shape)
    # The models have no place for waste: what no demand takes, and repeated setups. A plan that
    # fails the check keeps its waste, which may be the very reason for the solver to refuse it.
    if check(instance, plan).feasible:
        needed = plant.net_demand.sum(axis=1, keepdims=True)
        setups, surplus_so_far = (
            setups.clip(max=1),
            (played.quantity.cumsum(axis=1) - needed).clip(min=0),
        )
    carried_in = np.arange(len(instance.items))[:, None] == played.carried_in
    write_grid(model.quantity, played.quantity - np.diff(surplus_so_far, axis=1, prepend=0))
    write_grid(model.stock, played.stock - surplus_so_far)
    write_grid(model.carried_in, carried_in)
    return setups, carried_in


def write_grid(variable: Any, values: NDArray[Any]) -> None:
    for entry, value in zip(variable.values(), values.ravel().astype(float).tolist(), strict=True):
        entry.set_value(value, skip_validation=True)


def read_plan(instance: ClspscInstance, model: Model) -> ClspscPlan:
    def read_grid(component: Any) -> Floats:
        values = [pyo.value(entry) for entry in component.values()]
        return np.array(values, dtype=float).reshape(instance.plant.demand.shape)

    carried = read_grid(model.carried_in) > 0.5
    ready = carried | (read_grid(model.setup) > 0.5)
    carried_in = np.where(carried.any(axis=0), carried.argmax(axis=0), NOTHING)
    return sequence_lots(instance, read_grid(model.quantity) * ready, carried_in)

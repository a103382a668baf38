"""The model of Karimi and Fatemi Ghomi, with their equation numbers.

Their x, I, y and e are `quantity`, `stock`, `setup` and `carried_in`. (1), (2) and (5) are in
`shared`.
"""

import pyomo.environ as pyo

from lotsched.models.clspsc import shared
from lotsched.models.clspsc.shared import Builder, Grid, Rows, weighted
from lotsched.models.formulation import Formulation, Model
from lotsched.problems.clspsc.instance import ClspscInstance
from lotsched.problems.clspsc.plan import ClspscPlan


def build(instance: ClspscInstance) -> Model:
    b = Builder(instance, "clspsc_paper")
    setup = b.variables("setup", pyo.Binary)
    b.minimise_cost(setup)
    b.constrain(shared.stock_balance)
    b.constrain(capacity, setup)
    b.constrain(made_only_when_ready, setup)
    if instance.settings.carry_over:
        b.constrain(shared.one_setup_carried)
        b.constrain(carried_only_when_ready, setup)
        b.constrain(carried_through_only_when_alone, setup)
    return b.model


def capacity(b: Builder, setup: Grid) -> Rows:
    """(3)"""
    for t, period in enumerate(b.periods):
        runs = weighted(b.plant.unit_time, b.quantity[:, t])
        setups = weighted(b.plant.setup_time, setup[:, t])
        yield (period,), (None, runs + setups, float(b.plant.capacity[t]))


def made_only_when_ready(b: Builder, setup: Grid) -> Rows:
    """(4)"""
    for i, t, index in b.cells():
        demand_from_now = float(b.plant.demand[i, t:].sum())
        yield index, b.quantity[i, t] <= demand_from_now * (setup[i, t] + b.carried_in[i, t])


def carried_only_when_ready(b: Builder, setup: Grid) -> Rows:
    """(6)"""
    for i, t, index in b.cells():
        if t > 0:
            yield index, b.carried_in[i, t] <= setup[i, t - 1] + b.carried_in[i, t - 1]


def carried_through_only_when_alone(b: Builder, setup: Grid) -> Rows:
    """(7)"""
    for i, t, (item, period) in b.cells():
        for j, other in enumerate(b.items):
            if t > 0 and j != i:
                through = b.carried_in[i, t] + b.carried_in[i, t - 1] - setup[i, t - 1]
                yield (item, other, period), through + setup[j, t - 1] <= 2


def write_plan(instance: ClspscInstance, model: Model, plan: ClspscPlan) -> None:
    setups, _ = shared.write_shared(instance, model, plan)
    shared.write_grid(model.setup, setups)


FORMULATION = Formulation(build, write_plan, shared.read_plan)

"""The model of Karimi and Fatemi Ghomi, with their equation numbers.

Their x, I, y and e are `quantity`, `stock`, `setup` and `carried_in`. (1), (2) and (5) are in
`shared`.
"""

import pyomo.environ as pyo

from lotsched.models.builder import Rows
from lotsched.models.clspsc import shared, states
from lotsched.models.clspsc.shared import GridBuilder, weighted
from lotsched.models.formulation import BuiltIn, Model
from lotsched.models.generality import is_general
from lotsched.problems.clspsc.instance import ClspscInstance
from lotsched.problems.clspsc.plan import ClspscPlan


class PaperBuilder(GridBuilder):
    def __init__(self, instance: ClspscInstance, shortcuts: bool) -> None:
        super().__init__(instance, "clspsc_paper", shortcuts)
        self.setup = self.grid("setup", pyo.Binary)
        if not shortcuts:
            for quantity, limit in zip(
                self.model.quantity.values(), self.general_lot_limits().flat, strict=True
            ):
                quantity.setub(float(limit))


def build(instance: ClspscInstance, shortcuts: bool = True) -> Model:
    b = PaperBuilder(instance, shortcuts)
    b.minimise_cost()
    b.constrain("it", shared.stock_balance)
    b.constrain("t", capacity)
    b.constrain("it", made_only_when_ready)
    if instance.settings.carry_over:
        b.constrain("t", shared.one_setup_carried)
        b.constrain("it", carried_only_when_ready)
        b.constrain("iit", carried_through_only_when_alone)
    if not shortcuts:
        states.add_true_states(b)
    return b.model


def capacity(b: PaperBuilder) -> Rows:
    """(3)"""
    for t in b.periods:
        runs = weighted(b.plant.unit_time, b.quantity[:, t])
        setups = weighted(b.plant.setup_time, b.setup[:, t])
        yield (t,), (None, runs + setups, float(b.plant.capacity[t]))


def made_only_when_ready(b: PaperBuilder) -> Rows:
    """(4). Its limit, the demand from now on, is a shortcut."""
    for i, t in b.cells:
        most = float(b.plant.demand[i, t:].sum()) if b.shortcuts else b.quantity[i, t].ub
        yield (i, t), b.quantity[i, t] <= most * (b.setup[i, t] + b.carried_in[i, t])


def carried_only_when_ready(b: PaperBuilder) -> Rows:
    """(6)"""
    for i, t in b.cells:
        if t > 0:
            yield (i, t), b.carried_in[i, t] <= b.setup[i, t - 1] + b.carried_in[i, t - 1]


def carried_through_only_when_alone(b: PaperBuilder) -> Rows:
    """(7)"""
    for i, t in b.cells:
        for j in b.items:
            if t > 0 and j != i:
                through = b.carried_in[i, t] + b.carried_in[i, t - 1] - b.setup[i, t - 1]
                yield (i, j, t), through + b.setup[j, t - 1] <= 2


def write_plan(instance: ClspscInstance, model: Model, plan: ClspscPlan) -> None:
    written = shared.write_shared(instance, model, plan)
    shared.write_array(model, "setup", written.setups)
    if is_general(model):
        states.write_states(model, written.setups, written.carried_in)


FORMULATION = BuiltIn(build, shared.read_plan, write_plan, read_exactly=states.read_exactly)

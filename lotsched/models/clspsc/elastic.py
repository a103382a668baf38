"""The least extra capacity that gives an instance a plan."""

import numpy as np
import pyomo.environ as pyo

from lotsched.core.arrays import Floats
from lotsched.models.clspsc import shared, tight
from lotsched.models.formulation import BuiltIn, Model
from lotsched.problems.clspsc.instance import ClspscInstance


def build(instance: ClspscInstance, weights: Floats) -> Model:
    """The tight model of a plant with room for anything, whose loads are priced instead."""
    plant = instance.plant
    room = float(plant.unit_time @ plant.net_demand.sum(axis=1) + 2 * plant.setup_time.sum())
    periods = [{"period": period, "capacity": room} for period in instance.period_index]
    model = tight.build(instance.model_copy(update={"periods": periods}))
    model.extra = pyo.Var(model.PERIODS, domain=pyo.NonNegativeReals)
    model.within_extra = pyo.ConstraintList()
    for row in instance.periods:
        load = pyo.quicksum(
            item.unit_time * model.quantity[item.item, row.period]
            + item.setup_time * model.setup[item.item, row.period]
            for item in instance.items
        )
        model.within_extra.add(load <= min(row.capacity, room) + model.extra[row.period])
    model.cost.set_value(shared.weighted(weights, np.array(list(model.extra.values()))))
    return model


FORMULATION = BuiltIn(build, shared.read_plan, tight.write_plan)

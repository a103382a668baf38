"""The least by which demand must be put off, or stock rules be broken, for there to be a plan."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from lotsched.models.builder import Rows
from lotsched.models.formulation import BuiltIn, Model
from lotsched.models.plant.builder import PlantBuilder
from lotsched.models.plant.lines import add_lines
from lotsched.models.plant.plans import read_plan
from lotsched.models.plant.stocks import add_stocks
from lotsched.problems.plant.easements import LATE_BEFORE_STOCK_RULES, lateness_weights
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.lot_limits import LotLimits, lot_limits


class ElasticBuilder(PlantBuilder):
    def __init__(self, instance: PlantInstance, bends_stock_rules: bool) -> None:
        super().__init__(instance, "factory, elastic", shortcuts=True)
        self.is_elastic = bends_stock_rules
        self.owed = self.variables("owed", "it", self.cells)  # of the demand, at a period's end
        self.model.breach = pyo.VarList(domain=pyo.NonNegativeReals)

    def lot_limits(self) -> LotLimits:
        """Any demand may come after its date."""
        items = self.factory.items
        late = items._replace(backlog_cost=np.zeros(len(items.demand)))
        return lot_limits(self.factory._replace(items=late))

    def give(self, rule: str, i: int, t: int) -> Any:
        if rule == "demand":
            return self.owed[i, t] - self.owed.get((i, t - 1), 0)
        return self.model.breach.add() if self.is_elastic else 0


def build(instance: PlantInstance, bends_stock_rules: bool) -> Model:
    b = ElasticBuilder(instance, bends_stock_rules)
    add_stocks(b)
    add_lines(b)

    def only_demand_is_put_off(b: PlantBuilder) -> Rows:
        for i, t in b.cells:
            yield (i, t), b.give("demand", i, t) <= float(instance.whole.items.demand[i, t])

    b.constrain("it", only_demand_is_put_off)
    weights = lateness_weights(b.factory) * (LATE_BEFORE_STOCK_RULES if bends_stock_rules else 1)
    b.costs = [float(weights[t]) * each for (_, t), each in b.owed.items()]
    b.costs += b.model.breach.values()
    b.minimise_cost()
    return b.model


FORMULATION = BuiltIn(build, read_plan)

"""The fewest units by which stock rules must be broken for there to be a plan."""

from typing import Any

import pyomo.environ as pyo

from lotsched.models.formulation import BuiltIn, Model
from lotsched.models.plant.builder import PlantBuilder
from lotsched.models.plant.lines import add_lines
from lotsched.models.plant.plans import read_plan
from lotsched.models.plant.stocks import add_stocks
from lotsched.problems.plant.instance import PlantInstance

# Making nothing breaks no other rule, so unmet demand is the last thing to be blamed.
WEIGHTS = {"safety_stock": 1.0, "max_stock": 1.0, "shelf_life": 1.0, "demand": 1_000.0}


class ElasticBuilder(PlantBuilder):
    is_elastic = True

    def __init__(self, instance: PlantInstance) -> None:
        super().__init__(instance, "factory, elastic", shortcuts=True)
        self.model.given = pyo.VarList(domain=pyo.NonNegativeReals)
        self.prices: list[Any] = []

    def give(self, rule: str, i: int, t: int) -> Any:
        variable = self.model.given.add()
        # A shortage that is not allowed is carried on to the end.
        self.prices.append(
            WEIGHTS[rule] * (len(self.periods) - t if rule == "demand" else 1) * variable
        )
        return variable


def build(instance: PlantInstance) -> Model:
    b = ElasticBuilder(instance)
    add_stocks(b)
    add_lines(b)
    b.costs = b.prices
    b.minimise_cost()
    return b.model


FORMULATION = BuiltIn(build, read_plan)

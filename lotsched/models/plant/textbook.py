"""The plain formulation: stock balances, lots below a big M, and changeovers as arcs."""

from lotsched.models.formulation import BuiltIn, Model
from lotsched.models.plant.builder import PlantBuilder
from lotsched.models.plant.lines import add_lines
from lotsched.models.plant.plans import read_plan, write_shared
from lotsched.models.plant.stocks import add_stocks
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.plan import PlantPlan


def build(instance: PlantInstance, shortcuts: bool = True) -> Model:
    return completed(PlantBuilder(instance, "factory, textbook", shortcuts))


def completed(b: PlantBuilder) -> Model:
    add_stocks(b)
    add_lines(b)
    b.minimise_cost()
    return b.model


def write_plan(instance: PlantInstance, model: Model, plan: PlantPlan) -> None:
    write_shared(instance, model, plan)


FORMULATION = BuiltIn(build, read_plan, write_plan)

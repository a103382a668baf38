"""The textbook model with overload at a price, in which fix-and-optimize can mend a plan."""

from dataclasses import replace

from lotsched.core.arrays import Floats
from lotsched.models.formulation import Model
from lotsched.models.plant import textbook
from lotsched.models.plant.builder import PlantBuilder
from lotsched.problems.plant.instance import PlantInstance


def build(instance: PlantInstance, time_prices: Floats | None) -> Model:
    b = PlantBuilder(instance, "factory, overloadable", shortcuts=True)
    if time_prices is not None:
        b.overload = b.some("overload", "kt", ((k, t) for k in b.lines for t in b.open))
        b.charge(time_prices + b.factory.lines.overtime_cost, b.overload)
    return textbook.completed(b)


FORMULATION = replace(textbook.FORMULATION, build=build)

"""What both formulations have. Indices are a position, and p for product.

Times are shares of the cycle, and `rate` is the number of cycles in the time `unit`. Then only a
lot's holding cost, H cover² / (2 rate), is not linear, and it is convex: a rotated cone. The
polyhedron of Ben-Tal and Nemirovski, "On polyhedral approximations of the second-order cone", holds
that cone from outside, so no solver needs quadratics and every bound is valid.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from lotsched.core.arrays import Floats, Ints
from lotsched.core.errors import InputError
from lotsched.models.builder import Builder, Key, Rows, write, write_one
from lotsched.models.formulation import Model
from lotsched.problems.elsp.checker import check
from lotsched.problems.elsp.instance import ElspInstance, why_infeasible
from lotsched.problems.elsp.plan import ElspPlan, Timing, plan_of
from lotsched.problems.elsp.timing import best_timing
from lotsched.problems.rounding import NOISE

# Each halves the angle that the cone is folded into, and quarters the error: about 1e-7 is left.
ANGLES = [math.pi / 2 ** (fold + 2) for fold in range(12)]
NO_RATE = -1.0  # that of a start that fails the check, or that the model has no place for


class CycleBuilder(Builder):
    def __init__(
        self, instance: ElspInstance, title: str, positions: int, lots: Ints, shortcuts: bool
    ) -> None:
        """`lots` are typical numbers of lots, from which the model takes its units."""
        if reason := why_infeasible(instance):
            raise InputError(f"The instance is infeasible, so it has no model. {reason}")
        super().__init__(title, {"p": list(instance.product_index)}, shortcuts)
        self.sets(PRODUCTS=instance.product_index, POSITIONS=range(1, positions + 1))
        self.machine = machine = instance.machine
        self.positions = range(positions)
        self.model.unit = self.unit = machine.even_cycle(lots)
        self.lot_cost = machine.even_cost(lots) / positions / 2
        # The holding cost of a position, in units of `lot_cost`, is (weight cover)² / rate.
        self.model.weights = np.sqrt(machine.holding * self.unit / 2 / self.lot_cost)
        self.weights: list[float] = self.model.weights.tolist()
        self.setup_time: list[float] = (machine.setup_time / self.unit).tolist()
        self.load: list[float] = machine.load.tolist()

        self.rate = self.variable("rate")
        self.holding = self.variables("holding", "n", ((k,) for k in self.positions))
        folds = [(k, fold) for k in self.positions for fold in range(len(ANGLES) + 1)]
        self.along, self.across = (
            self.variables(name, "nn", folds) for name in ("along", "across")
        )
        self.weighted_cover: Sequence[Any] = ()

    def add_cost(self, setup_cost: Any, weighted_cover: Sequence[Any]) -> None:
        """(5). `setup_cost` is that of a cycle, times the rate."""
        self.weighted_cover = weighted_cover
        holding = self.lot_cost * pyo.quicksum(self.holding.values())
        self.model.cost = pyo.Objective(expr=setup_cost / self.unit + holding)
        self.constrain("nnn", holding_cone)


def holding_cone(b: CycleBuilder) -> Rows:
    """cover² <= holding rate: (cover, (holding - rate) / 2) is no longer than their mean."""
    for k in b.positions:
        along, across = b.weighted_cover[k], (b.holding[k,] - b.rate) / 2
        for fold, angle in enumerate([*ANGLES, 0.0]):
            # As an equation, SCIP's presolve folds the whole chain up and proves false bounds.
            yield (k, fold, 0), b.along[k, fold] >= along
            yield (k, fold, 1), b.across[k, fold] >= across
            yield (k, fold, 2), b.across[k, fold] >= -across
            along, across = _turned(b.along[k, fold], b.across[k, fold], angle)
        yield (k, len(ANGLES), 3), along <= (b.holding[k,] + b.rate) / 2


def _turned(along: Any, across: Any, angle: float) -> tuple[Any, Any]:
    cos, sin = math.cos(angle), math.sin(angle)
    return cos * along + sin * across, cos * across - sin * along


def write_cost(model: Model, timing: Timing) -> None:
    rate, lots = model.unit / timing.cycle_time, len(timing.sequence)
    weighted = np.zeros(len(model.POSITIONS))
    weighted[:lots] = model.weights[timing.sequence] * timing.covers() / timing.cycle_time
    holding = weighted**2 / rate
    along, across = weighted, (holding - rate) / 2
    folds: dict[str, dict[Key, float]] = {"along": {}, "across": {}}
    for fold, angle in enumerate([*ANGLES, 0.0]):
        for name, values in (("along", along), ("across", abs(across))):
            folds[name] |= {(k, fold): value for k, value in enumerate(values)}
        along, across = _turned(along, abs(across), angle)
    write_one(model, "rate", rate)
    write(model, "holding", dict(np.ndenumerate(holding)))
    for name, values_by_key in folds.items():
        write(model, name, values_by_key)


def write_refusal(model: Model) -> None:
    for name in model.numbered_keys:
        write(model, name, {})
    write_one(model, "rate", NO_RATE)


def read_as_timed(instance: ElspInstance, model: Model, sequence: Ints, starts: Floats) -> ElspPlan:
    """With the model's own times, whatever they lean on. Lots that make nothing are kept."""
    cycle = model.unit / max(model.rate.value, NOISE)
    plan = plan_of(instance, Timing(sequence, starts * cycle, cycle), with_empty=True)
    if len({lot.key_values() for lot in plan.lots}) == len(plan.lots):
        return plan
    return plan_of(instance, Timing(sequence, starts * cycle, cycle))


def read_timed(instance: ElspInstance, model: Model, sequence: Ints, starts: Floats) -> ElspPlan:
    """With the model's own times, unless those lean on the solver's tolerances."""
    if model.rate.value > 0:
        cycle = model.unit / model.rate.value
        plan = plan_of(instance, Timing(sequence, starts * cycle, cycle))
        if check(instance, plan).feasible:
            return plan
    return plan_of(instance, best_timing(instance.machine, sequence))

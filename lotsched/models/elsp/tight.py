"""The tight formulation: which product each position `makes`, and the timing.

`stock` is how long a product's stock lasts from the start of a position's run. `made_rate` is the
rate where the product is made and 0 elsewhere, which keeps setups and tangents linear.
"""

from itertools import product
from operator import mul
from typing import Any

import numpy as np
import pyomo.environ as pyo

from lotsched.core.arrays import Floats, Ints
from lotsched.core.errors import InputError
from lotsched.models.builder import Rows, read, write
from lotsched.models.elsp.shared import (
    CycleBuilder,
    read_as_timed,
    read_timed,
    write_cost,
    write_refusal,
)
from lotsched.models.elsp.sizes import usual_positions
from lotsched.models.formulation import BuiltIn, Model, mark_as_restriction
from lotsched.models.generality import TIME_ROOM, generous, is_general
from lotsched.problems.elsp.checker import check
from lotsched.problems.elsp.instance import ElspInstance
from lotsched.problems.elsp.plan import ElspPlan, Timing, timing_of

TANGENTS = np.geomspace(0.05, 3, 14).tolist()  # covers, in the model's unit of time


class TightBuilder(CycleBuilder):
    def __init__(self, instance: ElspInstance, positions: int, shortcuts: bool) -> None:
        machine, count = instance.machine, len(instance.products)
        ones = machine.one_lot_each()
        lots = ones * max(1, positions // count)
        super().__init__(instance, "elsp_tight", positions, lots, shortcuts)
        self.products = range(count)
        self.choices = list(product(self.positions, self.products))
        self.makes = self.variables("makes", "np", self.choices, pyo.Binary)
        self.cover, self.stock, self.made_rate, self.own_holding = (
            self.variables(name, "np", self.choices)
            for name in ("cover", "stock", "made_rate", "own_holding")
        )
        self.length = self.variables("length", "n", ((k,) for k in self.positions))
        if shortcuts:
            # A cycle shorter than the common one always gains from being stretched.
            shortest = machine.even_cycle(ones)
            # A cycle has no beginning, so any product may be first. A rare one leaves least choice.
            self.model.first_product = int(machine.own_cycles().argmax())
            self.makes[0, self.model.first_product].setlb(1)
        else:
            taken = 1 / generous(1 / machine.even_cycle(ones), TIME_ROOM)
            if (shortest := max(taken, machine.shortest_cycle(ones))) == taken:
                self.limits.note(f"the cycle time is at least {taken:.15g}")
        self.top_rate = self.unit / shortest
        self.rate.setub(self.top_rate)

    def total(self, variables: dict[Any, Any], k: int, weights: list[float] | None = None) -> Any:
        """Over the products, in position k round the cycle."""
        terms = (variables[k % len(self.positions), i] for i in self.products)
        return pyo.quicksum(terms if weights is None else map(mul, weights, terms))


def build(instance: ElspInstance, positions: int | None = None, shortcuts: bool = True) -> Model:
    most = instance.settings.max_lots
    if positions is not None and positions < len(instance.products):
        raise InputError(f"positions: must be at least {len(instance.products)}, one per product")
    positions = (
        usual_positions(instance) if positions is None else min(positions, most or positions)
    )
    b = TightBuilder(instance, positions, shortcuts)
    setup_costs = b.machine.setup_cost.tolist()
    b.add_cost(
        pyo.quicksum(b.total(b.made_rate, k, setup_costs) for k in b.positions),
        [b.total(b.cover, k, b.weights) for k in b.positions],
    )
    b.constrain("n", positions_fill_in_order)
    b.constrain("pn", every_product_is_made)
    b.constrain("npn", only_where_made)
    b.constrain("nn", rate_goes_to_the_product)
    b.constrain("np", stock_balance)
    b.constrain("n", position_holds_run_and_next_setup)
    b.constrain("npn", holding_tangents)
    b.constrain("n", holding_of_the_product)
    if positions != most:
        mark_as_restriction(b.model, f"it has {positions} positions, and more lots may be cheaper")
    return b.model


def positions_fill_in_order(b: TightBuilder) -> Rows:
    for k in b.positions:
        yield (k,), b.total(b.makes, k) <= (b.total(b.makes, k - 1) if k else 1)


def every_product_is_made(b: TightBuilder) -> Rows:
    for i in b.products:
        yield (i, 0), pyo.quicksum(b.makes[k, i] for k in b.positions) >= 1
        yield (i, 1), pyo.quicksum(b.cover[k, i] for k in b.positions) == 1
        yield (i, 2), pyo.quicksum(b.made_rate[k, i] for k in b.positions) >= b.rate


def only_where_made(b: TightBuilder) -> Rows:
    """And a run starts as its product's stock ends."""
    for key, makes in b.makes.items():
        yield (*key, 0), b.cover[key] <= makes
        yield (*key, 1), b.made_rate[key] <= b.top_rate * makes
        yield (*key, 2), b.stock[key] <= 1 - makes


def rate_goes_to_the_product(b: TightBuilder) -> Rows:
    for k in b.positions:
        yield (k, 0), b.total(b.made_rate, k) <= b.rate
        yield (k, 1), b.total(b.made_rate, k) >= b.rate - b.top_rate * (1 - b.total(b.makes, k))


def stock_balance(b: TightBuilder) -> Rows:
    """With the covers' sum, this makes the lengths add up to one cycle."""
    for k, i in b.choices:
        after = b.stock[(k + 1) % len(b.positions), i]
        yield (k, i), after == b.stock[k, i] + b.cover[k, i] - b.length[k,]


def position_holds_run_and_next_setup(b: TightBuilder) -> Rows:
    for k in b.positions:
        busy = b.total(b.cover, k, b.load) + b.total(b.made_rate, k + 1, b.setup_time)
        yield (k,), b.length[k,] >= busy


def holding_tangents(b: TightBuilder) -> Rows:
    """They add nothing once the products are chosen, and carry the bound until then."""
    for k, i in b.choices:
        for number, at in enumerate(TANGENTS):
            tangent = 2 * at * b.cover[k, i] - at**2 * b.made_rate[k, i]
            yield (k, i, number), b.own_holding[k, i] >= tangent


def holding_of_the_product(b: TightBuilder) -> Rows:
    squares = [weight**2 for weight in b.weights]
    for k in b.positions:
        yield (k,), b.holding[k,] >= b.total(b.own_holding, k, squares)


def write_plan(instance: ElspInstance, model: Model, plan: ElspPlan) -> None:
    machine, positions = instance.machine, len(model.POSITIONS)
    if len(plan.lots) > positions or not check(instance, plan).feasible:
        write_refusal(model)
        return
    sequence, starts, cycle = timing_of(instance, plan)
    first = 0 if is_general(model) else int(np.argmax(sequence == model.first_product))
    shares = (np.append(starts[first:], starts[:first] + cycle) - starts[first]) / cycle
    sequence = np.roll(sequence, -first)
    if not is_general(model):
        cycle = max(cycle, machine.even_cycle(machine.one_lot_each()))
    timing, rate = Timing(sequence, shares * cycle, cycle), model.unit / cycle
    write_cost(model, timing)

    cover = np.zeros((positions, len(machine.load)))
    cover[np.arange(len(sequence)), sequence] = timing.covers() / cycle
    # Empty positions come just before the first lot's setup.
    empty = [1 - machine.setup_time[sequence[0]] / cycle] * (positions - len(sequence))
    length = np.diff([*shares, *empty, 1.0])
    first_starts = shares[np.unique(sequence, return_index=True)[1]]
    stock = first_starts + np.vstack(
        [0 * first_starts, (cover - length[:, None]).cumsum(axis=0)[:-1]]
    )
    made = list(enumerate(sequence.tolist()))
    write(model, "makes", dict.fromkeys(made, 1))
    write(model, "made_rate", dict.fromkeys(made, rate))
    for name, values in (("cover", cover), ("stock", stock), ("length", length)):
        write(model, name, dict(np.ndenumerate(values.clip(min=0))))
    write(model, "own_holding", dict(np.ndenumerate(cover**2 / rate)))


def read_plan(instance: ElspInstance, model: Model) -> ElspPlan:
    return read_timed(instance, model, *_sequence_and_starts(model))


def read_exactly(instance: ElspInstance, model: Model) -> ElspPlan:
    return read_as_timed(instance, model, *_sequence_and_starts(model))


def _sequence_and_starts(model: Model) -> tuple[Ints, Floats]:
    sequence = np.array([i for (_, i), makes in read(model, "makes").items() if makes > 0.5])
    starts = np.cumsum([0.0, *read(model, "length").values()])
    return sequence, starts[: len(sequence)]


FORMULATION = BuiltIn(build, read_plan, write_plan, read_exactly=read_exactly)

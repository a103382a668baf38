"""The tight formulation: the same plans as the paper's model, with a far stronger relaxation.

A setup is `fresh`, or made `again` for an item that is carried both in and out. An item that is
carried in and out without a setup is `alone`, and its period is `dedicated` to it.
Without shortcuts, an item that is carried in may be set up `again` and not be carried out.
"""

import numpy as np
import pyomo.environ as pyo

from lotsched.models.builder import Rows
from lotsched.models.clspsc import shared, states
from lotsched.models.clspsc.shared import GridBuilder, weighted
from lotsched.models.formulation import BuiltIn, Model
from lotsched.models.generality import is_general
from lotsched.problems.clspsc.instance import ClspscInstance
from lotsched.problems.clspsc.plan import ClspscPlan
from lotsched.problems.clspsc.plant import Plant

LONGEST_COVER = 12  # periods in one stock inequality
# The axes c and l tell apart the rows that a family has for one item and period.
CARRIES, LIMITS = ("in", "out"), ("quantity", "time", "stock")


class TightBuilder(GridBuilder):
    def __init__(self, instance: ClspscInstance, shortcuts: bool) -> None:
        super().__init__(instance, "clspsc_tight", shortcuts, c=CARRIES, l=LIMITS)
        self.fresh = self.grid("fresh", pyo.Binary)
        self.again = self.grid("again", pyo.Binary)
        self.alone = self.grid("alone", pyo.UnitInterval)
        self.quantity_alone = self.grid("quantity_alone")
        dedicated = self.variables("dedicated", "t", [(t,) for t in self.periods], pyo.Binary)
        self.dedicated = list(dedicated.values())
        self.expressions("setup", "it", {c: self.fresh[c] + self.again[c] for c in self.cells})
        self.setup = self.as_grid("setup")
        for i, t in self.cells:
            if not self.can_carry_through(t):
                for variable in (self.alone, self.quantity_alone, *[self.again] * shortcuts):
                    variable[i, t].setub(0)
                self.dedicated[t].setub(0)

        plant = self.plant
        if shortcuts:
            self.most_made = plant.net_demand[:, ::-1].cumsum(axis=1)[:, ::-1]
        else:
            self.most_made = self.general_lot_limits()
        # What is left of the initial stock: no plan has less.
        self.idle_stock = (plant.initial_stock[:, None] - plant.demand.cumsum(axis=1)).clip(min=0)

    def largest_lot(self, i: int, t: int, setup_time: float) -> float:
        time, unit_time = max(0.0, self.plant.capacity[t] - setup_time), self.plant.unit_time[i]
        return float(min(self.most_made[i, t], time / unit_time if unit_time else np.inf))


def build(instance: ClspscInstance, shortcuts: bool = True) -> Model:
    b = TightBuilder(instance, shortcuts)
    b.minimise_cost()
    b.constrain("it", shared.stock_balance)
    b.constrain("t", capacity)
    b.constrain("it", made_only_when_ready)
    b.constrain("itt", stock_covers_until_ready)
    if instance.settings.carry_over:
        b.constrain("t", shared.one_setup_carried)
        b.constrain("it", carried_only_when_ready)
        b.constrain("itc", through_needs_both_carries)
        b.constrain("t", dedicated_to_one_item)
        b.constrain("it", dedicated_keeps_others_out)
        b.constrain("itl", made_alone_within_limits)
    if not shortcuts:
        b.constrain("it", again_only_if_carried_in)
        b.constrain("it", fresh_only_if_not_carried_in)
        states.add_true_states(b)
    return b.model


def capacity(b: TightBuilder) -> Rows:
    """A dedicated period is used up whole, however little is made in it."""
    for t in b.periods:
        plant, time = b.plant, float(b.plant.usable_time[t])
        load = weighted(plant.unit_time, b.quantity[:, t]) + weighted(
            plant.setup_time, b.setup[:, t]
        )
        if not b.shortcuts and time < plant.capacity[t]:
            # Only a surplus could fill it. As a coefficient it might swamp the others.
            time = float(plant.capacity[t])
            if time >= plant.unit_time @ b.most_made[:, t] + plant.setup_time.sum():
                continue
        elif b.can_carry_through(t):
            load += time * b.dedicated[t] - weighted(plant.unit_time, b.quantity_alone[:, t])
        yield (t,), (None, load, time)


def made_only_when_ready(b: TightBuilder) -> Rows:
    for i, t in b.cells:
        after_setup = b.largest_lot(i, t, b.plant.setup_time[i]) * b.fresh[i, t]
        yield (i, t), b.quantity[i, t] <= after_setup + b.largest_lot(i, t, 0) * b.carried_in[i, t]


def stock_covers_until_ready(b: TightBuilder) -> Rows:
    """The stock before t meets all demand from t to `last` that precedes the next ready period."""
    reach = _cover_lengths(b.plant)
    for i, t in b.cells:
        made_ahead = b.stock[i, t - 1] - float(b.idle_stock[i, t - 1]) if t else 0.0
        for last in range(t, min(t + reach[i], len(b.periods))):
            if b.plant.net_demand[i, last] > 0:
                due = b.plant.net_demand[i, t : last + 1][::-1].cumsum()[::-1]
                ready = float(due[0]) * b.carried_in[i, t] + weighted(due, b.fresh[i, t : last + 1])
                yield (i, t, last), made_ahead + ready >= float(due[0])


def _cover_lengths(plant: Plant) -> list[int]:
    """Inequalities much longer than an item's economic lot never bind, and slow every LP."""
    holding = plant.holding_cost * plant.net_demand.mean(axis=1)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        economic_cover = np.nan_to_num(np.sqrt(2 * plant.setup_cost / holding))
    return [int(min(LONGEST_COVER, 3 + min(cover, LONGEST_COVER))) for cover in economic_cover]


def carried_only_when_ready(b: TightBuilder) -> Rows:
    for i, t in b.cells:
        if t > 0:
            yield (i, t), b.carried_in[i, t] <= b.setup[i, t - 1] + b.alone[i, t - 1]


def through_needs_both_carries(b: TightBuilder) -> Rows:
    for i, t in b.cells:
        if b.can_carry_through(t):
            through = b.again[i, t] + b.alone[i, t] if b.shortcuts else b.alone[i, t]
            for c in range(len(CARRIES)):
                yield (i, t, c), through <= b.carried_in[i, t + c]


def again_only_if_carried_in(b: TightBuilder) -> Rows:
    for i, t in b.cells:
        yield (i, t), b.again[i, t] + b.alone[i, t] <= b.carried_in[i, t]


def fresh_only_if_not_carried_in(b: TightBuilder) -> Rows:
    """With carry-over, `dedicated_keeps_others_out` says so."""
    if not b.plant.carry_over:
        for i in b.items:
            yield (i, 0), b.fresh[i, 0] + b.carried_in[i, 0] <= 1


def dedicated_to_one_item(b: TightBuilder) -> Rows:
    for t in b.periods:
        if b.can_carry_through(t):
            yield (t,), pyo.quicksum(b.alone[:, t]) == b.dedicated[t]


def dedicated_keeps_others_out(b: TightBuilder) -> Rows:
    """This replaces the paper's (7), and keeps a fresh setup from an item that is carried in."""
    for i, t in b.cells:
        yield (i, t), b.fresh[i, t] + b.carried_in[i, t] + b.dedicated[t] - b.alone[i, t] <= 1


def made_alone_within_limits(b: TightBuilder) -> Rows:
    for i, t in b.cells:
        if b.can_carry_through(t):
            made, alone = b.quantity_alone[i, t], b.alone[i, t]
            made_ahead = b.stock[i, t] - float(b.idle_stock[i, t])
            by_time = b.largest_lot(i, t, 0) * alone
            by_stock = float(b.plant.net_demand[i, t]) * alone + made_ahead
            for number, limit in enumerate((b.quantity[i, t], by_time, by_stock)):
                yield (i, t, number), made <= limit


def write_plan(instance: ClspscInstance, model: Model, plan: ClspscPlan) -> None:
    written = shared.write_shared(instance, model, plan)
    setups, carried_in = written.setups, written.carried_in
    through = carried_in & np.pad(carried_in[:, 1:], ((0, 0), (0, 1)))
    alone = through & (setups == 0)
    is_again = carried_in if is_general(model) else through
    # An item that is carried in but not out can go first, and then needs no setup.
    is_waste = carried_in & ~is_again & written.is_feasible
    shared.write_array(model, "fresh", setups * ~is_again * ~is_waste)
    shared.write_array(model, "again", setups * is_again)
    shared.write_array(model, "alone", alone)
    shared.write_array(model, "dedicated", alone.sum(axis=0))
    shared.write_array(model, "quantity_alone", written.quantity * alone)
    if is_general(model):
        states.write_states(model, setups, carried_in)


FORMULATION = BuiltIn(build, shared.read_plan, write_plan, read_exactly=states.read_exactly)

"""The machine's true state, in models without shortcuts.

The cheapest plan needs none of this: forgetting a setup, or paying for one that is not made, only
costs. But a user's constraint on setups would be met on paper, and not by the plan.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from lotsched.core.arrays import Bools, Ints
from lotsched.models.builder import Rows, write
from lotsched.models.clspsc.shared import GridBuilder, read_grid
from lotsched.models.formulation import Model
from lotsched.problems.clspsc.instance import ClspscInstance
from lotsched.problems.clspsc.plan import ClspscPlan, Lot
from lotsched.problems.rounding import NOISE, without_noise


def add_true_states(b: GridBuilder) -> None:
    periods = [(t,) for t in b.periods]
    b.setups_in = list(b.variables("setups_in", "t", periods).values())
    b.ends_set = list(b.variables("ends_set", "t", periods).values())
    b.constrain("tn", state_totals)
    b.constrain("it", no_setup_is_forgotten)
    b.constrain("it", set_up_again_only_after_another)


def _carried_out(b: GridBuilder, i: int, t: int) -> Any:
    return b.carried_in[i, t + 1] if t + 1 < len(b.periods) else 0


def state_totals(b: GridBuilder) -> Rows:
    for t in b.periods:
        yield (t, 0), b.setups_in[t] == pyo.quicksum(b.setup[:, t])
        yield (t, 1), b.ends_set[t] == pyo.quicksum(_carried_out(b, i, t) for i in b.items)
        if b.can_carry_through(t):
            yield (t, 2), b.ends_set[t] >= pyo.quicksum(b.carried_in[:, t])


def no_setup_is_forgotten(b: GridBuilder) -> Rows:
    for i, t in b.cells:
        if b.can_carry_through(t):
            yield (i, t), b.ends_set[t] >= b.setup[i, t]


def set_up_again_only_after_another(b: GridBuilder) -> Rows:
    """That other item cannot be the one that goes last."""
    for i, t in b.cells:
        if t == 0 or b.plant.carry_over:
            others = b.setups_in[t] - b.setup[i, t] - b.ends_set[t] + _carried_out(b, i, t)
            yield (i, t), b.setup[i, t] + b.carried_in[i, t] - 1 <= others


def write_states(model: Model, setups: Ints, carried_in: Bools) -> None:
    write(model, "setups_in", dict(np.ndenumerate(setups.sum(axis=0))))
    write(model, "ends_set", dict(np.ndenumerate(carried_in[:, 1:].sum(axis=0))))


def read_exactly(instance: ClspscInstance, model: Model) -> ClspscPlan:
    """Every setup of the model is a lot, even if it makes nothing."""
    quantity = read_grid(instance, model.quantity)
    is_made = quantity > NOISE * np.maximum(quantity, instance.plant.demand).sum(axis=1)[:, None]
    is_set_up, carried_in = (read_grid(instance, v) > 0.5 for v in (model.setup, model.carried_in))
    carried_out = np.pad(carried_in[:, 1:], ((0, 0), (0, 1)))
    turn = np.select([~is_set_up, carried_out, carried_in], [0, 3, 2], default=1)
    has_lot = is_set_up | (carried_in & is_made)
    lots = (
        Lot(
            period=period,
            position=position,
            item=instance.items[i].item,
            quantity=without_noise(quantity[i, t] * is_made[i, t]),
        )
        for period, t in instance.period_index.items()
        for position, i in enumerate(
            sorted(np.flatnonzero(has_lot[:, t]), key=turn[:, t].__getitem__), start=1
        )
    )
    return ClspscPlan(lots=tuple(lots))

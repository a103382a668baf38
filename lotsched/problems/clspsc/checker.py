"""Play a plan through on the machine, and say what it costs and which rules it breaks."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lotsched.core.arrays import Floats, Ints
from lotsched.problems.clspsc.instance import ClspscInstance
from lotsched.problems.clspsc.plan import ClspscPlan, Lot
from lotsched.problems.clspsc.plant import NOTHING
from lotsched.problems.verdict import Verdict, Violation, tolerance


@dataclass(frozen=True)
class Replay:
    """What happens when a plan is carried out."""

    lots: list[tuple[Lot, bool]]  # in time order, each with whether it needs a setup
    quantity: Floats  # [item, period]
    setups: Ints  # [item, period]
    stock: Floats  # [item, period], at the period's end; negative when short
    carried_in: Ints  # [period]: the item that the machine is set for as it begins
    run_time: Floats  # [period]
    setup_time: Floats  # [period]


def replay(instance: ClspscInstance, plan: ClspscPlan) -> Replay:
    plant = instance.plant
    by_period: list[list[Lot]] = [[] for _ in instance.periods]
    for lot in sorted(plan.lots, key=lambda lot: lot.position):
        by_period[instance.period_index[lot.period]].append(lot)

    lots = []
    quantity = np.zeros(plant.demand.shape)
    setups = np.zeros(plant.demand.shape, dtype=np.int64)
    carried_in = np.empty(len(instance.periods), dtype=np.int64)
    set_for = plant.initial_item
    for t, sequence in enumerate(by_period):
        carried_in[t] = set_for
        for lot in sequence:
            i = instance.item_index[lot.item]
            lots.append((lot, i != set_for))
            setups[i, t] += i != set_for
            quantity[i, t] += lot.quantity
            set_for = i
        if not plant.carry_over:
            set_for = NOTHING
    stock = plant.initial_stock[:, None] + (quantity - plant.demand).cumsum(axis=1)
    run_time, setup_time = plant.unit_time @ quantity, plant.setup_time @ setups
    return Replay(lots, quantity, setups, stock, carried_in, run_time, setup_time)


def check(instance: ClspscInstance, plan: ClspscPlan) -> Verdict:
    plant, played = instance.plant, replay(instance, plan)
    costs = {
        "setup": float(plant.setup_cost @ played.setups.sum(axis=1)),
        "production": float((plant.unit_cost * played.quantity).sum()),
        "holding": float(plant.holding_cost @ played.stock.clip(min=0).sum(axis=1)),
    }
    violations = (
        *_negative_lots(instance, plan),
        *_shortages(instance, played),
        *_overloads(instance, played),
    )
    return Verdict(sum(costs.values()), costs, violations)


def _negative_lots(instance: ClspscInstance, plan: ClspscPlan) -> Iterator[Violation]:
    total_demand = instance.plant.demand.sum(axis=1)
    for lot in plan.lots:
        if -lot.quantity > tolerance(total_demand[instance.item_index[lot.item]]):
            yield Violation(
                "quantity",
                {"item": lot.item, "period": lot.period},
                -lot.quantity,
                f"item {lot.item} has a negative lot of {lot.quantity:g} in period {lot.period}",
            )


def _shortages(instance: ClspscInstance, played: Replay) -> Iterator[Violation]:
    due_so_far = instance.plant.demand.cumsum(axis=1)
    for i, t in zip(*np.nonzero(played.stock < 0), strict=True):
        short = -float(played.stock[i, t])
        if short > tolerance(due_so_far[i, t]):
            item, period = instance.items[i].item, instance.periods[t].period
            yield Violation(
                "demand",
                {"item": item, "period": period},
                short,
                f"item {item} is {short:g} short at the end of period {period}",
            )


def _overloads(instance: ClspscInstance, played: Replay) -> Iterator[Violation]:
    for row, load in zip(instance.periods, played.run_time + played.setup_time, strict=True):
        excess = float(load) - row.capacity
        if excess > tolerance(row.capacity):
            yield Violation(
                "capacity",
                {"period": row.period},
                excess,
                f"period {row.period} needs {load:g} and has {row.capacity:g}: {excess:g} too much",
            )

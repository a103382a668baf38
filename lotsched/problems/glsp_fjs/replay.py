"""What happens when a plan is carried out."""

from dataclasses import dataclass

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.problems.glsp_fjs.instance import JobShopInstance
from lotsched.problems.glsp_fjs.plan import JobShopPlan, Lot
from lotsched.problems.glsp_fjs.shop import NONE, Shop


@dataclass(frozen=True)
class Step:
    """A lot with its period t, machine m and operation o, and what the machine was set for."""

    lot: Lot
    t: int
    m: int
    o: int
    set_for: int
    setup_time: float
    run_time: float


@dataclass(frozen=True)
class Replay:
    steps: dict[tuple[int, int], list[Step]]  # in order, for every period and machine
    quantity: Floats  # [period, operation]
    stock: Floats  # [period, operation], at the period's end; negative when short
    run_time: Floats  # [period, machine]
    setup_time: Floats  # [period, machine]

    def all_steps(self) -> list[Step]:
        return [step for sequence in self.steps.values() for step in sequence]


def replay(instance: JobShopInstance, plan: JobShopPlan) -> Replay:
    shop = instance.shop
    steps: dict[tuple[int, int], list[Step]] = {
        (t, m): [] for t in range(len(shop.length)) for m in instance.machine_index.values()
    }
    quantity = np.zeros(shop.holding_cost.shape)
    run_time, setup_time = np.zeros(shop.capacity.shape), np.zeros(shop.capacity.shape)
    set_for = shop.initial_operation.tolist()
    for lot in sorted(plan.lots, key=lambda lot: (instance.period_index[lot.period], lot.position)):
        t, m = instance.period_index[lot.period], instance.machine_index[lot.machine]
        o = instance.operation_index[lot.operation]
        setup, run = shop.setup_time[m, set_for[m], o], shop.unit_time[o, m] * lot.quantity
        steps[t, m].append(Step(lot, t, m, o, set_for[m], float(setup), float(run)))
        quantity[t, o] += lot.quantity
        run_time[t, m] += run
        setup_time[t, m] += setup
        set_for[m] = o
    return Replay(steps, quantity, _stocks(shop, quantity), run_time, setup_time)


def _stocks(shop: Shop, quantity: Floats) -> Floats:
    is_last = shop.downstream == NONE
    used = np.where(is_last, shop.demand[:, shop.job], shop.usage * quantity[:, shop.downstream])
    stock: Floats = shop.initial_stock + (quantity - used).cumsum(axis=0)
    return stock

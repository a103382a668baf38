"""The shop that is left after some periods, and plans whose times count from another start."""

import numpy as np

from lotsched.core.errors import InputError
from lotsched.problems.glsp_fjs.instance import JobShopInstance
from lotsched.problems.glsp_fjs.plan import JobShopPlan, timed_plan
from lotsched.problems.glsp_fjs.replay import replay
from lotsched.problems.glsp_fjs.shop import NONE
from lotsched.problems.rolling import Horizon, Values, left_over
from lotsched.problems.rounding import without_noise


def rest_of(
    instance: JobShopInstance, past: JobShopPlan, horizon: Horizon
) -> tuple[Values, list[str]]:
    shop, played, now = instance.shop, replay(instance, past), len(horizon.gone)
    set_for, names = shop.initial_operation.tolist(), list(instance.operation_index)
    for step in played.all_steps():
        set_for[step.m] = step.o
    ahead, stock = np.zeros(len(names)), {}
    for o in reversed(range(len(names))):
        j, further = shop.job[o], 0.0 if shop.downstream[o] == NONE else ahead[o + 1]
        own = played.stock[now - 1, o] / shop.units[o]
        scale = shop.head_start[o] + played.quantity[:now, o].sum() / shop.units[o]
        own = left_over(own, np.zeros(0), scale)
        ahead[o] = max(further, left_over(further + own, shop.demand[now:, j], scale))
        stock[names[o]] = without_noise((ahead[o] - further) * shop.units[o])
    machines, first = horizon.extended(instance.machines), [*horizon.kept, *horizon.added][0]
    for row in machines:
        o = set_for[instance.machine_index[row["machine"]]]
        row["initial_operation"] = names[o] if o != NONE and row["period"] == first else None
    return {
        "periods": horizon.extended(instance.periods),
        "machines": machines,
        "operations": [
            dict(row) | {"initial_stock": stock[row.operation]} for row in instance.operations
        ],
        "demand": horizon.remaining(instance.demand),
        "holding_costs": horizon.extended(instance.holding_costs),
    }, []


def shifted(instance: JobShopInstance, plan: JobShopPlan, by: float | None = None) -> JobShopPlan:
    """Later by so much. If that is not known, the earliest lot of any period begins with it."""
    if by is None:
        begin = dict(zip(instance.period_index, instance.shop.begin.tolist(), strict=True))
        by = max((begin[lot.period] - lot.start for lot in plan.lots), default=0.0)
    times = (
        {"start": without_noise(lot.start + by), "end": without_noise(lot.end + by)}
        for lot in plan.lots
    )
    return JobShopPlan(
        lots=tuple(lot.model_copy(update=new) for lot, new in zip(plan.lots, times, strict=True))
    )


def time_gone(instance: JobShopInstance, periods: int) -> float:
    return float(instance.shop.length[:periods].sum())


def retimed(instance: JobShopInstance, plan: JobShopPlan) -> tuple[JobShopPlan, list[str]]:
    sequences: dict[tuple[int, int], list[int]] = {}
    quantity = np.full(instance.shop.holding_cost.shape, np.nan)
    for lot in sorted(plan.lots, key=lambda lot: lot.position):
        t, o = instance.period_index[lot.period], instance.operation_index[lot.operation]
        if lot.quantity < 0 or not np.isnan(quantity[t, o]):
            cause = "a negative quantity" if lot.quantity < 0 else "two lots, and may have one"
            raise InputError(f"{lot.operation} in period {lot.period} has {cause}")
        sequences.setdefault((t, instance.machine_index[lot.machine]), []).append(o)
        quantity[t, o] = lot.quantity
    return timed_plan(instance, sequences, np.nan_to_num(quantity)), []

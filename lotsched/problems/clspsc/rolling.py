"""The instance that is left after some periods."""

from lotsched.problems.clspsc.checker import replay
from lotsched.problems.clspsc.instance import ClspscInstance
from lotsched.problems.clspsc.plan import ClspscPlan
from lotsched.problems.rolling import Horizon, Values, left_over


def rest_of(
    instance: ClspscInstance, past: ClspscPlan, horizon: Horizon
) -> tuple[Values, list[str]]:
    played, now, demand = replay(instance, past), len(horizon.gone), instance.plant.demand
    set_for = played.lots[-1][0].item if played.lots else instance.settings.initial_item
    stocks = (
        left_over(stock, due[now:], due[:now].sum())
        for stock, due in zip(played.stock[:, now - 1], demand, strict=True)
    )
    return {
        "settings": dict(instance.settings)
        | {"initial_item": set_for if instance.settings.carry_over else None},
        "items": [
            dict(row) | {"initial_stock": s} for row, s in zip(instance.items, stocks, strict=True)
        ],
        "periods": horizon.extended(instance.periods),
        "demand": horizon.remaining(instance.demand),
        "unit_costs": horizon.extended(instance.unit_costs),
    }, []

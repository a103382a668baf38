"""Instances and plans for the tests."""

from pathlib import Path

from hypothesis import strategies as st

import lotsched
from lotsched.data.documents import to_document

CASES = Path(__file__).with_name("cases")
# Each was proven with two formulations written apart from this package. Case 8 has no plan.
OPTIMA = {1: 2703, 2: 8644, 3: 10008, 4: 2594, 5: 10054, 6: 12719, 7: 5127, 9: 150}
INFEASIBLE_CASE = 8
HEURISTICS = ("dixon-silver", "groff", "search")


def case(number):
    return lotsched.read(CASES / f"clspsc-{number}.json")


def optimal_plan(number):
    return lotsched.read_plan(CASES / f"clspsc-{number}.plan.json")


def hard_instance(items=12, periods=24):
    """One that no solver closes in the seconds that a test gives it."""
    params = {"items": items, "periods": periods, "utilisation": 1.05, "lot_periods": 4}
    return lotsched.generate("clspsc", seed=1, params=params)


def heuristic_result(instance, method, iterations=20_000):
    params = {"iterations": iterations} if method == "search" else None
    return lotsched.solve(instance, method, params=params)


def document(capacity, demand, settings=None, **columns):
    """`demand` maps each item to its quantities; a column is one value for all, or a list."""
    columns = {"setup_cost": 100, "holding_cost": 1} | columns
    return {
        "problem": "clspsc",
        "version": 1,
        "settings": settings or {},
        "items": [
            {"item": item} | {n: v[i] if isinstance(v, list) else v for n, v in columns.items()}
            for i, item in enumerate(demand)
        ],
        "periods": [{"period": t + 1, "capacity": time} for t, time in enumerate(capacity)],
        "demand": [
            {"item": item, "period": t + 1, "quantity": quantity}
            for item, quantities in demand.items()
            for t, quantity in enumerate(quantities)
        ],
    }


def make(capacity, demand, settings=None, **columns):
    return lotsched.read(document(capacity, demand, settings, **columns))


def plan_of(*periods):
    """Each period is a list of (item, quantity) in order."""
    lots = [
        {"period": t + 1, "position": k + 1, "item": item, "quantity": quantity}
        for t, sequence in enumerate(periods)
        for k, (item, quantity) in enumerate(sequence)
    ]
    return lotsched.read_plan({"problem": "clspsc", "version": 1, "plan": {"lots": lots}})


def sequences(instance, plan):
    return [
        [(lot.item, lot.quantity) for lot in plan.lots if lot.period == row.period]
        for row in instance.periods
    ]


def in_other_units(instance, quantities, time, money):
    """The same instance, with each item's quantities, all times and all costs multiplied."""
    tables = to_document(instance)
    unit = {row["item"]: quantities[i % len(quantities)] for i, row in enumerate(tables["items"])}
    for row in tables["items"]:
        per_unit = 1 / unit[row["item"]]
        row["setup_cost"] *= money
        row["holding_cost"] *= money * per_unit
        row["unit_cost"] *= money * per_unit
        row["setup_time"] *= time
        row["unit_time"] *= time * per_unit
        row["initial_stock"] /= per_unit
    for row in tables["periods"]:
        row["capacity"] *= time
    for row in tables["demand"]:
        row["quantity"] *= unit[row["item"]]
    for row in tables["unit_costs"]:
        row["cost"] *= money / unit[row["item"]]
    return lotsched.read(tables)


@st.composite
def tiny_instances(draw):
    """Small enough to enumerate, and full of zeros, tight periods and every optional column."""
    items, periods = draw(st.sampled_from([(2, 3), (2, 4), (3, 3), (3, 2), (1, 4), (2, 1)]))
    names = list("ABC"[:items])

    def several(count, *values):
        return [draw(st.sampled_from(values)) for _ in range(count)]

    tables = document(
        capacity=several(periods, 90, 60, 45, 150, 25, 0, 1e12),
        demand={name: several(periods, 10, 0, 20, 0, 7.5, 35) for name in names},
        settings={
            "carry_over": draw(st.sampled_from([True, True, True, False])),
            "initial_item": draw(st.sampled_from([None, *names])),
        },
        setup_cost=several(items, 60, 15, 200, 0),
        holding_cost=several(items, 1, 4, 0.3, 0),
        unit_time=several(items, 1, 0.5, 1.5, 0),
        setup_time=several(items, 10, 0, 5, 25),
        unit_cost=several(items, 0, 0, 2),
        initial_stock=several(items, 0, 0, 12, 100),
    )
    if draw(st.booleans()):
        costs = several(periods, 0, 3, 9)
        tables["unit_costs"] = [
            {"item": "A", "period": t + 1, "cost": cost} for t, cost in enumerate(costs)
        ]
    return lotsched.read(tables)

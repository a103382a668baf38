"""Small instances of the problems with periods, each with a plan."""

import functools

import pytest

import lotsched

EXAMPLES = {"clspsc": "paint-shop", "plant": "bottler"}
with_periods = pytest.mark.parametrize("problem", ["clspsc", "plant", "glsp_fjs"])


def searched(instance, iterations=30_000, **options):
    return lotsched.solve(instance, "search", params={"iterations": iterations}, **options)


@functools.cache
def planned(problem):
    if problem in EXAMPLES:
        instance = lotsched.example(EXAMPLES[problem])
    else:
        instance = lotsched.generate(problem, seed=2, params={"size": "STP9"})
    return instance, searched(instance)


def periods_of(instance):
    return [row.period for row in instance.periods]


def with_demand(instance, period, factor):
    rows = [
        dict(row) | {"quantity": row.quantity * (factor if row.period == period else 1)}
        for row in instance.demand
    ]
    return instance.model_copy(update={"demand": rows})


def lots_in(plan, periods):
    return [lot for lot in plan.lots if lot.period in periods]


def with_lots(plan, lots):
    return plan.model_copy(update={"lots": lots})

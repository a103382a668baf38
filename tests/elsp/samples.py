"""Instances and plans for the tests."""

from pathlib import Path

from hypothesis import strategies as st

import lotsched

CASES = Path(__file__).with_name("cases")
# Each was found by an enumeration written apart from this package.
OPTIMA = {
    1: 123.6874,
    2: 239.327,
    3: 1913.7527,
    4: 639.8677,
    5: 70.524,
    6: 124.9622,
    7: 2752.8993,
    8: 1153.3251,
}
HEURISTICS = {"search": {"iterations": 5000}, "sa": {}, "common-cycle": {}}
COLUMNS = ("demand_rate", "production_rate", "setup_time", "setup_cost", "holding_cost")


def case(number):
    return lotsched.read(CASES / f"elsp-{number}.json")


def optimal_plan(number):
    return lotsched.read_plan(CASES / f"elsp-{number}.plan.json")


def make(*rows, max_lots=None):
    """A row of `COLUMNS` for each product: A, B, ..."""
    products = [
        {"product": chr(ord("A") + i), **dict(zip(COLUMNS, row, strict=True))}
        for i, row in enumerate(rows)
    ]
    return lotsched.read(
        {"problem": "elsp", "version": 1, "settings": {"max_lots": max_lots}, "products": products}
    )


def rescaled(instance, time, money):
    factors = (1 / time, 1 / time, time, money, money / time)
    rows = (
        [getattr(row, name) * f for name, f in zip(COLUMNS, factors, strict=True)]
        for row in instance.products
    )
    return make(*rows, max_lots=instance.settings.max_lots)


@st.composite
def tiny_instances(draw):
    """With and without idle time, and with products that are free to set up or to hold."""

    def row(*zero):
        choices = ([30, 10, 2], [100], [0.1, 2, *zero], [10, 200, *zero], [0.05, 1, *zero])
        return [draw(st.sampled_from(each)) for each in choices]

    rows = [row(), *(row(0) for _ in range(draw(st.integers(1, 2))))]
    return make(*rows, max_lots=len(rows) + draw(st.sampled_from([2, 1, 0])))

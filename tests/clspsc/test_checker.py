import pytest

import lotsched
from tests.clspsc.samples import OPTIMA, case, make, optimal_plan, plan_of

TWO_ITEMS = make(
    [50, 50, 50], {"A": [10, 10, 10], "B": [0, 20, 0]}, setup_cost=[100, 70], setup_time=[5, 8]
)


def faults(instance, plan):
    return [(v.rule, v.place, v.amount) for v in lotsched.check(instance, plan).violations]


@pytest.mark.parametrize("number", OPTIMA)
def test_reference_plans_cost_their_optimum(number):
    verdict = lotsched.check(case(number), optimal_plan(number))
    assert verdict.feasible
    assert verdict.objective == pytest.approx(OPTIMA[number])


def test_cost_by_part():
    instance = make([50, 50], {"A": [10, 15]}, holding_cost=2, unit_cost=3, initial_stock=4)
    verdict = lotsched.check(instance, plan_of([("A", 22)], []))
    assert verdict.costs == {"setup": 100, "production": 66, "holding": 2 * (16 + 1)}
    assert verdict.objective == 200


def test_the_setup_survives_an_idle_period_unless_carry_over_is_off():
    instance, plan = make([50] * 3, {"A": [10, 0, 10]}), plan_of([("A", 10)], [], [("A", 10)])
    assert lotsched.check(instance, plan).objective == 100
    assert lotsched.check(instance.with_settings(carry_over=False), plan).objective == 200
    assert lotsched.check(instance.with_settings(initial_item="A"), plan).objective == 0
    both = instance.with_settings(initial_item="A", carry_over=False)
    assert lotsched.check(both, plan).objective == 100


def test_a_second_lot_in_a_period_pays_for_its_setup():
    plan = plan_of([("A", 10)], [("A", 10), ("B", 20), ("A", 0)], [("A", 10)])
    verdict = lotsched.check(TWO_ITEMS, plan)
    assert verdict.feasible
    assert verdict.objective == 100 + 70 + 100


def test_positions_give_the_order_and_rows_do_not():
    plan = plan_of([("A", 10)], [("A", 20), ("B", 20)], [])
    backwards = type(plan)(lots=plan.lots[::-1])
    assert lotsched.check(TWO_ITEMS, backwards).objective == 100 + 70 + 10


def test_a_shortage_is_reported_for_as_long_as_it_lasts():
    plan = plan_of([("A", 9.99)], [("A", 10), ("B", 20)], [("A", 10.01)])
    assert faults(TWO_ITEMS, plan) == [
        ("demand", {"item": "A", "period": "1"}, pytest.approx(0.01)),
        ("demand", {"item": "A", "period": "2"}, pytest.approx(0.01)),
    ]


def test_setup_time_counts_against_capacity():
    plan = plan_of([("A", 10)], [("B", 20), ("A", 20)], [])
    assert faults(TWO_ITEMS, plan) == [("capacity", {"period": "2"}, 3)]


def test_a_negative_lot_cannot_buy_capacity():
    plan = plan_of([("A", 40)], [("A", -10), ("B", 52)], [])
    assert faults(TWO_ITEMS, plan) == [("quantity", {"item": "A", "period": "2"}, 10)]


@pytest.mark.parametrize("size", [1e-9, 1, 1e9])
def test_the_tolerance_follows_the_units(size):
    instance = make([2 * size], {"A": [size]})
    assert not faults(instance, plan_of([("A", size * (1 - 1e-11))]))
    assert faults(instance, plan_of([("A", size * (1 - 1e-4))]))
    assert faults(instance, plan_of([("A", size * (2 + 1e-4))]))


def test_a_plan_for_other_items_is_bad_input():
    with pytest.raises(lotsched.InputError, match="lots, row 1, item: unknown item 'C'"):
        lotsched.check(TWO_ITEMS, plan_of([("C", 1)]))


def test_a_small_order_after_a_huge_one_still_counts():
    assert faults(make([2e9, 2e9], {"A": [1e9, 8]}), plan_of([("A", 1e9)]))

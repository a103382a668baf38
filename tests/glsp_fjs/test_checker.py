import pytest

import lotsched
from tests.glsp_fjs.samples import CASES, OPTIMA, case, document, make, optimal_plan, plan_of

SHOP = make({"A": [20, 10]}, setup_time=5, max_lots=2)
GOOD = [(1, "M1", "A1", 30, 0, 35), (1, "M2", "A2", 20, 35, 60), (2, "M2", "A2", 10, 100, 110)]


def faults(instance, *lots):
    return [(v.rule, v.amount) for v in lotsched.check(instance, plan_of(*lots)).violations]


@pytest.mark.parametrize("number", OPTIMA)
def test_reference_plans_cost_their_optimum(number):
    verdict = lotsched.check(case(number), optimal_plan(number))
    assert verdict.feasible
    assert verdict.objective == pytest.approx(OPTIMA[number])


def test_the_papers_plan_has_its_published_costs_and_five_lots_on_a_machine():
    stp6, plan = lotsched.example("stp6"), lotsched.read_plan(CASES / "stp6.plan.json")
    costs = {"setup": 577, "production": 112.7, "holding": 24.5, "overtime": 0}
    assert lotsched.check(stp6, plan).costs == pytest.approx(costs)
    [violation] = lotsched.check(stp6.with_settings(max_lots=4), plan).violations
    assert (violation.rule, violation.place) == ("max_lots", {"machine": "M2", "period": "1"})


def test_a_kept_setup_is_free_and_stock_needs_no_waiting():
    verdict = lotsched.check(SHOP, plan_of(*GOOD))
    assert verdict.feasible
    assert verdict.costs == {"setup": 100, "production": 0, "holding": 10, "overtime": 0}


def test_changeovers_usage_overtime_and_holding_by_period():
    tables = document({"A": [0, 10]}, machines=1, setup_time=5)
    tables["operations"][0]["usage"] = 2
    tables["machines"][0] |= {"capacity": 30, "overtime_capacity": 20}
    tables["machines"][0] |= {"run_cost": 2, "overtime_cost": 3}
    tables["changeovers"] = [{"machine": "M1", "from": "A1", "to": "A2", "time": 8}]
    tables["holding_costs"] = [{"operation": "A2", "period": 1, "cost": 7}]
    plan = plan_of((1, "M1", "A1", 20, 0, 25), (1, "M1", "A2", 10, 25, 43))
    verdict = lotsched.check(lotsched.read(tables), plan)
    assert verdict.feasible
    assert verdict.costs == {"setup": 100, "production": 60, "holding": 70, "overtime": 39}
    tables["machines"][0]["overtime_capacity"] = 10
    assert [v.rule for v in lotsched.check(lotsched.read(tables), plan).violations] == ["capacity"]


@pytest.mark.parametrize(
    ("place", "lot", "expected"),
    [
        (1, (1, "M2", "A2", 20, 34, 59), [("input", 20)]),
        (1, (1, "M2", "A2", 20, 80, 105), [("period", 5)]),
        (2, (2, "M2", "A2", 10, 98, 108), [("period", 2)]),
        (2, (2, "M2", "A2", 10, 100, 115), [("duration", 5)]),
        (2, (2, "M1", "A2", 10, 100, 110), [("duration", 5)]),
        (2, (2, "M2", "A2", 7, 100, 107), [("demand", 3)]),
        (0, (1, "M1", "A1", 26, 0, 31), [("input", 4)]),
    ],
)
def test_a_broken_lot_is_found_with_its_amount(place, lot, expected):
    assert faults(SHOP, *GOOD[:place], lot, *GOOD[place + 1 :]) == expected


def test_rules_between_lots():
    assert faults(SHOP, *GOOD, (2, "M2", "A1", 0, 108, 113)) == [("overlap", 2)]
    assert faults(SHOP, *GOOD, (1, "M2", "A1", 0, 60, 65))[0] == ("one_lot", 1)
    assert ("quantity", 1) in faults(SHOP, *GOOD, (2, "M1", "A1", -1, 101, 100))
    tables = document({"A": [20, 10]}, setup_time=5)
    del tables["routes"][0]
    assert faults(lotsched.read(tables), *GOOD) == [("route", 1)]


def test_a_huge_later_demand_does_not_excuse_missing_input():
    instance = make({"A": [0.05, 1e9]}, length=1e10)
    early = (1, "M1", "A2", 0.05, 0, 0.05)
    late = [(2, "M2", "A1", 2e9, 1e10, 1.2e10), (2, "M1", "A2", 1e9, 1.2e10, 1.3e10)]
    assert faults(instance, early, *late) == [("input", 0.05)]

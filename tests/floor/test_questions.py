"""When orders ship, why they are late, what can be promised, and what a change costs."""

import json

import numpy as np
import pytest

import lotsched
from lotsched.problems.plant.checker import replay
from lotsched.problems.plant.deliveries import deliveries
from lotsched.problems.plant.supply_ceiling import SupplyCeiling
from tests.floor.samples import (
    DAYS,
    day,
    kitchen,
    kitchen_tables,
    order,
    plan_of,
    untidy_case,
    untidy_tables,
)
from tests.helpers import run_command
from tests.planted.cases import draw

NO_DATE = 5  # the seed of a factory in which a material leaves no date for one more order
NO_PASTE = {
    "items": {"Paste": {"initial_stock": 100}},
    "suppliers": [{"item": "Paste", "supplier": "Cannery", "lead_days": 3}],
}


def solved(instance, **options):
    result = lotsched.solve(instance, threads=1, **options)
    assert result.status == "optimal"
    return result


def reasons(instance, plan, name):
    [found] = lotsched.why(instance, plan, name)
    return found.reasons


@pytest.mark.parametrize("name", ["r.json", "r.xlsx"])
def test_a_result_says_when_each_order_ships(tmp_path, name):
    orders = [order("A", 300, 0, priority=2), order("B", 600, 0, priority=1, customer="Shop")]
    instance = kitchen(orders=[*orders, order("C", 50, 4), order("D", 5, 30)])
    lotsched.write(solved(instance), tmp_path / name, instance=instance)
    found = lotsched.read_result(tmp_path / name).orders
    assert [(e.order, e.due, e.promised, e.period, e.late) for e in found] == [
        ("B", day(0), day(0), "Mon", 0),
        ("A", day(0), day(1), "Tue", 200),
        ("C", day(4), day(4), "Fri", 0),
    ]


def test_an_order_that_needs_a_lot_of_its_week_is_promised_for_the_weeks_end():
    weeks = [{"period": "W1", "start": day(0)}]
    orders = [order("A", 50, 1), order("B", 50, 2)]
    instance = kitchen(periods=weeks, orders=orders, items={"Jar": {"initial_stock": 60}})
    assert [(e.promised, e.late) for e in solved(instance).orders] == [(day(1), 0), (day(4), 0)]


def test_a_missing_material_is_traced_down_the_bill_and_proven():
    instance = kitchen(**NO_PASTE)
    [reason] = reasons(instance, solved(instance), "A")
    assert (reason.kind, reason.is_proven) == ("material", True)
    assert reason.names == ("Jar", "Bulk", "Paste")
    assert "Bulk needs 400 of Paste by Mon 4 Jan, and there can be at most 100" in reason.words
    assert "Cannery cannot be there before Thu 7 Jan" in reason.words


def test_a_line_that_is_too_slow_even_for_the_order_alone_is_proven():
    instance = kitchen(orders=[order("A", 900, 0)], items={"Bulk": {"initial_stock": 900}})
    [reason] = reasons(instance, solved(instance), "A")
    assert (reason.kind, reason.is_proven, reason.names) == ("line", True, ("Jar", "Filler"))
    assert "at most 800" in reason.words


def test_a_lead_time_is_proven():
    instance = kitchen(items={"Bulk": {"lead_days": 2}})
    [reason] = reasons(instance, solved(instance), "A")
    assert (reason.kind, reason.is_proven) == ("lead_time", True) and "Wed 6 Jan" in reason.words


def test_a_full_line_is_named_with_what_fills_it_and_is_no_proof():
    instance = kitchen(orders=[order("A", 200, 0), order("B", 700, 0, "Pail")])
    plan = plan_of(
        ("Mon", "Bulk", 700), ("Mon", "Pail", 700), ("Tue", "Bulk", 200), ("Tue", "Jar", 200)
    )
    [reason] = reasons(instance, plan, "A")
    assert (reason.kind, reason.is_proven) == ("line", False)
    assert "8 of the 8 hour(s) that Filler" in reason.words and "Pail (7)" in reason.words
    assert "some order must be late" in reason.words and "at least 9" in reason.words


def test_a_full_crew_is_named():
    uses = [{"line": line, "resource": "Crew", "amount": 1} for line in ("Mixer", "Filler")]
    instance = kitchen(
        orders=[order("A", 100, 0), order("B", 350, 0, "Pail")],
        resources=[{"resource": "Crew", "amount": 1}],
        uses=uses,
    )
    plan = plan_of(
        ("Mon", "Bulk", 350), ("Mon", "Pail", 350), ("Tue", "Bulk", 100), ("Tue", "Jar", 100)
    )
    [reason] = reasons(instance, plan, "A")
    assert reason.kind == "crew" and "the crew Crew, which Mixer and Filler share" in reason.words


def test_where_being_late_is_cheaper_both_costs_are_given():
    instance = kitchen(
        orders=[order("A", 1, 0), order("B", 300, 1)], routes={"Bulk": {"batch_cost": 25}}
    )
    result = solved(instance)
    [reason] = reasons(instance, result, "A")
    # Late: one setup, two batches, and a day's backlog. On time: a third batch.
    assert (reason.kind, reason.is_proven) == ("cheaper", True)
    assert (reason.cost_late, reason.cost_on_time) == (pytest.approx(90), pytest.approx(105))
    assert not reasons(instance, result.plan, "A")[0].is_proven


def test_a_plan_that_is_late_for_no_reason_is_told_so():
    [reason] = reasons(kitchen(), plan_of(("Tue", "Bulk", 400), ("Tue", "Jar", 400)), "A")
    assert reason.kind == "avoidable"
    assert [reason.cost_late, reason.cost_on_time] == pytest.approx([4030, 30])


def test_a_results_frozen_periods_are_a_reason():
    result = solved(kitchen(), freeze=plan_of(("Tue", "Bulk", 1)), through="Mon")
    [reason] = reasons(kitchen(), result, "A")
    assert (reason.kind, reason.is_proven) == ("frozen", True)


def test_an_item_is_explained_by_its_late_orders_and_its_other_demand():
    demand = [{"item": "Jar", "period": "Tue", "quantity": 50}]
    instance = kitchen(demand=demand, **NO_PASTE)
    result = solved(instance)
    assert [(e.order, e.late) for e in lotsched.why(instance, result, "Jar")] == [
        ("A", 300),
        (None, 50),
    ]
    assert [(e.late, e.reasons) for e in lotsched.why(instance, result, "Pail")] == [(0, ())]
    with pytest.raises(lotsched.InputError, match="did you mean 'Jar'"):
        lotsched.why(instance, result, "Jars")
    with pytest.raises(lotsched.InputError, match="fails the check"):
        lotsched.why(instance, plan_of(("Mon", "Jar", 5)), "A")


@pytest.mark.sampled(every=10)
@pytest.mark.parametrize("block", range(8))
def test_no_planted_plan_supplies_more_than_the_ceiling(block):
    for seed in range(60 * block, 60 * block + 60):
        case = draw("plant", seed)
        instance = case.instance
        ceiling = SupplyCeiling(instance.arrays)
        supply = replay(instance, case.plan)[1].arrivals.cumsum(axis=1)
        supply += instance.whole.items.initial_stock[:, None]
        for i, t in np.ndindex(supply.shape) if not case.options else ():
            assert not ceiling.is_short(i, supply[i, t])[t], (seed, i, t)


@pytest.mark.sampled(every=10)
@pytest.mark.parametrize("seed", range(24))
def test_every_late_order_of_an_untidy_factory_has_a_reason_that_no_other_plan_disproves(seed):
    instance, result = untidy_case(seed)
    eager = untidy_tables(seed)
    for row in (row for row in eager["items"] if "lost_sale_cost" in row):
        row |= {
            name: 1000 * row[name] for name in ("backlog_cost", "lost_sale_cost") if name in row
        }
    other = lotsched.solve(lotsched.read(eager), "search", params={"iterations": 30_000})
    for own, elsewhere in zip(result.orders, other.orders, strict=True):
        [found] = lotsched.why(instance, result, own.order)
        assert bool(found.reasons) == bool(own.late)
        for reason in found.reasons:
            assert elsewhere.late or not reason.is_proven or reason.cost_late
            assert reason.cost_late in (None, pytest.approx(result.objective))


def test_a_new_order_gets_free_time_and_its_cost():
    instance = kitchen(orders=[order("A", 700, 0)])
    found = lotsched.promise(instance, solved(instance), "Pail", 300, day(2))
    assert (found.earliest.date, found.earliest.extra_cost) == (day(1), 30)
    assert (found.as_asked.date, found.as_asked.extra_cost, found.as_asked.delayed) == (
        day(2),
        30,
        (),
    )


def test_the_asked_date_names_the_orders_that_it_would_delay():
    instance = kitchen(orders=[order("A", 700, 0)])
    found = lotsched.promise(instance, solved(instance), "Pail", 300, day(0))
    assert found.earliest.date == day(1) and not found.earliest.delayed
    # A second setup and 300 pails leave time for 300 jars, so 400 are a day late at 10 each.
    assert [(each.order, each.late) for each in found.as_asked.delayed] == [("A", 400)]
    assert found.as_asked.extra_cost == pytest.approx(4030)


def test_a_lot_for_stock_makes_way_for_a_new_order():
    instance = kitchen(orders=[order("A", 700, 3)])
    plan = plan_of(("Mon", "Bulk", 700), ("Mon", "Jar", 700))
    found = lotsched.promise(instance, plan, "Pail", 600, "Mon")
    assert found.earliest.date == day(0) and not found.earliest.delayed


def test_a_date_that_no_plan_can_keep_gets_its_proof():
    instance = kitchen(orders=[order("A", 100, 4)], **NO_PASTE)
    found = lotsched.promise(instance, solved(instance), "Pail", 300, day(1))
    assert (found.as_asked, found.not_before, found.earliest.date) == (None, day(3), day(3))
    assert (found.obstacle.kind, found.obstacle.is_proven) == ("material", True)
    assert lotsched.promise(instance, solved(instance), "Pail", 1e6, day(1)).is_ruled_out


@pytest.mark.parametrize(
    ("item", "quantity", "due", "words"),
    [
        ("Jars", 1, "Mon", "did you mean 'Jar'"),
        ("Jar", 0, "Mon", "quantity"),
        ("Jar", 1, "Mun", "did you mean 'Mon'"),
        ("Jar", 1, day(40), "after the horizon"),
        ("Jar", 1, "05/01/2027", "day or its month first"),
    ],
)
def test_a_wrong_inquiry_is_refused(item, quantity, due, words):
    with pytest.raises(lotsched.InputError, match=words):
        lotsched.promise(kitchen(), plan_of(), item, quantity, due)


@pytest.mark.sampled(every=10)
@pytest.mark.parametrize("seed", [seed for seed in range(18) if seed != NO_DATE])
def test_the_earliest_quotes_plan_has_the_order_on_time_and_no_other_later(seed):
    instance, result = untidy_case(seed)
    quote = lotsched.promise(instance, result, "P1", 41.5, day(3), time_limit=1).earliest
    new = order("new", 41.5, 0, "P1") | {"due": quote.period}
    tables = untidy_tables(seed)
    with_it = lotsched.read(tables | {"orders": [*tables["orders"], new]})
    after = lotsched.solve(
        with_it, "search", freeze=quote.plan, through=instance.periods[-1].period, time_limit=0.2
    )
    assert lotsched.check(with_it, quote.plan).objective - result.objective == pytest.approx(
        quote.extra_cost
    )
    outcomes = {each.order: each for each in after.orders}
    assert outcomes["new"].late == 0
    for old in result.orders:
        assert outcomes[old.order].late <= old.late + 1e-3
        assert old.period is None or int(outcomes[old.order].period[1:]) <= int(old.period[1:])


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 4, NO_DATE, 7, 9])
def test_the_model_finds_no_earlier_date_than_the_promise(seed):
    instance, result = untidy_case(seed)
    quote = lotsched.promise(instance, result, "P1", 200, day(3), time_limit=20).earliest
    periods = [row.period for row in instance.periods]
    before = periods[periods.index(quote.period) - 1] if quote else periods[-1]
    tables = untidy_tables(seed)
    tables["orders"].append({"order": "new", "item": "P1", "quantity": 200, "due": before})
    with_it = lotsched.read(tables)
    model = lotsched.build_model(with_it, "textbook")
    old = {
        each.order.order: each for each in deliveries(instance, replay(instance, result.plan)[1])
    }
    for each in deliveries(with_it, replay(with_it, result.plan)[1]):
        i = with_it.numbers.items[each.order.item]
        may_be_late = with_it.items[i].backlog_cost is not None
        for t in range(each.due, len(periods) if may_be_late else each.due + 1):
            due = with_it.whole.items.demand[i, : t + 1].sum()
            lacking = old[each.order.order].lacking[t - each.due] if each.order.order in old else 0
            behind = due - each.ahead - each.order.quantity
            short = (model.backlog if may_be_late else model.lost)[each.order.item, periods[t]]
            if lacking < each.order.quantity:
                short.setub(min(short.ub or np.inf, behind + lacking + 1e-6))
    with lotsched.PersistentSolver(model) as solver:
        assert solver.solve(20, gap=0.9).status == "infeasible"


def test_a_what_if_that_is_solved_exactly_has_the_true_difference():
    shorter = kitchen(downtime=[{"line": "Filler", "from": f"{day(0)}T10:00", "to": day(1)}])
    found = lotsched.what_if(kitchen(), shorter, threads=1)
    assert [found.difference, found.least, found.most] == pytest.approx([1000] * 3, rel=1e-3)
    assert [each.order for each in found.late_orders] == ["A"]


def test_a_side_without_a_plan_has_no_difference():
    hard = {"Jar": {"backlog_cost": None, "lost_sale_cost": None}}
    found = lotsched.what_if(
        kitchen(), kitchen(items=hard, orders=[order("A", 900, 0)]), time_limit=5
    )
    assert (found.changed.status, found.difference, found.most) == ("infeasible", None, None)


@pytest.mark.slow
@pytest.mark.parametrize("problem", ["plant", "clspsc", "glsp_fjs", "cell", "cyclic_hfs", "elsp"])
def test_equal_data_differ_by_nothing(problem):
    instance = lotsched.generate(problem, seed=1)
    found = lotsched.what_if(instance, instance, time_limit=2, threads=1)
    assert found.difference == 0 and found.least <= 0 <= found.most
    assert found.most == found.changed.objective - (found.base.bound or 0)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_less_capacity_never_saves_money(seed):
    tables = untidy_tables(seed)
    stop = {"line": "F0", "from": f"{day(8)}T09:00", "to": f"{day(8)}T09:20"}
    less = tables | {"downtime": [*tables["downtime"], stop]}
    found = lotsched.what_if(lotsched.read(tables), lotsched.read(less), time_limit=1, threads=1)
    assert found.least <= found.difference <= found.most and found.difference >= 0
    assert lotsched.check(lotsched.read(tables), found.base.plan).objective == found.base.objective


@pytest.mark.slow
def test_the_commands_answer_in_words_and_in_json(tmp_path):
    def run(*arguments):
        done = run_command(*arguments, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout) if "--json" in arguments else " ".join(done.stdout.split())

    (tmp_path / "a.json").write_text(json.dumps(kitchen_tables()))
    (tmp_path / "b.json").write_text(json.dumps(kitchen_tables(**NO_PASTE)))
    found = run("what-if", "a.json", "b.json", "--json", "--out", "p.xlsx", "--report", "p.html")
    assert found["difference"] == pytest.approx(9000) and found["late_orders"][0]["order"] == "A"
    assert found["least"] == found["changed"]["bound"] - found["base"]["objective"]
    assert "Orders that became late" in (tmp_path / "p.html").read_text(encoding="utf-8")
    assert "difference +9,000" in run("what-if", "a.json", "b.json")
    assert "Proven: No plan has it in time." in run("why", "b.json", "p.xlsx", "A")
    [explanation] = run("why", "b.json", "p.xlsx", "A", "--json")["explanations"]
    assert explanation["reasons"][0]["kind"] == "material"
    inquiry = ["promise", "b.json", "p.xlsx", "--item", "Pail", "--quantity", "50", "--due", day(4)]
    assert f"earliest {day(3)} without delaying another order" in run(*inquiry, "--out", "q.json")
    assert run(*inquiry, "--json")["as_asked"]["delayed"] == []
    assert any(lot.item == "Pail" for lot in lotsched.read_plan(tmp_path / "q.json").lots)


WEEKS = {
    "periods": [{"period": f"W{n + 1}", "start": day(7 * n)} for n in range(3)],
    "settings": {"end": day(21)},
}


@pytest.mark.parametrize("asked", ["Thu", "Fri"])
def test_a_promise_lies_in_its_period_where_that_ends_at_six(asked):
    periods = [{"period": name, "start": f"{day(n)}T06:00"} for n, name in enumerate(DAYS)]
    instance = kitchen(periods=periods, settings={"end": f"{day(5)}T06:00"})
    quote = lotsched.promise(instance, solved(instance), "Pail", 700, asked).as_asked
    assert {lot.period for lot in quote.plan.lots if lot.item == "Pail"} == {asked}
    assert quote.date == f"{day(DAYS.index(asked) + 1)}T06:00"


def test_a_new_order_does_not_take_the_stock_that_another_was_promised_from():
    instance = kitchen(orders=[order("A", 100, 8)], items={"Jar": {"initial_stock": 100}}, **WEEKS)
    quote = lotsched.promise(instance, solved(instance), "Jar", 100, day(2)).earliest
    assert [(lot.period, lot.quantity) for lot in quote.plan.lots if lot.item == "Jar"] == [
        ("W1", 100)
    ]


def test_a_date_inside_a_week_is_kept_by_making_the_lot_the_week_before():
    instance = kitchen(**WEEKS)
    assert lotsched.promise(instance, solved(instance), "Pail", 100, day(15)).as_asked.date == day(
        15
    )


def test_a_promised_day_follows_the_items_own_line_and_its_lead_days():
    shifts = kitchen_tables()["shifts"]
    shifts[0]["days"] = "Mon-Sun"
    orders = [order("A", 50, 1), order("B", 50, 7, "Pail")]
    instance = kitchen(shifts=shifts, orders=orders, items={"Pail": {"lead_days": 5}}, **WEEKS)
    assert [each.promised for each in solved(instance).orders] == [day(4), day(9)]


def test_a_proof_for_other_data_is_not_used(tmp_path):
    orders = [order("A", 1, 0), order("B", 300, 1)]
    changes = {"orders": orders, "routes": {"Bulk": {"batch_cost": 25}}}
    lotsched.write(solved(kitchen(**changes)), path := tmp_path / "r.xlsx")
    assert reasons(kitchen(**changes), path, "A")[0].is_proven
    longer = [row | {"to": "15:00"} for row in kitchen_tables()["shifts"]]
    assert not reasons(kitchen(shifts=longer, **changes), path, "A")[0].is_proven

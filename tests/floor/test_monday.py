"""Next Monday: other periods, counted stock, frozen lots that give way, and the change cost."""

import itertools
import random
from collections import Counter

import openpyxl
import pandas as pd
import pytest

import lotsched
from tests.floor.samples import (
    DAYS,
    HEADER,
    day,
    kitchen,
    order,
    plan_of,
    searched,
    untidy_case,
    untidy_tables,
)
from tests.helpers import run_command

PLAN = plan_of(("Mon", "Bulk", 400), ("Mon", "Jar", 400))
ORDERS = [order("A", 1000, 3), order("B", 900, 4, "Pail"), order("C", 300, 9)]
NEXT_WEEK = {"period": "W02", "start": day(7)}


def in_weeks():
    periods = [{"period": "W01", "start": day(0)}, NEXT_WEEK]
    return kitchen(periods=periods, settings={"end": day(14)}, orders=ORDERS)


def in_days(first=0, **changes):
    periods = [*({"period": name, "start": day(n)} for n, name in enumerate(DAYS)), NEXT_WEEK]
    return kitchen(periods=periods[first:], settings={"end": day(14)}, orders=ORDERS, **changes)


def solved(instance, **options):
    return lotsched.solve(instance, threads=1, gap=0.01, time_limit=10, **options)


def totals(plan, periods):
    found = Counter()
    for lot in (lot for lot in plan.lots if lot.period in periods):
        found[lot.item, lot.line] += lot.quantity
    return found


def quantities(plan, period="Mon"):
    return [(lot.item, lot.quantity) for lot in plan.lots if lot.period == period]


@pytest.mark.parametrize("as_result", [True, False])
def test_a_week_that_has_become_days_is_frozen_and_compared(as_result):
    old = solved(in_weeks())
    given = old if as_result else old.plan
    new = solved(in_days(), freeze=given, through="W01")
    assert new.frozen.through == "Fri" and lotsched.check(in_days(), new.plan).feasible
    assert totals(new.plan, DAYS) == pytest.approx(totals(old.plan, ["W01"]))
    assert not any(each.late for each in new.orders)
    changes = lotsched.diff(given, new)
    assert not [e for e in changes.lots if (e.before or e.after).period == "W01"]
    assert changes.unchanged >= 3 and "W01, so that is compared as a whole" in changes.notes[-1]


def test_days_that_have_become_a_week_are_frozen_and_compared():
    old = solved(in_days())
    new = solved(in_weeks(), freeze=old, through="W01")
    assert totals(new.plan, ["W01"]) == pytest.approx(totals(old.plan, DAYS))
    assert not [e for e in lotsched.diff(old, new).lots if (e.before or e.after).period == "W01"]


def test_a_week_that_does_not_fit_its_days_needs_flex():
    old = solved(in_weeks())
    broken = in_days(downtime=[{"line": "Filler", "from": day(2), "to": day(7)}])
    with pytest.raises(lotsched.InputError, match=r"W01 has become.*\n(.*\n)*With --flex"):
        solved(broken, freeze=old, through="Fri")
    made = totals(solved(broken, freeze=old, through="Fri", flex=True).plan, DAYS)
    assert made["Jar", "Filler"] + made["Pail", "Filler"] == pytest.approx(1400)


def test_dates_count_and_not_names(tmp_path):
    """Next week's Monday has the same name, and is another day."""
    lotsched.write(solved(kitchen()), tmp_path / "old.xlsx")
    periods = [{"period": name, "start": day(7 + n)} for n, name in enumerate(DAYS)]
    later = kitchen(periods=periods, settings={"end": day(14)}, orders=[order("Z", 100, 7, "Pail")])
    new = solved(later, start=tmp_path / "old.xlsx", change_cost=1e6)
    assert any("lots in Mon are skipped" in note for note in new.notes)
    assert quantities(new.plan) == [("Bulk", 100), ("Pail", 100)] and new.changed_lots == 0
    assert lotsched.diff(tmp_path / "old.xlsx", new).counts["dropped"] == 0


def test_of_a_week_that_is_partly_over_the_first_lots_are_taken_to_be_made():
    old = solved(in_weeks())
    lots = [("W01", "Jar", 600), ("W01", "Pail", 400)]
    old = old.model_copy(update={"plan": plan_of(*lots)})
    instance = in_days(first=2, items={"Bulk": {"initial_stock": 400}})
    new = solved(instance, freeze=old, through="Fri")
    assert totals(new.plan, DAYS) == {("Pail", "Filler"): 400}
    assert any("W01 is partly over" in note for note in new.notes)


def test_every_clash_is_named():
    instance = kitchen(
        items={"Paste": {"initial_stock": 399}},
        downtime=[{"line": "Filler", "from": f"{day(0)}T09:00", "to": day(1)}],
    )
    with pytest.raises(lotsched.InputError) as caught:
        solved(instance, freeze=PLAN, through="Wed")
    first, second, hint = str(caught.value).splitlines()
    assert "Filler needs 5" in first and "Paste is 1 short" in second and "--flex" in hint


def test_a_kilogram_too_little_changes_the_frozen_lots_by_that_and_check_accepts_it(tmp_path):
    instance = kitchen(items={"Paste": {"initial_stock": 399}}, routes={"Jar": {"multiple": 50}})
    result = solved(instance, freeze=PLAN, through="Tue", flex=True)
    assert quantities(result.plan) == [("Bulk", 399), ("Jar", 399)]
    assert "2 frozen lot(s) change: Bulk on Mixer in Mon from 400 to 399" in result.notes[0]
    lotsched.write(instance, tmp_path / "f.json")
    lotsched.write(result, tmp_path / "r.xlsx", instance=instance)
    done = run_command("check", "f.json", "r.xlsx", cwd=tmp_path)
    assert done.returncode == 0 and "frozen as released work" in done.stdout
    lotsched.write(result.plan, tmp_path / "p.json")
    assert run_command("check", "f.json", "p.json", cwd=tmp_path).returncode == 1


def test_flex_rather_mixes_a_little_more_than_break_a_multiple():
    instance = kitchen(routes={"Jar": {"multiple": 50}})
    old = plan_of(("Mon", "Bulk", 399), ("Mon", "Jar", 400))
    result = solved(instance, freeze=old, through="Mon", flex=True)
    assert quantities(result.plan) == [("Bulk", 400), ("Jar", 400)]


def test_flex_keeps_the_order_on_a_line_that_lost_time_and_empties_a_broken_one():
    old = plan_of(("Mon", "Bulk", 600), ("Mon", "Pail", 100), ("Mon", "Jar", 500))
    for until, expected in (("07:00", [("Pail", 100), ("Jar", 400)]), ("14:00", [])):
        stop = {"line": "Filler", "from": day(0), "to": f"{day(0)}T{until}"}
        result = solved(kitchen(downtime=[stop]), freeze=old, through="Mon", flex=True)
        assert quantities(result.plan) == [("Bulk", 600), *expected]


def test_no_bulk_is_mixed_to_expire_for_a_fill_that_was_cut():
    instance = kitchen(
        items={"Bulk": {"shelf_days": 1, "disposal_cost": 1}},
        downtime=[{"line": "Filler", "from": f"{day(0)}T09:00", "to": day(2)}],
    )
    result = solved(instance, freeze=PLAN, through="Tue", flex=True)
    assert quantities(result.plan) == [("Bulk", 200), ("Jar", 200)]


def test_flex_changes_nothing_that_fits_and_needs_a_frozen_factory():
    assert quantities(solved(kitchen(), freeze=PLAN, through="Mon", flex=True).plan) == quantities(
        PLAN
    )
    with pytest.raises(lotsched.InputError, match="needs freeze"):
        solved(kitchen(), flex=True)
    old = lotsched.solve("paint-shop", "groff")
    with pytest.raises(lotsched.InputError, match="flex is for a factory"):
        solved("paint-shop", freeze=old, through=old.periods[0], flex=True)


@pytest.mark.sampled(every=10)
@pytest.mark.parametrize("seed", range(30))
def test_a_week_that_went_differently_is_never_an_error(seed):
    instance, old = untidy_case(seed)
    rng = random.Random(seed)
    tables = untidy_tables(seed)
    for row in tables["items"]:
        row["initial_stock"] = row.get("initial_stock", 0) * rng.choice([0, 0.97, 1.02])
    tables["receipts"][0]["period"] = day(9)
    tables["downtime"].append({"line": rng.choice(["M0", "F0"]), "from": day(2), "to": day(3)})
    if seed % 2:
        k = len(tables["periods"]) - 1
        tables["periods"][k:k] = [{"period": f"T{n}", "start": day(n)} for n in (8, 9, 10, 11)]
    through = day(11 if seed % 2 else 4)
    new = searched(lotsched.read(tables), freeze=old, through=through, flex=True, change_cost=20)
    assert new.plan is not None
    for period, line in itertools.product(instance.periods[:-2], instance.lines):
        before, after = (
            [lot.item for lot in plan.lots if (lot.period, lot.line) == (period.period, line.line)]
            for plan in (old.plan, new.plan)
        )
        remaining = iter(before)
        assert all(item in remaining for item in after)


def test_counted_stock_replaces_the_books_and_a_short_lot_is_a_note():
    instance = kitchen(orders=[order("A", 300, 0), order("B", 200, 2)])
    short = plan_of(("Mon", "Bulk", 388), ("Mon", "Jar", 400))
    with pytest.raises(lotsched.InputError, match="With --stock"):
        lotsched.roll(instance, short, "Mon")
    rest = lotsched.roll(instance, short, "Mon", stock={"Jar": 88, "Bulk": 0})
    assert [(row.initial_stock, row.initial_backlog) for row in rest.items] == [
        (88, 0),
        (0, 0),
        (0, 0),
        (9612, 0),
    ]
    assert [row.order for row in rest.orders] == ["B"]
    notes = " ".join(rest.notes)
    assert (
        "Jar (88, not 100)" in notes and "no row for Paste" in notes and "Bulk is 12 short" in notes
    )


def test_counted_stock_keeps_its_age():
    instance = kitchen(
        items={"Jar": {"shelf_days": 10, "disposal_cost": 1}},
        stock=[{"item": "Jar", "quantity": 450, "expires": day(5)}],
    )
    plan = plan_of(("Tue", "Bulk", 100), ("Tue", "Jar", 100))

    def layers(*rows):
        rest = lotsched.roll(instance, plan, "Tue", stock=[{"item": "Jar", **row} for row in rows])
        return [(row.quantity, row.expires) for row in rest.stock]

    assert layers({"quantity": 147}) == [(97, day(11)), (50, day(5))]
    assert layers({"quantity": 160}) == [(100, day(11)), (60, day(5))]
    assert layers({"quantity": 7, "expires": day(4)}) == [(7, day(4))]


def test_a_count_is_read_as_people_save_it(tmp_path):
    (tmp_path / "count.csv").write_bytes(
        b"\xef\xbb\xbfItem;Quantity;Expires\r\nPaste;1.234,5;25.01.2027\r\n"
    )
    book = openpyxl.Workbook()
    for row in (["item", "quantity", "expires"], ["Paste", 1234.5, pd.Timestamp("2027-01-25")]):
        book.active.append(row)
    book.save(tmp_path / "count.xlsx")
    frame = pd.DataFrame({"item": ["Paste"], "quantity": [1234.5], "expires": ["2027-01-25"]})
    frame.to_json(tmp_path / "count.json", orient="records")
    for count in (*(tmp_path / f"count.{end}" for end in ("csv", "xlsx", "json")), frame):
        [row] = lotsched.roll(kitchen(), PLAN, "Mon", stock=count).stock
        assert (row.item, row.quantity, row.expires) == ("Paste", 1234.5, "2027-01-25")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("item,quantity\nJar,1\nJars,2\n", r"row 3.*did you mean 'Jar'"),
        ("item,quantity\nJar,-1\n", "row 2"),
        ("item,amount\nJar,1\n", "quantity"),
        ("item,quantity\n", "no rows"),
    ],
)
def test_a_wrong_count_is_refused_with_its_place(tmp_path, text, words):
    (tmp_path / "count.csv").write_text(text)
    with pytest.raises(lotsched.InputError, match=words):
        lotsched.roll(kitchen(), PLAN, "Mon", stock=tmp_path / "count.csv")


def test_diff_counts_a_new_order_of_lots_and_no_rounding(tmp_path):
    before = plan_of(("Mon", "Bulk", 442), ("Mon", "Jar", 100), ("Mon", "Pail", 100))
    after = plan_of(("Mon", "Bulk", 442.003), ("Mon", "Pail", 100), ("Mon", "Jar", 100))
    found = lotsched.diff(before, after, report=tmp_path / "d.html")
    assert (found.counts["moved"], len(found.lots), found.unchanged) == (1, 1, 2)
    assert "100 on Filler in Mon, place 2" in (tmp_path / "d.html").read_text(encoding="utf-8")
    assert lotsched.diff(before, plan_of(("Mon", "Bulk", 442.02))).counts["resized"] == 1


def test_diff_names_the_orders_that_became_late():
    orders = [order("A", 900, 0), order("B", 300, 2, "Pail")]
    stop = {"line": "Filler", "from": day(1), "to": day(3)}
    before, after = (solved(kitchen(orders=orders, downtime=stops)) for stops in ([], [stop]))
    assert [each.order for each in lotsched.diff(before, after).late_orders] == ["B"]
    assert lotsched.diff(after, before).late_orders == ()


@pytest.mark.parametrize(
    ("change_cost", "expected", "changed"),
    [(5, [100, 100], 2), (49, [100, 100], 2), (51, [200], 0)],
)
def test_a_change_is_made_only_if_it_saves_its_cost(change_cost, expected, changed):
    """Splitting the lot saves 100 in holding, resizes one lot and adds one."""
    tables = {
        "periods": [{"period": 1}, {"period": 2}],
        "items": [{"item": "A", "holding_cost": 1}],
        "lines": [{"line": "X", "capacity": 500}],
        "routes": [{"item": "A", "line": "X"}],
        "demand": [{"item": "A", "period": t, "quantity": 100} for t in (1, 2)],
    }
    old = [{"period": 1, "line": "X", "position": 1, "item": "A", "quantity": 200}]
    new = searched(lotsched.read(HEADER | tables), start=old, change_cost=change_cost)
    assert ([lot.quantity for lot in new.plan.lots], new.changed_lots) == (expected, changed)
    assert new.objective == (0 if changed else 100)


@pytest.mark.parametrize("name", ["sauces", "paint-shop", "stp6"])
def test_under_a_high_change_cost_the_same_data_keep_the_same_lots(name):
    old = lotsched.solve(name, "search", params={"iterations": 1500})
    new = searched(lotsched.example(name), start=old, change_cost=1e6, seed=5)
    assert new.changed_lots == 0 and new.objective <= old.objective
    assert set(lotsched.diff(old, new).counts.items()) >= {
        ("added", 0),
        ("dropped", 0),
        ("moved", 0),
    }
    with pytest.raises(lotsched.InputError, match="A change cost needs an old plan"):
        lotsched.solve(name, change_cost=1)


FIRM = {"backlog_cost": None, "lost_sale_cost": None}


@pytest.mark.parametrize(
    ("jar", "orders", "expected"),
    [
        ({"shelf_days": 3}, [order("A", 350, 0)], 350),
        ({"lead_days": 1, **FIRM}, [order("A", 401, 1)], 401),
        (FIRM, [order("A", 1203, 1)], 403),
    ],
)
def test_flex_leaves_the_later_periods_possible(jar, orders, expected):
    instance = kitchen(items={"Jar": jar, "Bulk": {"initial_stock": 900}}, orders=orders)
    result = solved(instance, freeze=plan_of(("Mon", "Jar", 400)), through="Mon", flex=True)
    assert quantities(result.plan) == [("Jar", pytest.approx(expected))]


def test_a_frozen_lot_whose_route_is_gone_is_named():
    routes = [dict(row) for row in kitchen().routes if row.item != "Jar"]
    result = solved(kitchen(routes=routes), freeze=PLAN, through="Mon", flex=True)
    assert "Jar on Filler in Mon, which has no route there any more" in result.notes[0]


@pytest.mark.parametrize("count", [0, 1])
def test_an_order_that_the_lots_did_not_cover_stays_open_whatever_the_count(count):
    plan = plan_of(("Mon", "Bulk", 100), ("Mon", "Jar", 100))
    rest = lotsched.roll(kitchen(items={"Jar": FIRM}), plan, "Mon", stock={"Jar": count})
    assert [(row.order, row.quantity) for row in rest.orders] == [("A", 300)]
    assert any("300 of Jar, which stays owed" in note for note in rest.notes)


@pytest.mark.parametrize("name", ["t.json", "t.xlsx"])
def test_last_weeks_timetable_is_not_frozen_into_days_of_the_same_names(tmp_path, name):
    lotsched.write(lotsched.timetable(kitchen(), PLAN, time_limit=0.2), tmp_path / name)
    periods = [{"period": name, "start": day(7 + n)} for n, name in enumerate(DAYS)]
    with pytest.raises(lotsched.InputError, match="Mon had other dates"):
        solved(
            kitchen(periods=periods, settings={"end": day(14)}),
            freeze=tmp_path / name,
            through="Mon",
        )


def test_diff_counts_a_lot_that_was_split():
    before = plan_of(("Mon", "Jar", 300), ("Mon", "Pail", 50))
    after = plan_of(("Mon", "Jar", 150), ("Mon", "Pail", 50), ("Mon", "Jar", 150))
    assert [(each.kind, each.item) for each in lotsched.diff(before, after).lots] == [
        ("moved", "Jar")
    ]

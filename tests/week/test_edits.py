"""Comparing two plans, and timing an edited one again."""

import json

import openpyxl
import pytest

import lotsched
from lotsched import registry
from tests.cell import samples as cells
from tests.helpers import run_command
from tests.plant.samples import plan_of
from tests.week.samples import planned, searched

TIMED = ("stp6", "gear-cells", "bakery", "bomberger")


def test_lots_are_added_dropped_moved_and_resized():
    before = plan_of([("A", 10), ("B", 5), ("C", 1)], [("A", 10), ("E", 2)], [("B", 5)])
    after = plan_of([("B", 5), ("A", 12)], [("D", 3), ("E", 2)], [("B", 5), ("A", 8)])
    found = lotsched.diff(before, after)
    assert [(each.kind, each.item) for each in found.lots] == [
        ("dropped", "C"),
        ("moved", "B"),
        ("resized", "A"),
        ("added", "D"),
        ("moved", "A"),
    ]
    assert (found.lots[-1].before.period, found.lots[-1].after.period, found.unchanged) == (
        "2",
        "3",
        2,
    )


def test_a_part_that_only_makes_way_has_not_moved():
    def in_order(parts):
        rows = [{"part": p, "machine": "M1", "start": k, "end": k + 1} for k, p in enumerate(parts)]
        return lotsched.read_plan({"problem": "cell", "version": 1, "plan": {"operations": rows}})

    [change] = lotsched.diff(in_order("ABCDE"), in_order("EABCD")).lots
    assert (change.kind, change.item, change.before.position, change.after.position) == (
        "moved",
        "E",
        5,
        1,
    )


@pytest.mark.sampled(every=6)
@pytest.mark.parametrize("example", registry.examples())
def test_two_results_of_every_problem_are_compared(example, tmp_path):
    instance = lotsched.example(example)
    first, second = searched(instance, 20_000), searched(instance, 6_000, seed=5)
    lotsched.write(first, tmp_path / "a.json")
    lotsched.write(second, tmp_path / "b.xlsx")
    done = run_command("diff", "a.json", "b.xlsx", "--json", "--report", "d.html", cwd=tmp_path)
    found = json.loads(done.stdout)
    assert found["objective"] == [first.objective, second.objective]
    assert found["costs"] == {
        part: [cost, second.costs[part]] for part, cost in first.costs.items()
    }
    assert (first.objective == second.objective) or found["lots"]
    assert "unchanged" in (tmp_path / "d.html").read_text(encoding="utf-8")
    assert lotsched.diff(first, first).lots == ()


def test_the_periods_that_are_gone_are_no_dropped_lots():
    instance, old = planned("plant")
    new = searched(lotsched.roll(instance, old, "W23"), 1, start=old, move_cost=1e6)
    found = lotsched.diff(old, new)
    assert found.counts["added"] + found.counts["moved"] == new.moved_lots == 0
    assert all(each.before.period != "W23" for each in found.lots)
    assert "The lots of W23 are left out" in found.notes[0]


def test_an_edited_result_has_no_costs_to_compare(tmp_path):
    instance, result = planned("plant")
    lotsched.write(result, tmp_path / "a.xlsx", instance=instance)
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    book["lots"]["E2"] = 1
    book.save(tmp_path / "a.xlsx")
    found = lotsched.diff(result, tmp_path / "a.xlsx")
    assert found.objective == (result.objective, None) and "out of date" in found.notes[0]
    assert found.counts["resized"] == 1 and lotsched.read_plan(tmp_path / "a.xlsx").notes == ()


def test_only_plans_of_one_problem_are_compared():
    with pytest.raises(lotsched.InputError, match="for plant with one for clspsc"):
        lotsched.diff(planned("plant")[1], planned("clspsc")[1])
    with pytest.raises(lotsched.InputError, match="got an instance"):
        lotsched.diff("bottler", "bottler")


@pytest.mark.slow
@pytest.mark.parametrize("example", TIMED)
def test_a_plan_without_times_gets_them_back(example, tmp_path):
    result = searched(lotsched.example(example), 5_000)
    lotsched.write(result, tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    for heading, *times in book.worksheets[0].columns:
        for cell in times if heading.value in ("start", "end") else ():
            cell.value = None
    book.save(tmp_path / "a.xlsx")
    assert run_command("check", example, "a.xlsx", cwd=tmp_path).returncode == 2
    assert (
        run_command(
            "check", example, "a.xlsx", "--retime", "--out", "b.xlsx", cwd=tmp_path
        ).returncode
        == 0
    )
    verdict = lotsched.check(lotsched.example(example), lotsched.read_plan(tmp_path / "b.xlsx"))
    assert verdict.feasible and verdict.objective == pytest.approx(result.objective, rel=1e-6)


def test_an_edited_order_of_rows_is_timed():
    instance = cells.make({"A1": [3, 4], "B1": [5, 1]})
    rows = [{"part": part, "machine": machine} for machine in ("M1", "M2") for part in ("B1", "A1")]
    timed = lotsched.retime(instance, rows)
    assert [(row.start, row.end) for row in timed.operations] == [(0, 5), (5, 8), (5, 6), (8, 12)]


def test_an_edited_quantity_moves_what_comes_after_it():
    instance = lotsched.example("stp6")
    rows = [dict(lot) for lot in searched(instance).plan.lots]
    rows[0]["quantity"] += 1
    assert "duration" in {each.rule for each in lotsched.check(instance, rows).violations}
    timed = lotsched.retime(instance, rows)
    assert timed.lots[0].quantity == rows[0]["quantity"] and timed.lots[0].end > rows[0]["end"]
    assert {each.rule for each in lotsched.check(instance, timed).violations} <= {
        "period",
        "capacity",
        "input",
    }
    with pytest.raises(lotsched.InputError, match="has two lots"):
        lotsched.retime(instance, [*rows, rows[0] | {"position": 99}])


def test_a_cycles_quantities_follow_its_order_with_a_note():
    instance = lotsched.example("bomberger")
    plan = searched(instance, 2_000).plan
    timed = lotsched.retime(
        instance, {"cycle_time": 1, "lots": [dict(lot) for lot in plan.lots[::-1]]}
    )
    assert lotsched.check(instance, timed).feasible and "were not kept" in timed.notes[0]

"""The docs' flow shop with due dates, which the package knows nothing of."""

import itertools
import json
import os
import subprocess
import sys
from dataclasses import replace

import openpyxl
import pytest

import lotsched
from lotsched import registry
from tests.helpers import ROOT, run_command

EXAMPLE = ROOT / "examples" / "tardiness.py"
FOUND = os.environ | {"PYTHONPATH": str(EXAMPLE.parent)}
# In the order 3, 1, 2 the jobs end at 3, 7 and 10, so only job 2 is late, by 4.
SHEETS = {
    "settings": [("name", "value"), ("problem", "tardiness"), ("version", 1)],
    "jobs": [("Job", "Due", "Customer"), (1, 7, "x"), (2, 6, "y"), (3, 3, "z")],
    "operations": [
        ("job", "machine", "time"),
        *((1, 1, 2), (1, 2, 4), (2, 1, 5), (2, 2, 2), (3, 1, 1), (3, 2, 2)),
    ],
}


@pytest.fixture
def tardiness(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLE.parent)
    monkeypatch.setattr(registry, "PROBLEMS", dict(registry.PROBLEMS))
    import tardiness

    lotsched.register(tardiness.TARDINESS)
    return tardiness


def workbook(path, **changed):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in (SHEETS | changed).items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_the_example_is_one_file_of_at_most_100_lines():
    assert len(EXAMPLE.read_text(encoding="utf-8").splitlines()) <= 100


def test_it_reads_a_workbook_and_names_a_wrong_cell(tardiness, tmp_path):
    result = lotsched.solve(workbook(tmp_path / "shop.xlsx"))
    assert (result.status, result.objective) == ("optimal", 4)
    assert [step.job for step in result.plan.sequence] == ["3", "1", "2"]
    assert "Customer" in result.notes[0]
    wrong = [("job", "machine", "time"), (9, 1, 2), (1, 1, -2)]
    with pytest.raises(lotsched.InputError, match=r"(?s)row 3, column C.*row 2, column A"):
        lotsched.read(workbook(tmp_path / "wrong.xlsx", operations=wrong))


@pytest.mark.parametrize("name", ["a.json", "a.xlsx", "folder"])
def test_it_has_every_file_format(tardiness, tmp_path, name):
    shop = lotsched.generate("tardiness", seed=3, params={"jobs": 4})
    result = lotsched.solve(shop, "edd")
    for content, read in ((shop, lotsched.read), (result, lotsched.read_result)):
        lotsched.write(content, path := tmp_path / f"{type(content).__name__}-{name}")
        assert read(path) == content


def test_its_model_has_the_optimum_of_enumeration_and_takes_a_start(tardiness, solver):
    shop = lotsched.generate("tardiness", seed=1, params={"jobs": 6})
    orders = itertools.permutations({"job": row.job} for row in shop.jobs)
    best = min(lotsched.check(shop, tardiness.Order(sequence=each)).objective for each in orders)
    result = lotsched.solve(shop, "mip", solver, start="edd")
    assert (result.status, result.objective, result.start.accepted) == ("optimal", best, True)
    assert result.start.objective > best


def test_it_is_verified_and_a_wrong_model_of_it_is_caught(tardiness):
    def in_the_files_order(shop):
        model = tardiness.build(shop)
        model.at[shop.jobs[0].job, 0].setlb(1)
        return model

    assert lotsched.verify("mip", "tardiness", time_limit=3)
    found = lotsched.verify(
        replace(tardiness.methods["mip"], build=in_the_files_order), "tardiness"
    )
    assert "an optimum is cut off" in found.reason and len(found.instance.jobs) == 2


def test_tables_a_plan_and_a_checker_are_enough(tardiness, tmp_path):
    shop = lotsched.read(workbook(tmp_path / "shop.xlsx"))
    lotsched.register(lotsched.Problem(tardiness.Shop, tardiness.Order, tardiness.check))
    try:
        result = lotsched.solve(shop, tardiness.earliest_due)
        lotsched.write_report(shop, result, tmp_path / "page.html")
        assert result.objective == 2 + 5 and "tardiness" in (tmp_path / "page.html").read_text(
            "utf-8"
        )
        with pytest.raises(lotsched.InputError, match="has no generator"):
            lotsched.verify(tardiness.methods["mip"], "tardiness")
        with pytest.raises(lotsched.InputError, match="unknown method 'auto'"):
            lotsched.solve(shop)
    finally:
        tardiness.TARDINESS = replace(tardiness.TARDINESS)


def test_the_command_line_runs_a_study_of_it_with_a_plugin(tmp_path):
    def run(*arguments):
        return run_command(*arguments, cwd=tmp_path, env=FOUND)

    workbook(tmp_path / "shop.xlsx")
    assert "--plugin" in run("solve", "shop.xlsx").stderr
    study = ["compare", "shop.xlsx", "--methods=edd,mip", "--out=s", "--plugin=tardiness"]
    assert run(*study).returncode == 0
    assert "0 runs to do" in run(*study).stderr
    assert run("report", "s", "--plugin=tardiness").returncode == 0
    stored = [json.loads(file.read_text()) for file in tmp_path.glob("s/runs/*")]
    assert sorted(run["objective"] for run in stored) == [4, 7]


def test_an_entry_point_needs_no_option_and_a_broken_one_is_no_obstacle(tmp_path):
    (package := tmp_path / "shops-1.0.dist-info").mkdir()
    (package / "METADATA").write_text("Metadata-Version: 2.1\nName: shops\nVersion: 1.0\n")
    points = "[lotsched.problems]\nbroken = nowhere:X\ntardiness = tardiness:TARDINESS\n"
    (package / "entry_points.txt").write_text(points)
    installed = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (EXAMPLE.parent, tmp_path)))}
    done = run_command("solve", workbook(tmp_path / "shop.xlsx"), "--json", env=installed)
    assert json.loads(done.stdout)["objective"] == 4 and "nowhere" in done.stderr


def test_it_may_be_written_in_a_script_or_a_notebook(tmp_path):
    use = "print(*lotsched.compare(lotsched.read('shop.xlsx'), ['edd', 'auto']).objective)"
    workbook(tmp_path / "shop.xlsx")
    script = [sys.executable, "-c", f"{EXAMPLE.read_text(encoding='utf-8')}\n{use}"]
    done = subprocess.run(script, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.stdout.split() == ["7.0", "4.0"], done.stderr


def test_a_definition_that_cannot_work_is_refused_by_name(tardiness):
    class Loose(tardiness.Shop):
        horizon: float

    class Twin(tardiness.Shop):
        problem = "cell"

    class TwinOrder(tardiness.Order):
        problem = "cell"

    for instance, plan, message in (
        (Loose, tardiness.Order, "Loose.horizon: must be a table"),
        (Twin, tardiness.Order, "Order: is for tardiness, not for cell"),
        (Twin, TwinOrder, "lotsched has a problem of that name"),
        (dict, tardiness.Order, "must be a subclass of lotsched.Instance"),
    ):
        with pytest.raises(lotsched.InputError, match=message):
            lotsched.register(lotsched.Problem(instance, plan, tardiness.check))


@pytest.mark.parametrize(
    ("check", "message"),
    [
        (lambda shop, plan: 3, "must return a lotsched.Verdict"),
        (lambda shop, plan: lotsched.Verdict(-1, {}, ()), "a cost must be 0 or more"),
        (lambda shop, plan: shop.nothing, "checker of tardiness raised AttributeError"),
    ],
)
def test_a_fault_in_the_checker_is_named(tardiness, check, message):
    class Shop(tardiness.Shop):
        pass

    lotsched.register(replace(tardiness.TARDINESS, instance=Shop, check=check))
    with pytest.raises(lotsched.SolveError, match=message):
        lotsched.solve(lotsched.generate("tardiness"), "edd")

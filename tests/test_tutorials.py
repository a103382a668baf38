"""The tutorials and CONTRIBUTING.md, followed step by step as they are written.

A `sh` or `python` block is run, and each line of a `text` block after it must be in what it prints.
Comments in the Markdown tell what a reader does by hand:

    <!-- save as FILE -->           the next block goes into that file
    <!-- add to BOOK: SHEET -->     the next table's rows go to the foot of that sheet
    <!-- figures vary -->           the next text block is compared without its numbers
"""

import contextlib
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

import lotsched
from tests.helpers import ROOT, run_command

STEP = re.compile(
    r"^(?:<!-- (?P<hint>[^\n]*) -->\n)?"
    r"(?:```(?P<language>\w+)\n(?P<code>.*?)^```|(?P<table>(?:\|[^\n]*\n)+))",
    re.DOTALL | re.MULTILINE,
)


def follow(page):
    names, printed = {}, ""
    for step in STEP.finditer((ROOT / "docs" / page).read_text(encoding="utf-8")):
        hint, language, code = step["hint"] or "", step["language"], step["code"]
        if hint.startswith("save as "):
            Path(hint.removeprefix("save as ")).write_text(code, encoding="utf-8")
        elif hint.startswith("add to "):
            add_rows(*hint.removeprefix("add to ").split(": "), step["table"])
        elif language == "sh":
            printed = "".join(map(output_of, code.splitlines()))
        elif language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as stream:
                exec(code, names)
            printed = stream.getvalue()
        elif language == "text":
            figures_vary = hint == "figures vary"
            assert lines_of(code, figures_vary) <= lines_of(printed, figures_vary), printed


def output_of(command):
    program, *arguments = shlex.split(command)
    if program == "lotsched":
        done = run_command(*arguments)
    else:
        done = subprocess.run([program, *arguments], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, (command, done.stdout, done.stderr)
    return done.stdout


def lines_of(text, figures_vary):
    text = re.sub(r"(?<= )\d[\d,.]*\*?", "0", text) if figures_vary else text
    return {" ".join(line.split()) for line in text.splitlines()}


def add_rows(path, sheet_name, table):
    heading, _, *rows = (
        [cell.strip() for cell in line.strip("|").split("|")] for line in table.splitlines()
    )
    book = openpyxl.load_workbook(path)
    sheet = book[sheet_name]
    columns = [cell.value for cell in sheet[1]]
    for row in rows:
        cells = zip(heading, row, strict=True)
        sheet.append({columns.index(name) + 1: as_typed(text) for name, text in cells})
    book.save(path)


def as_typed(text):
    return float(text) if re.fullmatch(r"[\d.]+", text) else text


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)


@pytest.mark.slow
def test_a_planner_with_a_workbook_gets_next_weeks_plan_with_the_promised_week_kept():
    follow("tutorial-workbook.md")
    changes = lotsched.diff("plan23.xlsx", "plan24.xlsx").lots
    periods = {lot.period for each in changes for lot in (each.before, each.after) if lot}
    assert "W27" in periods and "W24" not in periods
    plan = lotsched.read_plan("plan24.xlsx")
    assert lotsched.check(lotsched.read("week24.xlsx"), plan).feasible
    assert any(lot.item == "Orange 1.5" and lot.quantity for lot in plan.lots)


@pytest.mark.slow
def test_the_planner_gets_from_the_exports_through_four_mondays(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True, copy_function=shutil.copyfile)
    follow("tutorial-planner.md")
    for monday in "1234":
        factory = lotsched.read(f"factory{monday}.xlsx")
        timetable = lotsched.read_timetable(factory, f"runs{monday}.xlsx")
        assert timetable.steps and lotsched.check(factory, timetable).feasible
    assert not [s for s in timetable.steps if s.line == "FIL1" and s.start < "2027-01-28"]
    assert "4519999" in {each.order for each in lotsched.read_result("plan4.xlsx").orders}
    changes = lotsched.diff("plan1.xlsx", "plan2.xlsx").lots
    assert not [e for e in changes if e.kind == "moved" and e.after.period <= "2027-01-15"]
    late = lotsched.why("factory3.xlsx", "plan3.xlsx", "FG-BBQ-500")
    assert any("RM-B50" in reason.names for each in late for reason in each.reasons)


@pytest.mark.latex
def test_the_researcher_gets_a_paper_with_its_tables():
    follow("tutorial-researcher.md")
    assert Path("paper.pdf").read_bytes().startswith(b"%PDF")
    assert "undefined" not in Path("paper.log").read_text(encoding="utf-8", errors="replace")
    assert "Overfull" not in Path("paper.log").read_text(encoding="utf-8", errors="replace")
    assert Path("gaps.tex").read_text(encoding="utf-8").count(r"\toprule") == 1
    assert (lotsched.report("study")["significance"]["p (Holm)"] < 0.05).all()


@pytest.mark.slow
def test_the_first_change_of_a_contributor_fails_its_test_and_then_passes_it(tmp_path):
    def run(*arguments):
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        command = [sys.executable, "-m", *arguments]
        return subprocess.run(command, env=environment, capture_output=True, text=True).returncode

    for folder in ("lotsched", "tests/clspsc"):
        shutil.copytree(ROOT / folder, folder)
    Path("tests/__init__.py").touch()
    text = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")
    test, module, import_line, method = (step for step in STEP.finditer(text) if step["hint"])
    test_file, module_file, entry = (Path(s["hint"].split()[-1]) for s in (test, module, method))
    test_file.write_text(test["code"], encoding="utf-8")
    assert run("pytest", test_file) == pytest.ExitCode.TESTS_FAILED
    module_file.write_text(module["code"], encoding="utf-8")
    listed = entry.read_text("utf-8").replace("methods={\n", "methods={\n" + method["code"])
    entry.write_text(import_line["code"] + listed, encoding="utf-8")
    assert run("pytest", test_file) == pytest.ExitCode.OK

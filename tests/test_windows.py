"""What Windows does differently. .ci/windows.py runs this file alone, on an installed wheel."""

import csv
import json
import subprocess
import sys
import time

import pytest

import lotsched

pytestmark = [
    pytest.mark.windows,
    pytest.mark.skipif(sys.platform != "win32", reason="needs Windows"),
]
COMMAND = [sys.executable, "-m", "lotsched"]
PATIENCE = 150  # seconds, with the first compilation
OWN = """
import pathlib, subprocess, sys, time

BEAT = "import time\\nfor _ in range(600): open('beats', 'a').write('.'); time.sleep(0.1)"

def hanging(instance, rng, time_limit):
    subprocess.Popen([sys.executable, "-c", BEAT])
    time.sleep(600)

def waiting(instance, rng, time_limit):
    pathlib.Path("started").touch()
    while not pathlib.Path("go").exists():
        time.sleep(0.05)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own.py").write_text(OWN)
    return tmp_path


def start(command):
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([*COMMAND, *command.split()], text=True, **pipes)


def finish(process):
    try:
        output, errors = process.communicate(timeout=PATIENCE)
    finally:
        process.kill()
    assert "Traceback" not in errors
    return process.returncode, output, errors


def run(command):
    return finish(start(command))


def wait_for(path):
    deadline = time.monotonic() + PATIENCE
    while not path.exists():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_the_first_command_gives_a_workbook_and_a_page(folder):
    status, output, _ = run("solve paint-shop --out plan.xlsx --report plan.html")
    assert status == 0 and "optimal" in output
    plan = lotsched.read_plan("plan.xlsx")
    assert lotsched.check(lotsched.example("paint-shop"), plan).feasible
    assert "<svg" in (folder / "plan.html").read_text(encoding="utf-8")


def test_two_methods_are_compared_on_two_processes(folder):
    assert run("compare paint-shop --methods groff,mip --seeds 2 --jobs 2 --out s")[0] == 0
    with (folder / "s/runs.csv").open(encoding="utf-8-sig") as file:
        statuses = [row["status"] for row in csv.DictReader(file)]
    assert sorted(statuses) == ["feasible", "feasible", "optimal", "optimal"]


@pytest.mark.parametrize("method", ["auto", "mip-paper"])
def test_the_time_limit_is_kept(method):
    lotsched.write(lotsched.generate("clspsc", params={"items": 200, "periods": 52}), "big.json")
    _, output, _ = run(f"solve big.json --method {method} --time-limit 5 --gap 0 --json")
    assert json.loads(output)["seconds"] <= 5 * 1.05 + 2


def test_an_open_file_is_found_before_the_solve(folder):
    """Excel shares a file with nobody who would write to it."""
    import _winapi

    (folder / "plan.xlsx").write_text("old")
    share_read = 1
    handle = _winapi.CreateFile(
        "plan.xlsx", _winapi.GENERIC_READ, share_read, 0, _winapi.OPEN_EXISTING, 0, 0
    )
    status, _, errors = run("solve paint-shop --method own:waiting --out plan.xlsx")
    _winapi.CloseHandle(handle)
    assert status == 2 and "close it" in errors
    assert not (folder / "started").exists()


def test_a_file_that_is_opened_during_the_solve_gets_a_neighbour(folder):
    process = start("solve paint-shop --method own:waiting --start groff --out plan.xlsx")
    wait_for(folder / "started")
    with (folder / "plan.xlsx").open("w"):
        (folder / "go").touch()
        status, _, errors = finish(process)
    assert status == 2 and "plan-2.xlsx" in errors
    assert lotsched.read_result("plan-2.xlsx").status == "feasible"


def test_a_study_folder_is_locked(folder):
    command = "compare paint-shop --methods own:waiting --out s"
    first = start(command)
    wait_for(folder / "started")
    status, _, errors = run(command)
    (folder / "go").touch()
    assert finish(first)[0] == 0
    assert status == 2 and "another study is running" in errors


def test_what_a_heuristic_started_ends_with_it(folder):
    status, _, errors = run("solve paint-shop --method own:hanging --time-limit 8")
    assert status == 1 and "had not returned" in errors
    time.sleep(1)
    beats = (folder / "beats").read_text()
    time.sleep(1)
    assert beats and (folder / "beats").read_text() == beats


def test_names_beyond_the_code_page_are_exported(folder):
    plant = lotsched.to_frames(lotsched.example("bomberger"))
    plant["products"]["product"] = "رنگ" + plant["products"]["product"]
    lotsched.write(lotsched.read(plant), "plant.json")
    assert run("export plant.json model.lp")[0] == 0
    assert "رنگ" in (folder / "model.lp").read_text(encoding="utf-8")

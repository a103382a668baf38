"""What a release saved or offered still works. The folders in released/ are never edited."""

import inspect
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
import typer.main

import lotsched
from lotsched.cli.commands import app
from tests.helpers import ROOT, run_command

RELEASES = sorted(Path(__file__).with_name("released").glob("*/"))
STUDY = {"starts": ["search"], "params": {"iterations": 200}}
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def interface():
    """By function or command, its arguments in order, each with its kind and default."""
    found = {}
    for name in lotsched.__all__:
        public = getattr(lotsched, name)
        taken = inspect.signature(public).parameters.values() if inspect.isfunction(public) else ()
        found[name] = [f"{each.name} {each.kind.name} {each.default!r}" for each in taken]
    for name, command in typer.main.get_command(app).commands.items():
        found[f"lotsched {name}"] = [f"{each.opts[0]} {each.default!r}" for each in command.params]
    return found


def problems_of(release):
    return [
        case["problem"]
        for case in json.loads((release / "comparison/study.json").read_text())["cases"]
    ]


def assert_holds_all_of(now, saved):
    if isinstance(saved, dict):
        for name in saved.keys() - {"version"}:
            assert_holds_all_of(now[name], saved[name])
    elif isinstance(saved, list):
        for pair in zip(now, saved, strict=True):
            assert_holds_all_of(*pair)
    else:
        assert now == saved


def test_functions_and_commands_keep_their_arguments(release):
    now = interface()
    for name, arguments in json.loads((release / "interface.json").read_text()).items():
        assert set(arguments) <= set(now[name]), name
        by_position = [each for each in arguments if "POSITIONAL" in each]
        assert now[name][: len(by_position)] == by_position


def test_json_files_open_whole(release, tmp_path):
    readers = {"result": lotsched.read_result, "plan": lotsched.read_plan}
    for path in (release / "files").glob("*.json"):
        read = readers.get(path.stem.rpartition("-")[2], lotsched.read)
        lotsched.write(read(path), tmp_path / path.name)
        assert_holds_all_of(*(json.loads(p.read_text()) for p in (tmp_path / path.name, path)))


def test_workbooks_and_csv_folders_open_whole(release):
    for problem in problems_of(release):
        assert_opens_whole(release / "files", problem)


def assert_opens_whole(files, problem):
    instance = lotsched.read(files / f"{problem}.json")
    assert lotsched.read(files / f"{problem}.xlsx") == lotsched.read(files / problem) == instance
    result = lotsched.read_result(files / f"{problem}-result.json")
    assert lotsched.read_result(files / f"{problem}-result.xlsx") == result
    assert lotsched.read_plan(files / f"{problem}-plan") == result.plan
    assert lotsched.check(instance, result.plan).objective == pytest.approx(result.objective)


@pytest.mark.sampled(every=4)
@pytest.mark.parametrize("name", ["comparison", "tuning"])
def test_a_study_folder_is_reported_as_it_was(release, name, tmp_path):
    folder = shutil.copytree(release / name, tmp_path / name)
    (folder / "runs.csv").unlink()
    assert run_command("report", folder).returncode == 0
    saved = pd.read_csv(release / name / "runs.csv")
    pd.testing.assert_frame_equal(pd.read_csv(folder / "runs.csv")[saved.columns], saved)


@pytest.mark.slow
def test_a_study_goes_on_and_repeats_only_methods_that_have_changed(release, tmp_path):
    folder = shutil.copytree(release / "comparison", tmp_path / "comparison")
    instances = {name: release / "files" / f"{name}.json" for name in problems_of(release)}
    saved = pd.read_csv(release / "comparison" / "runs.csv").set_index("run")
    runs = lotsched.compare(instances, "search", params=STUDY["params"], out=folder)
    # These methods have changed since each earlier release. Release N has the version 0.N.
    is_current = lotsched.__version__.startswith(f"0.{release.name}.")
    assert (runs["run"].isin(saved.index) == is_current).all()
    again = lotsched.compare({"glsp_fjs": instances["glsp_fjs"]}, "mip", out=folder)
    assert (again["run"].isin(saved.index) == is_current).all()
    assert all((folder / "runs" / f"{key}.json").exists() for key in saved.index)
    # The paper's annealing has not changed, and neither has its clock.
    folder = shutil.copytree(release / "tuning", tmp_path / "tuning")
    stored = {path: path.read_bytes() for path in folder.glob("runs/*.json")}
    factors = {"cooling": [0.8, 0.9], "epoch": [10, 15]}
    lotsched.tune([instances["cell"]], "sa", factors, seeds=1, out=folder)
    assert {path: path.read_bytes() for path in folder.glob("runs/*.json")} == stored


def test_a_planners_files_open_whole(release, tmp_path):
    """Releases before timetables and mappings have no such folder."""
    for path in release.glob("planner/sauces.*"):
        instance = lotsched.read(path)
        result = lotsched.read_result(path.with_stem("sauces-result"))
        timetable = lotsched.read_timetable(instance, path.with_stem("sauces-timetable"))
        assert lotsched.check(instance, timetable).objective == pytest.approx(result.objective)
        assert lotsched.check(instance, timetable).feasible
        for name, content in (("result", result), ("timetable", timetable)):
            lotsched.write(content, tmp_path / "now.json")
            saved = json.loads(path.with_name(f"sauces-{name}.json").read_text("utf-8"))
            assert_holds_all_of(json.loads((tmp_path / "now.json").read_text("utf-8")), saved)
    for mapping in release.glob("planner/mapping.toml"):
        imported = lotsched.import_exports(mapping, folder=ROOT / "examples" / "sauce-exports")
        assert (len(imported.items), len(imported.orders)) == (100, 624)

"""Save what this release writes and offers: python -m tests.keep_release tests/released/N"""

import json
import shutil
import sys
from pathlib import Path

import lotsched
from lotsched import registry
from tests.helpers import ROOT
from tests.test_released import STUDY, interface

EXAMPLES = {name: next(iter(problem.examples)) for name, problem in registry.PROBLEMS.items()}


def keep_files(folder):
    for problem, example in EXAMPLES.items():
        instance = lotsched.example(example)
        result = lotsched.solve(instance, gap=0.05, time_limit=5, start="search")
        for suffix in (".json", ".xlsx", ""):
            lotsched.write(instance, folder / f"{problem}{suffix}")
        lotsched.write(result, folder / f"{problem}-result.json")
        lotsched.write(result, folder / f"{problem}-result.xlsx", instance=instance)
        for suffix in (".json", ""):
            lotsched.write(result.plan, folder / f"{problem}-plan{suffix}")
        if result.periods:
            kept = {"freeze": result, "through": result.periods[0], "move_cost": 1}
            again = lotsched.solve(instance, gap=0.05, time_limit=5, **kept)
            lotsched.write(again, folder / f"{problem}-frozen-result.json")


def keep_a_planners_files(folder):
    instance = lotsched.example("sauces")
    result = lotsched.solve(instance, time_limit=10)
    timetable = lotsched.timetable(instance, result, "Fri", time_limit=2)
    for suffix in (".json", ".xlsx"):
        lotsched.write(instance, folder / f"sauces{suffix}")
        lotsched.write(result, folder / f"sauces-result{suffix}", instance=instance)
        lotsched.write(timetable, folder / f"sauces-timetable{suffix}", instance=instance)
    shutil.copyfile(ROOT / "examples/sauce-exports/mapping.toml", folder / "mapping.toml")


def keep_studies(folder):
    instances = {name: folder / "files" / f"{name}.json" for name in EXAMPLES}
    lotsched.compare(instances, ["search", "mip"], **STUDY, out=folder / "comparison")
    factors = {"cooling": [0.8, 0.9], "epoch": [10, 15]}
    lotsched.tune([instances["cell"]], "sa", factors, seeds=1, out=folder / "tuning")
    for path in [*folder.glob("comparison/*"), *folder.glob("tuning/*")]:
        if path.name in ("figures", "tables"):  # `report` makes these again
            shutil.rmtree(path)
        elif path.name.endswith((".html", ".tex", ".lock")):
            path.unlink()


if __name__ == "__main__":
    (release := Path(sys.argv[1])).joinpath("files").mkdir(parents=True)
    keep_files(release / "files")
    (release / "planner").mkdir()
    keep_a_planners_files(release / "planner")
    keep_studies(release)
    (release / "interface.json").write_text(json.dumps(interface(), indent=1) + "\n")

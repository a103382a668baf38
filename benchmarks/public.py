"""Other people's instances, from the folder that fetch.py fills, and their reference costs."""

import csv
import sys
from pathlib import Path

from fetch import FOLDER

import lotsched


class NotFetchedError(Exception):
    def __init__(self, name):
        super().__init__(
            f"{FOLDER / name} is missing. Run `python benchmarks/fetch.py`, "
            "or set LOTSCHED_PUBLIC_DATA to a folder that has it."
        )


def public_file(name):
    """The name may end in #k, for the k-th instance of a file."""
    if not (FOLDER / (file := name.partition("#")[0])).is_file():
        raise NotFetchedError(file)
    return FOLDER / name


def those_here(folder, names):
    """For tables without a mean, which can do without a row."""
    instances = {}
    for name in names:
        try:
            instances[name] = lotsched.read(public_file(f"{folder}/{name}"))
        except NotFetchedError as error:
            if not instances and name == names[-1]:
                raise
            print(error, file=sys.stderr)
    return instances


def reference_costs(group):
    with Path(__file__).with_name("public_reference.csv").open(encoding="utf-8") as file:
        rows = csv.DictReader(file)
        return {row["instance"]: float(row["cost"]) for row in rows if row["group"] == group}


def trigeiro(names, *, carry_over):
    files = {name: lotsched.read(public_file(f"trigeiro/{name}.DAT")) for name in names}
    return {name: each.with_settings(carry_over=carry_over) for name, each in files.items()}


def flow_shops():
    """Taillard's own are drawn from his seeds, so only those with setups need a file."""
    return {
        name: lotsched.example(name)
        if name.startswith("ta")
        else lotsched.read(public_file(f"flowshop/{name}.txt"))
        for name in reference_costs("flow-shops")
    }


def parallel_machines(text):
    """`p p_cmax JOBS MACHINES`, the times and a 0, as a cyclic shop of one stage."""
    _, _, jobs, machines, *times = text.split()
    time_of = {str(k): int(time) for k, time in enumerate(times[: int(jobs)], start=1)}
    return lotsched.read(
        {
            "problem": "cyclic_hfs",
            "version": 1,
            "settings": {"learning_index": 0},
            "stages": [{"stage": "1", "machines": int(machines)}],
            "products": [{"product": job} for job in time_of],
            "times": [{"product": job, "stage": "1", "time": time_of[job]} for job in time_of],
        }
    )

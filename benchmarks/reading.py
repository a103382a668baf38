"""The time to read and check at a usual size and at ten times that, and to refuse past a limit."""

import argparse
import tempfile
import time
from pathlib import Path

from measure import main
from printing import print_header, print_row

import lotsched

# The generator's parameters for each paper's largest size or more, and for ten times its rows.
SIZES = {
    "clspsc": ({"items": 200, "periods": 52}, {"items": 2000, "periods": 52}),
    "cell": tuple({"parts": n, "machines": 30, "cells": 3, "families": 9} for n in (300, 3000)),
    "cyclic_hfs": ({"size": 15}, {"size": 15, "jobs": 1000}),
    "glsp_fjs": (
        {"size": "LTP5"},
        {"size": "LTP5", "jobs": 120, "operations": 500, "machines": 80},
    ),
    "elsp": ({"products": 100}, {"products": 1000}),
}
FORMATS = ("a.json", "a.xlsx", "folder")


def seconds(action, *arguments):
    """The least of three, so that imports are left out."""
    times = []
    for _ in range(3):
        began = time.perf_counter()
        action(*arguments)
        times.append(time.perf_counter() - began)
    return min(times)


def growth(_):
    print_header("Reading and checking", "problem", "rows", "JSON s", "xlsx s", "CSV s", "check s")
    for problem, sizes in SIZES.items():
        for params in sizes:
            instance = lotsched.generate(problem, params=params)
            plan = lotsched.solve(instance, time_limit=15, gap=0.99).plan
            with tempfile.TemporaryDirectory() as folder:
                for name in FORMATS:
                    lotsched.write(instance, Path(folder, name))
                times = [seconds(lotsched.read, Path(folder, name)) for name in FORMATS]
            times.append(seconds(lotsched.check, instance, plan))
            rows = sum(map(len, instance.tables().values()))
            print_row(problem, f"{rows:,}", *(f"{each:.3f}" for each in times))


def refusals(_):
    def refused(action, *arguments):
        try:
            action(*arguments)
        except lotsched.InputError as error:
            assert "limit" in str(error), error
        else:
            raise AssertionError("it was not refused")

    print_header("Refusals", "past the limit of", "seconds")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "large.json").write_bytes(b" " * 100_000_001)
        (folder / "deep.json").write_text("[" * 1_000_000)
        rows = '{"item": "A", "period": "1", "quantity": 1},' * 1_000_000
        header = '{"problem": "clspsc", "version": 1, "demand": ['
        (folder / "long.json").write_text(header + rows + "{}]}")
        lotsched.write(lotsched.example("paint-shop"), folder / "csv")
        with (folder / "csv/demand.csv").open("a") as file:
            file.write("White,W14,1\n" * 1_000_000)
        cases = {"file size": "large.json", "nesting": "deep.json", "rows, JSON": "long.json"}
        for limit, path in (cases | {"rows, CSV": "csv"}).items():
            print_row(limit, f"{seconds(refused, lotsched.read, folder / path):.3f}")
    large = lotsched.generate("clspsc", params=SIZES["clspsc"][1])
    print_row("model size", f"{seconds(refused, lotsched.solve, large, 'mip-paper'):.3f}")


if __name__ == "__main__":
    main(argparse.ArgumentParser(description=__doc__), {"growth": growth, "refusals": refusals})

"""The lot-sizing figures of docs/benchmarks.md. Run it with nothing else running."""

import argparse
import csv
import statistics
import time
from pathlib import Path

from measure import limits, main, measured_solve, print_header, print_row

import lotsched

REFERENCE = Path(__file__).with_name("clspsc_reference.csv")
HEURISTIC_REPEATS = 20


def against_reference(arguments, carry_over):
    with REFERENCE.open() as file:
        rows = [row for row in csv.DictReader(file) if row["carry_over"] == str(carry_over).lower()]
    title = f"Trigeiro's files, carry_over={str(carry_over).lower()}"
    print_header(title, "file", "size", "cost", "against reference", "bound", "gap", "seconds")
    gaps, excesses = [], []
    for row in rows:
        instance = lotsched.read(arguments.trigeiro / f"{row['file']}.DAT")
        result, _ = measured_solve(
            instance.with_settings(carry_over=carry_over), **limits(arguments)
        )
        gaps.append(result.gap)
        excesses.append(result.objective / float(row["cost"]) - 1)
        print_row(
            row["file"],
            size(instance),
            f"{result.objective:.1f}",
            f"{excesses[-1]:+.3%}",
            f"{result.bound:.1f}",
            f"{result.gap:.2%}",
            f"{result.seconds:.1f}",
        )
    print(f"\nMean gap {statistics.mean(gaps):.2%}; worst against reference {max(excesses):+.3%}.")


def large(arguments):
    print_header("Large instances", "instance", "size", "cost", "bound", "gap", "seconds", "MB")
    instances = {path.stem: lotsched.read(path) for path in arguments.large}
    for items, periods in ((60, 26), (200, 52), (1000, 52)):
        params = {"items": items, "periods": periods, "utilisation": 1.05}
        instances[f"drawn-{items}x{periods}"] = lotsched.generate("clspsc", params=params)
    for name, instance in instances.items():
        result, megabytes = measured_solve(instance, **limits(arguments))
        print_row(
            name,
            size(instance),
            f"{result.objective:.1f}",
            f"{result.bound:.1f}",
            f"{result.gap:.2%}",
            f"{result.seconds:.1f}",
            f"{megabytes:.0f}",
        )


def paper_heuristics(arguments):
    title = f"The paper's heuristics on 30 x 20: the slowest of {HEURISTIC_REPEATS} calls"
    print_header(title, "file", "method", "cost", "milliseconds")
    for path in sorted(arguments.trigeiro.glob("X3*.DAT")):
        instance = lotsched.read(path)
        for method in ("dixon-silver", "groff"):
            seconds, solve = [], lotsched.solve
            for _ in range(HEURISTIC_REPEATS):
                began = time.perf_counter()
                result = solve(instance, method)
                seconds.append(time.perf_counter() - began)
            cost = result.status if result.plan is None else f"{result.objective:.1f}"
            print_row(path.stem, method, cost, f"{1000 * max(seconds):.1f}")


def size(instance):
    return f"{len(instance.items)} x {len(instance.periods)}"


PARTS = {
    "carry-over": lambda arguments: against_reference(arguments, True),
    "classic": lambda arguments: against_reference(arguments, False),
    "large": large,
    "heuristics": paper_heuristics,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trigeiro", type=Path, help="the folder with Trigeiro's .DAT files")
    parser.add_argument("--large", type=Path, nargs="*", default=[], help="more large instances")
    main(parser, PARTS)

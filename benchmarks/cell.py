"""The cell figures of docs/benchmarks.md. Run it with nothing else running."""

import argparse
import csv
import statistics
import time
from pathlib import Path

from cases import reference_cases
from measure import limits, main, measured_solve, print_header, print_row

import lotsched

SIZES = ("P1", "P2", "P3", "P4")


def small(arguments):
    columns = ("size", "search at the optimum", "slowest to it", "auto proves", "slowest proof")
    print_header("The paper's sizes", *columns)
    for size in SIZES:
        reached, proven = [], []
        for _, instance, best, _ in reference_cases(arguments.cases, f"cell-{size}"):
            found, _ = measured_solve(instance, method="search", time_limit=1, seed=arguments.seed)
            reached += [point.seconds for point in found.trace if point.objective <= best][:1]
            result, _ = measured_solve(instance, **limits(arguments))
            proven += [result.seconds] * (result.status == "optimal" and result.objective == best)
        print_row(size, len(reached), f"{max(reached):.2f} s", len(proven), f"{max(proven):.1f} s")


def large(arguments):
    print_header("Larger floors", "case", "makespan", "against reference", "bound", "gap", "MB")
    for name, instance, best, _ in reference_cases(arguments.cases, "cell-6", "cell-1", "cell-3"):
        result, megabytes = measured_solve(instance, **limits(arguments))
        figures = f"{result.objective:g}", f"{result.objective / best - 1:+.2%}"
        print_row(name, *figures, f"{result.bound:.0f}", f"{result.gap:.1%}", f"{megabytes:.0f}")


def flow_shops(arguments):
    print_header("search on flow shops", "file", "size", "makespan", "against best known")
    with (arguments.public / "best_known.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["file"].startswith("flowshop/")]
    excesses = {"20 jobs": [], "50 and 100 jobs": []}
    for row in rows:
        instance = lotsched.read(arguments.public / row["file"])
        result, _ = measured_solve(instance, method="search", **limits(arguments))
        excess = result.objective / float(row["best_known"]) - 1
        excesses["20 jobs" if len(instance.parts) == 20 else "50 and 100 jobs"].append(excess)
        size = f"{len(instance.parts)} x {len(instance.machines)}"
        print_row(Path(row["file"]).stem, size, f"{result.objective:g}", f"{excess:+.2%}")
    print(*(f"\nMean for {key}: {statistics.mean(each):+.2%}." for key, each in excesses.items()))


def annealing(arguments):
    print_header("The paper's annealing", "size", "slowest 25 runs")
    lotsched.solve(lotsched.example("gear-cells"), "sa")  # loads the compiled loops
    for size in SIZES:
        seconds = []
        for _, instance, _, _ in reference_cases(arguments.cases, f"cell-{size}"):
            began = time.perf_counter()
            for seed in range(25):
                lotsched.solve(instance, "sa", seed=seed)
            seconds.append(time.perf_counter() - began)
        print_row(size, f"{max(seconds):.2f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=Path, help="the folder with expected.csv and bench/")
    parser.add_argument("public", type=Path, help="the folder with best_known.csv and flowshop/")
    main(parser, {"small": small, "large": large, "flow-shops": flow_shops, "sa": annealing})

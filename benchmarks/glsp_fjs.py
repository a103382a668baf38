"""The job-shop figures of docs/benchmarks.md. Run it with nothing else running."""

import argparse
import statistics
from pathlib import Path

from cases import reference_cases
from measure import limits, main, measured_solve, print_header, print_row

import lotsched
from lotsched.data.glsp_fjs.sizes import SIZES


def stp6(arguments):
    print_header("The paper's instance", "max_lots", "status", "cost", "seconds")
    for max_lots in (None, 4):
        instance = lotsched.example("stp6").with_settings(max_lots=max_lots)
        result, _ = measured_solve(instance, **limits(arguments))
        print_row(
            max_lots or "none", result.status, f"{result.objective:.1f}", f"{result.seconds:.1f}"
        )


def cases(arguments, *prefixes):
    """Each size's case and its reference cost."""
    found = {
        name: (case, best) for name, case, best, _ in reference_cases(arguments.cases, "glsp_fjs")
    }
    for size in SIZES:
        if size.startswith(prefixes):
            yield size, *found[f"glsp_fjs-{size}-size"]


def auto(arguments, *prefixes):
    columns = ("size", "cost", "against reference", "bound", "gap", "seconds", "MB")
    print_header(f"auto on {' and '.join(prefixes)}", *columns)
    results, excesses = [], []
    for size, instance, reference in cases(arguments, *prefixes):
        result, megabytes = measured_solve(instance, **limits(arguments))
        results.append(result)
        excesses.append(result.objective / reference - 1)
        print_row(
            size,
            f"{result.objective:.2f}",
            f"{excesses[-1]:+.2%}",
            f"{result.bound:.2f}",
            f"{result.gap:.2%}",
            f"{result.seconds:.1f}",
            f"{megabytes:.0f}",
        )
    print(
        f"\nProven optimal: {sum(result.status == 'optimal' for result in results)}. "
        f"Mean gap {statistics.mean(result.gap for result in results):.2%}. "
        f"Against reference: mean {statistics.mean(excesses):+.2%}, worst {max(excesses):+.2%}."
    )


def genetic(arguments):
    print_header("The paper's heuristics", "size", "method", "against reference", "seconds")
    for size, instance, reference in cases(arguments, "STP6", "MTP6", "LTP5"):
        for method in ("ga", "ga-pso"):
            result, _ = measured_solve(instance, method=method, seed=arguments.seed, time_limit=600)
            excess = f"{result.objective / reference - 1:+.1%}" if result.plan else result.status
            print_row(size, method, excess, f"{result.seconds:.1f}")


PARTS = {
    "stp6": stp6,
    "small": lambda arguments: auto(arguments, "STP"),
    "large": lambda arguments: auto(arguments, "MTP", "LTP"),
    "genetic": genetic,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=Path, help="the folder with expected.csv and bench/")
    main(parser, PARTS)

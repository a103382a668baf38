"""The economic lot scheduling figures of docs/benchmarks.md. Run it with nothing else running."""

import argparse
from pathlib import Path

from cases import reference_cases
from measure import limits, main, measured_solve, print_header, print_row

import lotsched


def auto(arguments):
    columns = ("case", "limit", "cost", "reference", "bound", "gap", "lots", "seconds")
    print_header("auto", *columns)
    for name, instance, best, _ in reference_cases(arguments.cases, "elsp"):
        seconds = 10 if name == "elsp-bomberger" else arguments.time_limit
        result, _ = measured_solve(instance, **limits(arguments) | {"time_limit": seconds})
        print_row(
            name.removeprefix("elsp-"),
            f"{seconds:g} s",
            f"{result.objective:.4f}",
            best or "",
            f"{result.bound:.4f}",
            f"{result.gap:.2%}",
            len(result.plan.lots),
            f"{result.seconds:.1f}",
        )


def small(arguments):
    print_header("The small cases", "method", "proven", "slowest")
    cases = [lotsched.read(path) for path in sorted(arguments.cases.glob("small/elsp-*.json"))]
    for method in ("auto", "mip"):
        results = [measured_solve(case, method=method, **limits(arguments))[0] for case in cases]
        proven = sum(result.status == "optimal" for result in results)
        print_row(method, f"{proven} of {len(cases)}", f"{max(r.seconds for r in results):.1f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=Path, help="the folder with expected.csv, small/ and bench/")
    main(parser, {"auto": auto, "small": small})

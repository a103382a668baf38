"""verify on planted errors, and the seven solvers on the small cases and against the clock."""

import argparse
import importlib
import math
import sys
import time
from pathlib import Path

from measure import compared, main
from printing import print_header, print_row

import lotsched

sys.path.insert(0, str(Path(__file__).parents[1]))  # the errors and the cases are the tests'

PROBLEMS = ("clspsc", "cell", "cyclic_hfs", "glsp_fjs", "elsp", "plant")
SOLVERS = ("highs", "gurobi", "scip", "cplex", "xpress", "cbc", "glpk")
SEEDS, SHORT_LIMIT = range(3), 8
STP6 = {None: 714.2, 4: 766}  # by max_lots


def planted(_):
    errors = importlib.import_module("tests.open.planted").PLANTED.values()
    print_header("Planted errors", "problem", "errors", "hunts", "found", "most tried", "slowest s")
    for problem in dict.fromkeys(name for name, _, _ in errors):
        own = [(formulation, reasons) for name, formulation, reasons in errors if name == problem]
        hunts = [(lotsched.verify(f, problem, seed=s), why) for f, why in own for s in SEEDS]
        found = sum(not hunt.passed and hunt.reason.startswith(why) for hunt, why in hunts)
        tried, seconds = max(h.tried for h, _ in hunts), max(h.seconds for h, _ in hunts)
        print_row(problem, len(own), len(hunts), found, tried, f"{seconds:.1f}")


def small_cases():
    """Each with its optimum, which is None if it is infeasible."""
    for problem in PROBLEMS:
        samples = importlib.import_module(f"tests.{problem}.samples")
        yield from ((samples.case(number), best) for number, best in samples.OPTIMA.items())
        if hasattr(samples, "INFEASIBLE_CASE"):
            yield samples.case(samples.INFEASIBLE_CASE), None
    stp6 = lotsched.example("stp6")
    yield from ((stp6.with_settings(max_lots=most), best) for most, best in STP6.items())


def is_right(run, optimum):
    if optimum is None:
        return run.status == "infeasible"
    return run.status == "optimal" and math.isclose(run.objective, optimum, rel_tol=1e-4)


def solvers(arguments):
    cases = {f"case-{k}": case for k, case in enumerate(small_cases())}
    instances = {name: instance for name, (instance, _) in cases.items()}
    runs = compared(arguments, instances, "mip", solvers=SOLVERS)
    print_header("Small cases", "solver", "proven", "slowest s")
    for solver, own in runs.groupby("solver", sort=False):
        proven = sum(is_right(run, cases[run.instance][1]) for run in own.itertuples())
        print_row(solver, f"{proven} of {len(own)}", f"{own['seconds'].max():.1f}")


def deadlines(_):
    print_header(f"Seconds with a limit of {SHORT_LIMIT}", "solver", "6 x 20", "100 x 30")
    hard, large = (
        lotsched.generate("clspsc", seed=1, params={"items": i, "periods": t, "utilisation": 1.05})
        for i, t in ((6, 20), (100, 30))
    )
    for name in SOLVERS:
        print_row(name, seconds_taken(hard, "mip-paper", name), seconds_taken(large, "mip", name))


def seconds_taken(instance, method, solver):
    began = time.perf_counter()
    try:
        lotsched.solve(instance, method, solver, SHORT_LIMIT, gap=0)
    except lotsched.SolverUnavailableError:
        return "licence"
    return f"{time.perf_counter() - began:.1f}"


if __name__ == "__main__":
    parts = {"planted": planted, "solvers": solvers, "deadlines": deadlines}
    main(argparse.ArgumentParser(description=__doc__), parts)

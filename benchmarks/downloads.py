"""auto on flow shops as they are downloaded, and its advice for a rush order."""

import argparse
from pathlib import Path

from measure import compared, main, with_reference
from printing import print_header, print_row, print_runs
from public import reference_costs, those_here

import lotsched

RUSH_ORDER = Path(__file__).parents[1] / "tests/faults/rush-order.xlsx"


def layouts(arguments):
    optima = reference_costs("layouts")
    runs = with_reference(compared(arguments, those_here("layouts", list(optima))), optima)
    print_runs("Downloaded flow shops", runs, "case", "reference", "cost", "gap", "seconds")


def advice(_):
    print_header("A rush order, in 5 s on one thread", "demands cut", "units", "seconds")
    result = lotsched.solve(lotsched.read(RUSH_ORDER), time_limit=5, threads=1)
    units = sum(change.old - change.new for change in result.remedy)
    print_row(len(result.remedy), f"{units:g}", f"{result.seconds:.1f}")


if __name__ == "__main__":
    main(argparse.ArgumentParser(description=__doc__), {"layouts": layouts, "advice": advice})

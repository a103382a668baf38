"""auto on flow shops as they are downloaded, and its advice for a rush order."""

import argparse
from pathlib import Path

from measure import limits, main, measured_solve, print_header, print_row

import lotsched

# As published by Taillard; Carlier; Reeves; and Vallada, Ruiz and Framinan.
OPTIMA = {
    "tai20_5.txt#1": 1278,
    "tai20_5_0.fsp": 1278,
    "tai11_nm_jobrows.txt": 1582,
    "car1.txt": 7038,
    "reC05.txt": 1242,
    "vrf_010_05_01.txt": 695,
}
RUSH_ORDER = Path(__file__).parents[1] / "tests/faults/rush-order.xlsx"


def layouts(arguments):
    print_header("Downloaded flow shops", "file", "published", "makespan", "gap", "seconds")
    for name, optimum in OPTIMA.items():
        result, _ = measured_solve(lotsched.read(arguments.layouts / name), **limits(arguments))
        figures = f"{result.objective:g}", f"{result.gap:.2%}", f"{result.seconds:.1f}"
        print_row(name, optimum, *figures)


def advice(_):
    print_header("A rush order, in 5 s on one thread", "demands cut", "units", "seconds")
    result = lotsched.solve(lotsched.read(RUSH_ORDER), time_limit=5, threads=1)
    units = sum(change.old - change.new for change in result.remedy)
    print_row(len(result.remedy), f"{units:g}", f"{result.seconds:.1f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("layouts", type=Path, help="a folder with the files")
    main(parser, {"layouts": layouts, "advice": advice})

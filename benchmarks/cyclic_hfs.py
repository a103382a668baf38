"""The cyclic flow-shop figures of docs/benchmarks.md. Run it with nothing else running."""

import argparse
from pathlib import Path

from cases import reference_cases
from measure import limits, main, measured_solve, print_header, print_row

from lotsched.problems.cyclic_hfs.plan import layout_of
from lotsched.problems.cyclic_hfs.stage import Stage


def auto(arguments):
    columns = ("case", "cycle time", "against known optimum", "gap", "seconds")
    print_header("auto within 10 s", *columns, "set length", "stages back to back")
    for name, instance, best, _ in reference_cases(arguments.cases, "cyclic_hfs"):
        result, _ = measured_solve(instance, **limits(arguments) | {"time_limit": 10})
        # With each machine's jobs shortest first, which is as short as its share allows.
        back_to_back = sum(
            Stage.longest_load(stage, stage.sequences(stage.machine_by_rank(sequences)))
            for stage, sequences in zip(
                instance.shop, layout_of(instance, result.plan), strict=True
            )
        )
        print_row(
            name.removeprefix("cyclic_hfs-"),
            f"{result.objective:.2f}",
            f"{max(0, result.objective / best - 1):.3%}" if best else "",
            f"{result.gap:.3%}",
            f"{result.seconds:.1f}",
            f"{result.measures['set_length']:.0f}",
            f"{back_to_back:.0f}",
        )


def heuristics(arguments):
    print_header("The paper's heuristics on 100 x 30", "method", "cycle time", "seconds")
    [(_, instance, _, _)] = reference_cases(arguments.cases, "cyclic_hfs-15")
    for method in ("ga", "sa", "population-sa"):
        result, _ = measured_solve(instance, method=method, seed=arguments.seed, time_limit=600)
        print_row(method, f"{result.objective:.2f}", f"{result.seconds:.1f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=Path, help="the folder with expected.csv and bench/")
    main(parser, {"auto": auto, "heuristics": heuristics})

"""The cell figures of docs/benchmarks.md. Run it with nothing else running."""

import argparse

from cases import best_costs, drawn_cases
from measure import compared, main, results_of, seconds_to_reach, with_reference
from memory import solved_apart
from printing import print_header, print_means, print_row, print_runs
from public import flow_shops, reference_costs

LARGE = ("cell-60x10", "cell-120x24", "cell-300x30")


def small(arguments):
    cases, optima = drawn_cases("cell-P"), best_costs()
    search = compared(arguments, cases, "search", time_limit=1)
    pairs = zip(results_of(search, arguments), search["instance"], strict=True)
    search["reached"] = [seconds_to_reach(result, optima[name]) for result, name in pairs]
    auto = with_reference(compared(arguments, cases), optima)
    proofs = auto[(auto["status"] == "optimal") & (auto["excess"] == 0)]
    annealing = compared(arguments, cases, "sa", seeds=25)
    columns = ("search at the optimum", "slowest to it", "auto proves", "slowest proof")
    print_header("The paper's sizes", "size", *columns, "slowest 25 runs of sa")
    for size in search["instance"].str.split("-").str[1].unique():
        found, proven, annealed = (
            runs[runs["instance"].str.contains(size)] for runs in (search, proofs, annealing)
        )
        print_row(
            size,
            *(found["reached"].count(), f"{found['reached'].astype(float).max():.2f} s"),
            *(len(proven), f"{proven['seconds'].max():.1f} s"),
            f"{annealed.groupby('instance')['seconds'].sum().max():.2f} s",
        )


def large(arguments):
    runs = with_reference(solved_apart(arguments, drawn_cases(*LARGE)), best_costs())
    print_runs("Larger floors", runs, "case", "cost", "against reference", "bound", "gap", "MB")


def published(arguments, method):
    shops = flow_shops()
    runs = with_reference(compared(arguments, shops, method), reference_costs("flow-shops"))
    runs["size"] = [f"{len(shops[k].parts)} x {len(shops[k].machines)}" for k in runs["instance"]]
    columns = ("case", "size", "cost", "against reference", "bound", "gap")
    print_runs(f"{method} on flow shops", runs, *columns)
    for is_small, own in runs.groupby(runs["size"].str.startswith("20 "), sort=False):
        print_means(own, "20 jobs" if is_small else "50 and 100 jobs")


PARTS = {
    "small": small,
    "large": large,
    "flow-shops": lambda arguments: published(arguments, "search"),
    "flow-shop-gaps": lambda arguments: published(arguments, "auto"),
}

if __name__ == "__main__":
    main(argparse.ArgumentParser(description=__doc__), PARTS)

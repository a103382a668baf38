"""lotsched beside its peers, on the same instances, cores and time. Run nothing else meanwhile.

All runs are kept under --out, so a race that was stopped goes on where it was.
"""

import argparse
import importlib.util
import statistics
from pathlib import Path

import pandas as pd
import peers
from cases import reference_cases
from measure import limits, main, measured_solve, print_header, print_row

import lotsched

SAME = 1e-6
TRIGEIRO = ("G30", "G53", "G57", "G62", "G69", "G72", "X11419A", "X12429A", "X22429A", "X31429A")
SOLVERS = {"highs": "highspy", "gurobi": "gurobipy", "scip": "pyscipopt"}
# From small, so that Gurobi's free licence covers some, to medium.
WARM_CASES = {
    "clspsc": [f"{name}.DAT" for name in ("G30", "G53", "G62", "X11419A")],
    "cell": [f"cell-{name}.json" for name in ("P3-1", "P4-1", "P4-2", "60x10")],
    "cyclic_hfs": [f"cyclic_hfs-{n}.json" for n in ("08-10x4", "12-10x20", "09-30x4", "10-80x4")],
    "glsp_fjs": [f"glsp_fjs-{size}-size.json" for size in ("STP8", "STP10", "MTP1", "MTP6")],
    "elsp": [
        "../small/elsp-7.json",
        *(f"elsp-bomberger-{n}.json" for n in ("14-lots", "27-lots", "8h")),
    ],
}
OTHERS = {
    "pyjobshop": [peers.pyjobshop_cp_sat],
    "discrete_optimization": [peers.discrete_optimization_cp_sat, peers.discrete_optimization_milp],
}


def fields(arguments):
    """By name: the medium and large instances, the paper's best heuristic, and another package."""

    def cases(*prefixes):
        return {name: each for name, each, _, _ in reference_cases(arguments.cases, *prefixes)}

    files = {name: lotsched.read(arguments.public / f"trigeiro/{name}.DAT") for name in TRIGEIRO}
    classic = {name: each.with_settings(carry_over=False) for name, each in files.items()}
    shops = {
        path.stem: lotsched.read(path) for path in sorted(arguments.public.glob("flowshop/*.txt"))
    }
    cyclic = cases(*(f"cyclic_hfs-{row:02}" for row in (9, 10, 13, 14, 15)))
    return {
        "clspsc": (files | cases("clspsc"), "groff", None),
        "clspsc-classic": (classic, "groff", "discrete_optimization"),
        "cell": (cases("cell-6", "cell-1", "cell-3"), "sa", None),
        "flow-shops": (shops, "sa", "pyjobshop"),
        "cyclic_hfs": (cyclic, "population-sa", None),
        "glsp_fjs": (cases("glsp_fjs-M", "glsp_fjs-L"), "ga-pso", None),
        "elsp": (cases("elsp-30", "elsp-100", "elsp-bomberger-8h"), "sa", None),
    }


def chosen_fields(arguments):
    for name, (instances, heuristic, package) in fields(arguments).items():
        if name in (arguments.fields or [name]):
            yield name, dict(list(instances.items())[: arguments.first]), heuristic, package


def race(arguments):
    """The peers' loading is kept off their clocks; auto starts in a fresh process and has none."""
    columns = ("auto better", "tied", "auto worse", "no plan", "mean cost above auto", "lost on")
    print_header("auto against each peer", "field", "peer", *columns)
    options = limits(arguments) | {"keep": arguments.keep or arguments.out / "auto"}
    matches = {}
    for name, instances, heuristic, package in chosen_fields(arguments):
        others = OTHERS[package] if package and importlib.util.find_spec(package) else []
        ours = {case: measured_solve(each, **options)[0] for case, each in instances.items()}
        runs = lotsched.compare(
            instances,
            ["mip-paper", "mip", heuristic, *others],
            seeds=[arguments.seed],
            time_limit=arguments.time_limit,
            out=arguments.out / name,
            threads=options["threads"],
        )
        costs = runs.pivot(index="instance", columns="method", values="objective")
        for peer in runs["method"].unique():
            print_row(name, peer, *standing(ours, costs[peer]))
        if package and not others:
            print_row(name, package, "is not installed")
        matches[name] = [seconds_to_match(ours[case], costs["mip-paper"][case]) for case in ours]
    print_header(
        "Until auto matches the plan that the paper's model has at the end",
        *("field", "geometric mean s", "slowest s", "never"),
    )
    for name, seconds in matches.items():
        counted = [arguments.time_limit if each is None else each for each in seconds]
        figures = statistics.geometric_mean(counted), max(counted)
        print_row(name, *(f"{figure:.2f}" for figure in figures), seconds.count(None))


def standing(ours, peer_costs):
    own_costs = pd.Series({case: result.objective for case, result in ours.items()}, dtype=float)
    lead = peer_costs.fillna(float("inf")) / own_costs.fillna(1e300) - 1
    counts = (lead > SAME).sum(), (lead.abs() <= SAME).sum(), (lead < -SAME).sum()
    mean = lead[peer_costs.dropna().index].mean()
    losses = ", ".join(f"{case} ({by:+.3%})" for case, by in lead[lead < -SAME].items())
    return *counts, peer_costs.isna().sum(), "" if pd.isna(mean) else f"{mean:+.2%}", losses


def seconds_to_match(result, cost):
    """Any plan matches a model without one."""
    plans = (point for point in result.trace if point.objective is not None)
    return next((p.seconds for p in plans if not p.objective > cost * (1 + SAME)), None)


def warm_starts(arguments):
    """One thread each and two runs at a time, since only Gurobi would use a second thread well."""
    columns = ("pairs", "warm cheaper", "dearer", "no plan cold", "gap cold", "gap warm")
    title = "The tight model, cold and started from search"
    print_header(title, "problem", "solver", *columns, "integral cold", "integral warm")
    solvers = [each for each, module in SOLVERS.items() if importlib.util.find_spec(module)]
    for name, cases in WARM_CASES.items():
        if name not in (arguments.fields or [name]):
            continue
        folder = arguments.public / "trigeiro" if name == "clspsc" else arguments.cases / "bench"
        files = [folder / case for case in cases[: arguments.first]]
        runs = lotsched.compare(
            *(files, ["mip"], solvers, [arguments.seed], arguments.warm_time_limit),
            out=arguments.out / f"{name}-warm",
            starts=["search"],
        )
        runs = runs.fillna({"gap": 1.0, "objective": float("inf")})
        for solver, own in runs.groupby("solver", sort=False):
            # A model beyond the licence fails, and says nothing about starts.
            own = own[~own["instance"].isin(own["instance"][own["status"] == "failed"])]
            cold, warm = (
                own[own["start"].isna() == is_cold].set_index("instance")
                for is_cold in (True, False)
            )
            if not len(cold):
                print_row(name, solver, 0)
                continue
            cheaper = (warm["objective"] * (1 + SAME) < cold["objective"]).sum()
            dearer = (cold["objective"] * (1 + SAME) < warm["objective"]).sum()
            gaps = (f"{each['gap'].mean():.1%}" for each in (cold, warm))
            integrals = (f"{each['primal_integral'].mean():.2f}" for each in (cold, warm))
            no_plan = (cold["objective"] == float("inf")).sum()
            print_row(name, solver, len(cold), cheaper, dearer, no_plan, *gaps, *integrals)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=Path, help="the folder with expected.csv and bench/")
    parser.add_argument("public", type=Path, help="the folder with trigeiro/ and flowshop/")
    parser.add_argument("--out", type=Path, default=Path("study-race"))
    parser.add_argument("--fields", nargs="+", help="default all")
    parser.add_argument("--first", type=int, help="only so many instances of each field")
    parser.add_argument("--warm-time-limit", type=float, default=10)
    main(parser, {"race": race, "warm-starts": warm_starts})

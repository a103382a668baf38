"""lotsched beside its peers, on the same instances, cores and time. Run nothing else meanwhile.

Every field is a study folder under --out, so a race that was stopped goes on where it was.
"""

import argparse
import importlib.util
import statistics
from pathlib import Path

import pandas as pd
import peers
from cases import reference_cases
from measure import in_fresh_process, limits, main, print_header, print_row

import lotsched

SAME = 1e-6
TRIGEIRO = ("G30", "G53", "G57", "G62", "G69", "G72", "X11419A", "X12429A", "X22429A", "X31429A")
SOLVERS = {"highs": "highspy", "gurobi": "gurobipy", "scip": "pyscipopt"}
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


def study(arguments, name, instances, methods, **options):
    same = {"seeds": [arguments.seed], "time_limit": arguments.time_limit, "threads": 2}
    return lotsched.compare(instances, methods, out=arguments.out / name, **same, **options)


def race(arguments):
    columns = ("auto better", "tied", "auto worse", "no plan", "mean cost above auto", "lost on")
    print_header("auto against each peer", "field", "peer", *columns)
    matches = {}
    for name, instances, heuristic, package in chosen_fields(arguments):
        others = OTHERS[package] if package and importlib.util.find_spec(package) else []
        runs = study(arguments, name, instances, ["auto", "mip-paper", "mip", heuristic, *others])
        costs = runs.pivot(index="instance", columns="method", values="objective")
        for peer in runs["method"].unique()[1:]:
            lead = costs[peer].fillna(float("inf")) / costs["auto"].fillna(1e300) - 1
            counts = (lead > SAME).sum(), (lead.abs() <= SAME).sum(), (lead < -SAME).sum()
            mean = lead[costs[peer].notna()].mean()
            losses = ", ".join(f"{case} ({by:+.2%})" for case, by in lead[lead < -SAME].items())
            above = "" if pd.isna(mean) else f"{mean:+.2%}"
            print_row(name, peer, *counts, costs[peer].isna().sum(), above, losses)
        if package and not others:
            print_row(name, package, "is not installed")
        matches[name] = [
            in_fresh_process(seconds_to_match, each, costs["mip-paper"][case], limits(arguments))
            for case, each in instances.items()
        ]
    print_header(
        "Until auto matches the plan that the paper's model has at the end",
        *("field", "geometric mean s", "slowest s", "never"),
    )
    for name, seconds in matches.items():
        counted = [arguments.time_limit if each is None else each for each in seconds]
        figures = statistics.geometric_mean(counted), max(counted)
        print_row(name, *(f"{figure:.2f}" for figure in figures), seconds.count(None))


class MatchedError(Exception):
    pass


def seconds_to_match(instance, cost, options):
    """With the loading that a study keeps off the clock. Any plan matches a model without one."""

    def watch(point):
        if point.objective is not None and not point.objective > cost * (1 + SAME):
            raise MatchedError(point.seconds)

    try:
        lotsched.solve(instance, progress=watch, **options)
    except MatchedError as matched:
        return matched.args[0]
    return None


def warm_starts(arguments):
    columns = (
        "pairs",
        "warm cheaper",
        "dearer",
        "gap cold",
        "gap warm",
        "integral cold",
        "integral warm",
    )
    print_header("The tight model, cold and started from search", "field", "solver", *columns)
    for name, instances, _, package in chosen_fields(arguments):
        if package:
            continue
        some = dict(list(instances.items())[:3])
        solvers = [each for each, module in SOLVERS.items() if importlib.util.find_spec(module)]
        runs = study(arguments, f"{name}-warm", some, ["mip"], solvers=solvers, starts=["search"])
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
            print_row(name, solver, len(cold), cheaper, dearer, *gaps, *integrals)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=Path, help="the folder with expected.csv and bench/")
    parser.add_argument("public", type=Path, help="the folder with trigeiro/ and flowshop/")
    parser.add_argument("--out", type=Path, default=Path("study-race"))
    parser.add_argument("--fields", nargs="+", help="default all")
    parser.add_argument("--first", type=int, help="only so many instances of each field")
    main(parser, {"race": race, "warm-starts": warm_starts})

"""auto beside its peers, on the same instances, cores and time. Run nothing else meanwhile."""

import argparse
import importlib.util
import math
import statistics
from functools import partial

import pandas as pd
import peers
from cases import drawn_cases
from measure import compared, main, results_of, seconds_to_reach
from printing import print_header, print_row
from public import flow_shops, reference_costs, trigeiro

SAME = 1e-6
COLUMNS = ("auto better", "tied", "auto worse", "no plan", "mean cost above auto", "lost on")
OTHERS = {
    "pyjobshop": [peers.pyjobshop_cp_sat],
    "discrete_optimization": [peers.discrete_optimization_cp_sat, peers.discrete_optimization_milp],
}


def lot_sizing(*, carry_over):
    files = trigeiro(reference_costs("carry-over"), carry_over=carry_over)
    return files | drawn_cases("clspsc") if carry_over else files


def drawn(problem, *names):
    return partial(drawn_cases, *(f"{problem}-{name}" for name in names))


# By name: the medium and large instances, the paper's best heuristic, and another package.
FIELDS = {
    "clspsc": (partial(lot_sizing, carry_over=True), "groff", None),
    "clspsc-classic": (partial(lot_sizing, carry_over=False), "groff", "discrete_optimization"),
    "cell": (drawn("cell", "60x10", "120x24", "300x30"), "sa", None),
    "flow-shops": (flow_shops, "sa", "pyjobshop"),
    "cyclic_hfs": (drawn("cyclic_hfs", "09", "10", "13", "14", "15"), "population-sa", None),
    "glsp_fjs": (drawn("glsp_fjs", "MTP", "LTP"), "ga-pso", None),
    "elsp": (drawn("elsp", "30", "100", "bomberger-8h"), "sa", None),
}


def race(arguments, field):
    instances, heuristic, package = FIELDS[field]
    others = OTHERS[package] if package and importlib.util.find_spec(package) else []
    runs = compared(arguments, instances(), ["auto", "mip-paper", "mip", heuristic, *others])
    costs = runs.pivot(index="instance", columns="method", values="objective")
    print_header(f"auto against each peer: {field}", "peer", *COLUMNS)
    for peer in runs["method"][runs["method"] != "auto"].unique():
        print_row(peer, *standing(costs["auto"], costs[peer]))
    if package and not others:
        print_row(package, "is not installed")
    print_time_to_match(arguments, runs[runs["method"] == "auto"], costs["mip-paper"])


def standing(own_costs, peer_costs):
    lead = peer_costs.fillna(math.inf) / own_costs.fillna(1e300) - 1
    counts = (lead > SAME).sum(), (lead.abs() <= SAME).sum(), (lead < -SAME).sum()
    mean = lead[peer_costs.dropna().index].mean()
    losses = ", ".join(f"{case} ({by:+.3%})" for case, by in lead[lead < -SAME].items())
    return *counts, peer_costs.isna().sum(), "" if pd.isna(mean) else f"{mean:+.2%}", losses


def print_time_to_match(arguments, ours, model_costs):
    """Any plan matches a model without one."""
    targets = model_costs.fillna(math.inf)[ours["instance"]] * (1 + SAME)
    seconds = list(map(seconds_to_reach, results_of(ours, arguments), targets))
    counted = [arguments.time_limit if each is None else each for each in seconds]
    print(
        f"\nauto matches the last plan of mip-paper after {statistics.geometric_mean(counted):.2f} "
        f"s in the geometric mean and {max(counted):.2f} s at most; "
        f"never on {seconds.count(None)} of {len(seconds)}."
    )


if __name__ == "__main__":
    parts = {field: partial(race, field=field) for field in FIELDS}
    main(argparse.ArgumentParser(description=__doc__), parts)

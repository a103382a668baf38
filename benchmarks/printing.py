"""Markdown tables, as docs/benchmarks.md has them."""

import pandas as pd

# By heading: a column of the runs, and its format.
COLUMNS = {
    "case": ("instance", ""),
    "size": ("size", ""),
    "method": ("method", ""),
    "status": ("status", ""),
    "cost": ("objective", ".8g"),
    "reference": ("reference", ".8g"),
    "against reference": ("excess", "+.3%"),
    "bound": ("bound", ".8g"),
    "gap": ("gap", ".3%"),
    "seconds": ("seconds", ".1f"),
    "limit": ("time_limit", "g"),
    "set length": ("set_length", ".0f"),
    "MB": ("megabytes", ".0f"),
}


def print_runs(title, runs, *headings):
    """A heading that is not in `COLUMNS` names a column of whole numbers."""
    print_header(title, *headings)
    columns = [COLUMNS.get(heading, (heading, ".0f")) for heading in headings]
    for run in runs.to_dict("records"):
        print_row(*("" if pd.isna(run[name]) else format(run[name], how) for name, how in columns))


def print_means(runs, label="All"):
    """A run without a plan or a bound makes the mean nan, so that it cannot flatter it."""
    gap, excess = (runs[name].mean(skipna=False) for name in ("gap", "excess"))
    worst, proven = runs["excess"].max(skipna=False), (runs["status"] == "optimal").sum()
    print(f"\n{label}: against reference, mean {excess:+.2%} and worst {worst:+.3%}.")
    if runs["bound"].count():
        print(f"Proven optimal: {proven} of {len(runs)}. Mean gap {gap:.2%}.")


def print_header(title, *columns):
    print(f"\n### {title}\n")
    print_row(*columns)
    print_row(*["---"] * len(columns))


def print_row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)

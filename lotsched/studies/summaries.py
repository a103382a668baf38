"""The tables that every study has, whatever its problem."""

import numpy as np
import pandas as pd

from lotsched.problems.result import OPTIMAL_GAP
from lotsched.studies import statistics
from lotsched.studies.exhibits import Exhibit, by_instance, side_by_side
from lotsched.studies.scoring import primal_gap
from lotsched.studies.study import FAILED, Frame, Study


def contradictions(study: Study) -> list[str]:
    frame, lines = study.frame, []
    for _, row in frame[frame["contradicted"]].iterrows():
        best = frame.loc[frame["objective"][frame["digest"] == row["digest"]].idxmin()]
        claim = f"a bound of {row['bound']:.10g}" if row["bound"] >= 0 else "that there is no plan"
        line = (
            f"{row['label']} (seed {row['seed']}) proved {claim}, but {best['label']} "
            f"(seed {best['seed']}) has a checked plan that costs {best['objective']:.10g}"
        )
        if pd.notna(row["claim"]):
            line = row["disproof"] if pd.notna(row["disproof"]) else line
            line += f". That disproves your claim that {row['claim']}"
        lines.append(f"{row['case']}: {line}.")
    return lines


def total_failures(study: Study) -> list[str]:
    """A line for each method that never ran to its end, which is easily missed in a frame."""
    by_method = study.frame.groupby("label", sort=False)["failure"]
    return [
        f"Every run of {label} failed, the first with: {failed.iloc[0]}"
        for label, failed in by_method
        if failed.notna().all()
    ]


def failures(study: Study) -> Exhibit:
    failed = study.frame[study.frame["status"] == FAILED]
    names = {"case": "instance", "label": "method", "seed": "seed", "failure": "reason"}
    caption = "They count as runs without a plan. --retry-failed does them again."
    return Exhibit("failures", "Failed runs", caption, failed[list(names)].rename(columns=names))


def overview(rows: Frame, target: float) -> Exhibit:
    is_trusted = rows["is_trusted"]
    figures = pd.DataFrame(
        {
            "runs": 1,
            "with a plan": rows["objective"].notna(),
            "proved optimal": (rows["status"] == "optimal") & is_trusted,
            "at the best": rows["deviation"] <= OPTIMAL_GAP,
            "above the best %": 100 * rows["deviation"],
            "own gap %": 100 * rows["gap"].where(is_trusted),
            "study gap %": 100 * rows["study_gap"],
            "seconds": rows["seconds"],
            "primal integral": rows["primal_integral"],
            "on target": rows["seconds_to_target"].notna(),
            "seconds to target": rows["seconds_to_target"],
        }
    )
    how = {name: "mean" if figures[name].dtype == float else "sum" for name in figures}
    frame = figures.groupby(rows["label"].rename("method"), sort=False).agg(how).reset_index()
    return Exhibit(
        "summary",
        "Summary",
        "Whole numbers count runs. The others are means over the runs that have the figure, so "
        "read them beside the counts. The best is the least checked cost of any run on the "
        f"instance, and the target is {100 * target:g}% above it.",
        frame,
        "above the best = (cost − best) / best;  own gap = (cost − the run's bound) / cost;  "
        "study gap = (cost − best bound of any run) / cost;  primal integral = ∫ (cost(t) − best) "
        "/ cost(t) dt up to the time limit, counting 1 while there is no plan",
    )


def costs(rows: Frame) -> Exhibit:
    best = rows.groupby("case", sort=False)[["best_objective", "best_bound"]].first()
    best.columns = ["best cost", "best bound"]
    each = side_by_side(rows, {"cost": rows["objective"], "study gap %": 100 * rows["study_gap"]})
    return Exhibit(
        "costs",
        "Cost and proven gap by instance",
        "Means over the seeds that gave a plan. Any run's bound proves the gap of every other run.",
        by_instance(best, each),
        "study gap = (cost − best bound of any run) / cost",
    )


def warm_starts(rows: Frame) -> Exhibit:
    """Each warm run beside the cold run that differs from it in nothing else."""
    rows = rows[rows["role"] == "model"].assign(
        primal=lambda r: primal_gap(r["objective"], r["best_objective"]).round(9),
        gap=lambda r: 100 * r["gap"].fillna(1.0),
    )
    warm = rows[rows["start"].notna()]
    pairs = warm.merge(
        rows[rows["start"].isna()], on=["twin", "case", "seed"], suffixes=("", "_cold")
    )
    figures = {
        "pairs": np.ones(len(pairs), dtype=int),
        "accepted": pairs["start_accepted"].fillna(False).astype(bool),
        "cheaper": pairs["primal"] < pairs["primal_cold"],
        "dearer": pairs["primal"] > pairs["primal_cold"],
    }
    names = {"gap": "own gap %", "seconds": "seconds", "primal_integral": "primal integral"}
    for column, name in names.items():
        figures |= {f"{name}: cold": pairs[f"{column}_cold"], f"{name}: warm": pairs[column]}
    how = {name: "mean" if ":" in name else "sum" for name in figures}
    frame = pd.DataFrame(figures).groupby(pairs["label"].rename("method"), sort=False).agg(how)
    return Exhibit(
        "warm-starts",
        "What the warm start gained",
        "Each warm run against the cold one with the same instance, solver and seed. The start's "
        "own time is included. Accepted is the solver's word. A run without a plan or a bound "
        "counts as a gap of 100%.",
        frame.reset_index(),
    )


def significance(rows: Frame) -> Exhibit:
    caption = "Paired by instance, on the mean over its seeds."
    if statistics.independent_units(rows[rows["best_objective"].notna()]).name == "seed":
        caption = "Paired by seed, so this says nothing about other instances."
    return Exhibit(
        "significance",
        "Paired significance tests",
        f"{caption} Wilcoxon's two-sided signed-rank test, with Holm's correction for the number "
        "of tests. It takes six pairs that differ for a p below 0.05.",
        statistics.paired_tests(rows),
        "the difference in (cost − best) / cost, which is 100% without a plan",
    )

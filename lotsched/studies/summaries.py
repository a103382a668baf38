"""The tables that every study has, whatever its problem."""

import numpy as np
import pandas as pd

from lotsched.problems.result import OPTIMAL_GAP
from lotsched.studies import statistics
from lotsched.studies.exhibits import Exhibit, by_instance, by_method, shared_means, side_by_side
from lotsched.studies.scoring import horizon, primal_gap
from lotsched.studies.study import FAILED, Frame, Study

WITH_PLANS = "instances with plans"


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
    end = horizon(rows)
    counted = {
        "runs": 1,
        "failed": rows["status"] == FAILED,
        "with a plan": rows["objective"].notna(),
        **({"late": rows["late"]} if rows["late"].any() else {}),
        "proved optimal": (rows["status"] == "optimal") & rows["is_trusted"],
        "at the best": rows["deviation"] <= OPTIMAL_GAP,
        "on target": rows["seconds_to_target"].notna(),
    }
    of_plans = {
        "above the best %": 100 * rows["deviation"],
        "own gap %": 100 * rows["gap"].where(rows["is_trusted"]),
        "study gap %": 100 * rows["study_gap"],
    }
    of_runs = {
        "seconds": rows["seconds"],
        "primal integral": rows["primal_integral"],
        "seconds to target": rows["seconds_to_target"].fillna(end).clip(upper=end),
    }
    frame = by_method(
        rows,
        pd.DataFrame(counted).groupby([rows["problem"], rows["label"]]).sum(),
        shared_means(rows, pd.DataFrame(of_plans), ["above the best %"], WITH_PLANS),
        shared_means(rows, pd.DataFrame(of_runs), ["seconds"], "instances"),
    )
    return Exhibit(
        "summary",
        "Summary",
        "The first columns count runs. Each mean is over the number of instances to its left, "
        "which are the same for all methods: first those on which every run has a plan, and then "
        f"all. The best is the least known cost, and the target is {100 * target:g}% above it. The "
        f"horizon is {end:g} s, and a run that is not on target by then counts with that.",
        frame.fillna({WITH_PLANS: 0, "instances": 0}),
        "above the best = (cost − best) / best;  own gap = (cost − the run's bound) / cost;  "
        "study gap = (cost − best bound of any run) / cost;  primal integral = ∫ (cost(t) − best) "
        f"/ cost(t) dt from 0 to {end:g} s, counting 1 while there is no plan",
        lowest=(*of_plans, "primal integral", "seconds to target"),
    )


def costs(rows: Frame) -> Exhibit:
    best = rows.groupby("case", sort=False)[["best_objective", "best_bound"]].first()
    best.columns = ["best cost", "best bound"]
    each = side_by_side(rows, {"cost": rows["objective"], "study gap %": 100 * rows["study_gap"]})
    is_blank = each.columns.str.endswith("study gap %") & best["best bound"].isna().all()
    return Exhibit(
        "costs",
        "Cost and proven gap by instance",
        "Means over the seeds that gave a plan. Any run's bound proves the gap of every other run.",
        by_instance(best, each.loc[:, ~is_blank]),
        "study gap = (cost − best bound of any run) / cost",
        lowest=("cost", "study gap %"),
        is_averaged=True,
    )


def warm_starts(rows: Frame) -> Exhibit:
    """Each warm run beside the cold run that differs from it in nothing else."""
    end = horizon(rows)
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
        "failed": (pairs["status"] == FAILED) | (pairs["status_cold"] == FAILED),
        "accepted": pairs["start_accepted"].fillna(False).astype(bool),
        "cheaper": pairs["primal"] < pairs["primal_cold"],
        "dearer": pairs["primal"] > pairs["primal_cold"],
    }
    names = {"gap": "own gap %", "seconds": "seconds", "primal_integral": "primal integral"}
    for column, name in names.items():
        figures |= {f"{name}: cold": pairs[f"{column}_cold"], f"{name}: warm": pairs[column]}
    how = {name: "mean" if ":" in name else "sum" for name in figures}
    frame = pd.DataFrame(figures).groupby(pairs["label"].rename("method"), sort=False).agg(how)
    frame.insert(0, "instances", pairs.groupby("label")["case"].nunique())
    return Exhibit(
        "warm-starts",
        "What the warm start gained",
        "Each warm run against the cold one with the same instance, solver and seed. The start's "
        "own time is included. Accepted is the solver's word. A run without a plan or a bound "
        f"counts as a gap of 100%. The integrals run to {end:g} s.",
        frame.reset_index(),
        lowest=[(f"{name}: cold", f"{name}: warm") for name in names.values()],
    )


def significance(rows: Frame) -> Exhibit:
    caption = "Paired by instance, on the mean over its seeds."
    if statistics.independent_units(rows[rows["best_objective"].notna()]).name == "seed":
        caption = "Paired by seed, so this says nothing about other instances."
    return Exhibit(
        "significance",
        "Paired significance tests",
        f"{caption} Wilcoxon's two-sided signed-rank test, with Holm's correction for the number "
        "of tests. A dash is no test: too few pairs differ for a corrected p below 0.05. One test "
        "takes six, and three take seven.",
        statistics.paired_tests(rows),
        "the difference in (cost − best) / cost, which is 100% without a plan;  effect size = "
        "(ranks for A − ranks for B) / all ranks, the rank-biserial correlation",
    )

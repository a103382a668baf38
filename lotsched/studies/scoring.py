"""Each run against all the runs of its case. No method has a say in its own score."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.data.catalogue import Reference
from lotsched.problems.result import OPTIMAL_GAP
from lotsched.solving.ledger import ABSOLUTE_ROUNDING, RELATIVE_ROUNDING
from lotsched.studies import references

SCORES = (
    *("best_objective", "best_bound", "deviation", "study_gap"),
    *("primal_integral", "seconds_to_target", "contradicted", "late"),
    *references.COLUMNS,
)
SAME = 1e-9  # costs this near to each other differ only by rounding


def relative_excess(cost: Any, reference: Any) -> Floats:
    """(cost - reference) / reference; 0 if they are the same, and NaN if either is missing."""
    cost, reference = np.asarray(cost, dtype=float), np.asarray(reference, dtype=float)
    with np.errstate(divide="ignore", invalid="ignore"):
        is_same = np.abs(cost - reference) <= SAME * np.abs(reference)
        return np.where(is_same, 0.0, (cost - reference) / reference)


def primal_gap(cost: Any, best: Any) -> Floats:
    """(cost - best) / cost, and 1 without a plan: bounded, so it can be averaged and ranked."""
    return np.nan_to_num(0.0 - relative_excess(best, cost), nan=1.0)


def primal_integral(trace: Floats, best: float, horizon: float) -> float:
    """T. Berthold, "Measuring the impact of primal heuristics", 2013."""
    times = np.concatenate([[0.0], np.minimum(trace[:, 0], horizon), [horizon]])
    return float(np.diff(times) @ np.append(1.0, primal_gap(trace[:, 1], best)))


def seconds_to_target(trace: Floats, best: float, target: float) -> float:
    reached = trace[trace[:, 1] <= best * (1 + target + SAME), 0]
    return float(reached[0]) if len(reached) else np.nan


def add_scores(
    frame: Any, traces: Mapping[str, Floats], target: float, published: Mapping[str, Reference]
) -> None:
    least = frame.groupby("digest")["objective"].transform("min")
    _add_trust(frame, least)
    references.add_references(frame, published)
    known = frame["published_best"].groupby(frame["digest"]).transform("min")
    best = frame["best_objective"] = known.fillna(least)
    bound = frame["bound"].where(frame["is_trusted"]).groupby(frame["digest"]).transform("max")
    frame["best_bound"] = bound.mask(bound > least, least)
    frame["deviation"] = relative_excess(frame["objective"], best)
    frame["study_gap"] = 0.0 - relative_excess(frame["best_bound"], frame["objective"])
    runs, end = list(zip(map(traces.__getitem__, frame["run"]), best, strict=True)), horizon(frame)
    frame["primal_integral"] = np.array([primal_integral(*run, end) for run in runs], dtype=float)
    reached = [seconds_to_target(*run, target) for run in runs]
    frame["seconds_to_target"] = np.array(reached, dtype=float)
    came_at = np.array([trace[:, 0].max(initial=0) for trace, _ in runs], dtype=float)
    frame["late"] = came_at > frame["time_limit"]


def horizon(frame: Any) -> float:
    """The command's time limit. Only a paper's heuristics have another, as a guard."""
    limits = frame["time_limit"]
    exact = limits[frame["role"] != "heuristic"]
    return float((exact if len(exact) else limits).max())


def _add_trust(frame: Any, least: Any) -> None:
    too_high = frame["bound"] > least * (1 + RELATIVE_ROUNDING) + ABSOLUTE_ROUNDING
    is_false = too_high | ((frame["status"] == "infeasible") & least.notna())
    is_false = frame["contradicted"] = is_false | frame["disproof"].notna()
    # A false proof of ours leaves no reason to trust the case's other bounds. One that rests on a
    # user's claim speaks only against that claim, but on every case.
    ours = frame["claim"].isna()
    is_doubted = frame["digest"].isin(frame["digest"][is_false & ours])
    frame["is_trusted"] = ~is_doubted & (ours | ~frame["claim"].isin(frame["claim"][is_false]))


def has_proof(rows: Any) -> Any:
    return rows["status"].isin(["optimal", "infeasible"]) & rows["is_trusted"]


def proven_optimum(rows: Any) -> Any:
    """For each row, its case's best cost if a bound from here or from the source proves it."""
    bound = rows[["best_bound", "published_bound"]].max(axis=1)
    gap = 0.0 - relative_excess(bound, rows["best_objective"])
    return rows["best_objective"].where(gap <= OPTIMAL_GAP)

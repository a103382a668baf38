"""Each run against all the runs of its case. No method has a say in its own score."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.problems.result import OPTIMAL_GAP
from lotsched.solving.ledger import ABSOLUTE_ROUNDING, RELATIVE_ROUNDING

SCORES = (
    *("best_objective", "best_bound", "deviation", "study_gap"),
    *("primal_integral", "seconds_to_target", "contradicted"),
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


def add_scores(frame: Any, traces: Mapping[str, Floats], target: float) -> None:
    by_case = frame.groupby("digest")
    best = frame["best_objective"] = by_case["objective"].transform("min")
    too_high = frame["bound"] > best * (1 + RELATIVE_ROUNDING) + ABSOLUTE_ROUNDING
    is_false = too_high | ((frame["status"] == "infeasible") & best.notna())
    is_false = frame["contradicted"] = is_false | frame["disproof"].notna()
    # A false proof of ours leaves no reason to trust the case's other bounds. One that rests on a
    # user's claim speaks only against that claim, but on every case.
    ours = frame["claim"].isna()
    is_doubted = frame["digest"].isin(frame["digest"][is_false & ours])
    frame["is_trusted"] = ~is_doubted & (ours | ~frame["claim"].isin(frame["claim"][is_false]))
    bound = frame["bound"].where(frame["is_trusted"]).groupby(frame["digest"]).transform("max")
    frame["best_bound"] = bound.mask(bound > best, best)
    frame["deviation"] = relative_excess(frame["objective"], best)
    frame["study_gap"] = 0.0 - relative_excess(frame["best_bound"], frame["objective"])
    horizons = by_case["time_limit"].transform("max")
    runs = list(zip(map(traces.__getitem__, frame["run"]), best, horizons, strict=True))
    frame["primal_integral"] = np.array([primal_integral(*run) for run in runs], dtype=float)
    reached = [seconds_to_target(trace, cost, target) for trace, cost, _ in runs]
    frame["seconds_to_target"] = np.array(reached, dtype=float)


def proven_optimum(rows: Any) -> Any:
    """For each row, its case's best cost if the study's best bound proves it, and else NaN."""
    gap = 0.0 - relative_excess(rows["best_bound"], rows["best_objective"])
    return rows["best_objective"].where(gap <= OPTIMAL_GAP)

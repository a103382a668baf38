"""Intervals, paired tests and performance profiles."""

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

from lotsched.core.arrays import Floats
from lotsched.studies.scoring import primal_gap
from lotsched.studies.study import Frame

CONFIDENCE = 0.95
MOST_FOR_ALL_PAIRS = 8
TIE_DECIMALS = 9


def half_width(deviation: Floats, count: Floats) -> Floats:
    """Of Student's interval for a mean. NaN for a single value."""
    count = np.asarray(count, dtype=float)
    quantile = stats.t.ppf((1 + CONFIDENCE) / 2, np.where(count > 1, count - 1, np.nan))
    widths: Floats = quantile * np.asarray(deviation, dtype=float) / np.sqrt(np.maximum(count, 1))
    return widths


def signed_rank_p(differences: Floats) -> float:
    """Wilcoxon's two-sided test. Ties are dropped, and the p-value is exact up to 200 pairs."""
    differences = differences[differences != 0]
    if not len(differences):
        return 1.0
    if len(differences) > 200:
        return float(stats.wilcoxon(differences).pvalue)
    # scipy's exact p-value is for distinct ranks only. Doubled mid-ranks are whole numbers.
    ranks = np.rint(2 * stats.rankdata(np.abs(differences))).astype(int)
    chance = np.zeros(ranks.sum() + 1)
    chance[0] = 1.0
    for rank in ranks:
        chance = (chance + np.roll(chance, rank)) / 2
    smaller_sum = min(ranks[differences > 0].sum(), ranks[differences < 0].sum())
    return min(1.0, 2 * float(chance[: smaller_sum + 1].sum()))


def holm(p_values: Sequence[float]) -> Floats:
    order, count = np.argsort(p_values), len(p_values)
    adjusted = np.empty(count)
    adjusted[order] = np.maximum.accumulate(np.asarray(p_values)[order] * np.arange(count, 0, -1))
    return adjusted.clip(max=1.0)


def independent_units(rows: Frame) -> Frame:
    """For each row: its instance or, if there is just one, its seed.

    Seeds of one instance are no evidence about others, and nor are copies of it.
    """
    contents = rows["instance"].map(rows.groupby("instance")["digest"].min())
    return contents if contents.nunique() > 1 else rows["seed"]


def paired_tests(rows: Frame) -> Frame:
    """All pairs of contenders or, if there are many, each against the best."""
    rows = rows[rows["best_objective"].notna()]
    gaps = pd.Series(primal_gap(rows["objective"], rows["best_objective"]), index=rows.index)
    table = gaps.groupby([independent_units(rows), rows["label"]]).mean().unstack()
    labels = list(rows["label"].unique())
    pairs = list(itertools.combinations(labels[: MOST_FOR_ALL_PAIRS + 1], 2))
    if len(labels) > MOST_FOR_ALL_PAIRS:
        best = table.mean().idxmin()
        pairs = [(best, label) for label in labels if label != best]
    tests = []
    for first, second in pairs:
        gain = (table[second] - table[first]).dropna().to_numpy().round(TIE_DECIMALS)
        if len(gain):
            counts = (gain > 0).sum(), (gain == 0).sum(), (gain < 0).sum()
            tests.append((first, second, *counts, 100 * gain.mean(), signed_rank_p(gain)))
    columns = ["A", "B", "A better", "tied", "B better", "mean lead of A %", "p"]
    frame = pd.DataFrame(tests, columns=columns)
    return frame.assign(**{"p (Holm)": holm(frame["p"].tolist())})


def performance_ratios(rows: Frame, column: str, floor: float) -> dict[str, Floats]:
    """E. D. Dolan and J. J. Moré, "Benchmarking optimization software with performance profiles".

    Each contender's sorted ratios to the best run of the same case; infinite for none.
    """
    values = rows[column].clip(lower=floor)
    ratios = (values / values.groupby(rows["case"]).transform("min")).fillna(np.inf)
    groups = ratios.groupby(rows["label"], sort=False)
    return {label: np.sort(own.to_numpy()) for label, own in groups}

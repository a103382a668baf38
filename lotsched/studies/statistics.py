"""Intervals, paired tests and performance profiles."""

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

from lotsched.core.arrays import Bools, Floats
from lotsched.studies.scoring import primal_gap
from lotsched.studies.study import Frame

CONFIDENCE, ALPHA = 0.95, 0.05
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
    order, count = np.argsort(np.array(p_values, dtype=float)), len(p_values)
    adjusted = np.empty(count)
    adjusted[order] = np.maximum.accumulate(np.asarray(p_values)[order] * np.arange(count, 0, -1))
    return adjusted.clip(max=1.0)


def rank_biserial(differences: Floats) -> float:
    """The effect size of the signed-rank test: from -1, all against, to 1, all for."""
    differences = differences[differences != 0]
    ranks = stats.rankdata(np.abs(differences))
    return float(ranks @ np.sign(differences) / ranks.sum()) if len(ranks) else np.nan


def can_be_significant(differing: Sequence[int]) -> Bools:
    """Which tests have enough pairs that differ to survive the correction for one another.

    R. E. Tarone, "A modified Bonferroni method for discrete data", 1990.
    """
    least_p: Floats = 2.0 ** (1 - np.array(differing, dtype=float))
    enough = (least_p * tests < ALPHA for tests in itertools.count(1))
    found: Bools = next(each for tests, each in enumerate(enough, 1) if each.sum() <= tests)
    return found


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
    gains = {
        (first, second): (table[second] - table[first]).dropna().to_numpy().round(TIE_DECIMALS)
        for first, second in pairs
    }
    gains = {pair: gain for pair, gain in gains.items() if len(gain)}
    frame = pd.DataFrame(
        [
            (*pair, len(x), (x > 0).sum(), (x == 0).sum(), (x < 0).sum(), 100 * x.mean())
            for pair, x in gains.items()
        ],
        columns=["A", "B", "pairs", "A better", "tied", "B better", "mean lead of A %"],
    )
    frame["effect size"] = [rank_biserial(gain) for gain in gains.values()]
    is_tested = can_be_significant([int((gain != 0).sum()) for gain in gains.values()])
    p_values = [signed_rank_p(gain) for gain in itertools.compress(gains.values(), is_tested)]
    for column, values in (("p", p_values), ("p (Holm)", holm(p_values))):
        frame[column] = pd.Series(values, frame.index[is_tested], float)
    return frame


def performance_ratios(rows: Frame, values: Frame, best: Frame = None) -> dict[str, Floats]:
    """E. D. Dolan and J. J. Moré, "Benchmarking optimization software with performance profiles".

    Each contender's sorted ratios to `best`, or else to the best run of the same case. One
    without a value is infinite.
    """
    best = values.groupby(rows["case"]).transform("min") if best is None else best
    groups = (values / best).fillna(np.inf).groupby(rows["label"], sort=False)
    return {label: np.sort(own.to_numpy()) for label, own in groups}

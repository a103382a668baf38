"""From a tuning's runs to its levels, as in section 4.2 of Rohaninejad, Kheirkhah and Fattahi."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from lotsched.core.arrays import Floats, Ints
from lotsched.problems.fields import plain
from lotsched.problems.result import OPTIMAL_GAP
from lotsched.studies.exhibits import Exhibit
from lotsched.studies.study import Frame, Study

SIGNIFICANT = 0.1
ROUNDING = 1e-12  # of the responses' sum of squares


def signal_to_noise(responses: Floats) -> Floats:
    """(40), along the last axis. A response below 0.01% counts as that, to keep it finite."""
    ratios: Floats = -10 * np.log10((np.maximum(responses, OPTIMAL_GAP) ** 2).mean(axis=-1))
    return ratios


def level_means(array: Ints, values: Floats) -> list[Floats]:
    return [np.bincount(column, values) / np.bincount(column) for column in array.T]


def variance_table(squares: Mapping[str, tuple[int, float]], error: tuple[int, float]) -> Frame:
    """From each factor's degrees of freedom and sum of squares, and those of the error."""
    frame = pd.DataFrame(
        [*squares.values(), error], index=[*squares, "error"], columns=["df", "SS"]
    )
    frame["MS"] = frame["SS"] / frame["df"].where(frame["df"] > 0)
    frame["F"] = frame["MS"].iloc[:-1] / frame["MS"].iloc[-1]
    frame["p"] = stats.f.sf(frame["F"], frame["df"], error[0] or np.nan)
    total = pd.DataFrame({"df": [frame["df"].sum()], "SS": [frame["SS"].sum()]}, index=["total"])
    return pd.concat([frame, total]).rename_axis("factor").reset_index()


def analysis_of_variance(names: Sequence[str], array: Ints, values: Floats) -> Frame:
    def cleaned(square: float) -> float:
        return float(square) if square > ROUNDING * (values**2).sum() else 0.0

    centred = values - values.mean()
    squares = {
        name: (len(means) - 1, cleaned(len(values) * (means**2).mean()))
        for name, means in zip(names, level_means(array, centred), strict=True)
    }
    freedom, explained = map(sum, zip(*squares.values(), strict=True))
    return variance_table(
        squares, (len(values) - 1 - freedom, cleaned((centred**2).sum() - explained))
    )


def choose(
    p_ratio: float, p_mean: float, ratios: Floats, means: Floats, seconds: Floats
) -> tuple[int, str]:
    """The number of a factor's level, and why it is taken."""
    if p_ratio < SIGNIFICANT:
        return int(ratios.argmax()), "significant for S/N: its best S/N"
    if p_mean < SIGNIFICANT:
        return int(means.argmin()), "significant for the mean only: its best mean"
    if means.max() - means.min() > OPTIMAL_GAP:
        return int(means.argmin()), "not significant: the better mean"
    return int(seconds.argmin()), "not significant, with equal means: the fastest"


def responses(rows: Frame, labels: Sequence[str]) -> Floats:
    """(41), [trial, instance]. No plan counts as 100%, or as the worst if that is more."""
    deviation = rows["deviation"].replace(np.inf, np.nan)
    deviation = deviation.fillna(
        deviation.groupby(rows["case"]).transform("max").fillna(1).clip(lower=1)
    )
    table: Floats = (
        deviation.groupby([rows["label"], rows["case"]]).mean().unstack().loc[labels].to_numpy()
    )
    return table


def exhibits(study: Study) -> list[Exhibit]:
    details, rows = study.manifest.details, study.rows()
    levels, labels, array = details["levels"], details["labels"], np.array(details["array"])
    response = responses(rows, labels)
    ratio, mean = signal_to_noise(response), response.mean(axis=1)
    seconds = rows.groupby("label")["seconds"].mean()[labels].to_numpy()
    of_ratio, of_mean = (analysis_of_variance(list(levels), array, y) for y in (ratio, 100 * mean))

    chosen: list[tuple[Any, ...]] = []
    effects: list[tuple[Any, ...]] = []
    by_level = zip(*(level_means(array, values) for values in (ratio, mean, seconds)), strict=True)
    for f, (name, (ratios, means, times)) in enumerate(zip(levels, by_level, strict=True)):
        level, why = choose(of_ratio["p"][f], of_mean["p"][f], ratios, means, times)
        chosen.append((name, plain(levels[name][level]), why))
        effects += [
            (name, plain(v), ratios[n], 100 * means[n], times[n])
            for n, v in enumerate(levels[name])
        ]
    trials = pd.DataFrame(
        [[plain(levels[name][n]) for name, n in zip(levels, row, strict=True)] for row in array],
        columns=list(levels),
        index=pd.RangeIndex(1, len(array) + 1, name="trial no."),
    ).assign(**{"mean response %": 100 * mean, "S/N": ratio, "mean seconds": seconds})
    significance = f"A factor with p below {SIGNIFICANT} counts as significant."
    return [
        Exhibit(
            "chosen-levels",
            "Chosen levels",
            "To use them: " + " ".join(f"--set {name}={level}" for name, level, _ in chosen),
            pd.DataFrame(chosen, columns=["factor", "level", "why"]),
        ),
        Exhibit(
            "main-effects",
            "Main effects",
            "Means over the trials that have the level. A higher S/N is better.",
            pd.DataFrame(effects, columns=["factor", "level", "S/N", "mean response %", "seconds"]),
        ),
        Exhibit(
            "anova-sn",
            "Analysis of variance of S/N",
            significance,
            of_ratio,
            "F = MS / MS of the error",
        ),
        Exhibit("anova-mean", "Analysis of variance of the mean response", significance, of_mean),
        Exhibit(
            "trials",
            f"The orthogonal array L{len(array)}",
            "A run without a plan counts as 100%, or as the worst run if that is more.",
            trials.reset_index(),
            "response y = (mean cost over the seeds − best) / best, for each instance;  "
            "S/N = −10·log10(mean y²), with y at least 0.01%",
        ),
    ]

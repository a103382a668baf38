"""The charts that every study has."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from lotsched.core.arrays import Floats
from lotsched.reports import charts
from lotsched.reports.parts import Section
from lotsched.studies.scoring import relative_excess
from lotsched.studies.statistics import performance_ratios
from lotsched.studies.study import Frame, Study

MOST_LINES, MOST_CASES = 10, 12
SHORTEST_SECONDS = 0.001  # shorter times are noise
COLOURS = charts.COLOURS[10:]
DASHES = ("-", "--", "-.")  # lines often lie on top of each other


def sections(study: Study, rows: Frame) -> list[Section]:
    rows = rows[rows["best_objective"] > 0]
    if not len(rows):
        return []
    labels = list(rows["label"].unique())
    which = ""
    if len(labels) > MOST_LINES:
        best = rows.groupby("label")["primal_integral"].mean().nsmallest(MOST_LINES).index
        which = (
            f" Shown are the {MOST_LINES} methods of {len(labels)} with the least primal integral."
        )
        labels = [label for label in labels if label in best]
    styles = {
        label: {"color": COLOURS[k], "linestyle": DASHES[k % len(DASHES)]}
        for k, label in enumerate(labels)
    }
    count = rows["case"].nunique()
    which_cases = f" Shown are {MOST_CASES} instances of {count:,}." * (count > MOST_CASES)
    return [
        Section(
            "Performance profiles",
            "The share of a method's runs that come within a factor of the best run on the same "
            f"instance. Higher is better. The target is {100 * study.target:g}% above the best "
            f"plan; a run that never reaches it never counts.{which}",
            svg=_profiles(rows, styles),
        ),
        Section(
            "Convergence",
            "Cost above the best plan of the study, over time: the median of the seeds, from the "
            "first plan to the dot where the runs ended. The scale is logarithmic above "
            f"1%.{which}{which_cases}",
            svg=_convergence(study, rows, styles),
        ),
    ]


def _with_legend(figure: Figure, styles: Mapping[str, Any]) -> str:
    columns = max(1, min(5, 120 // (max(map(len, styles)) + 8)))
    width, height = figure.get_size_inches()
    figure.set_size_inches(width, height + 0.2 * -(-len(styles) // columns))
    lines = [Line2D([], [], **style) for style in styles.values()]
    legend = figure.legend(
        lines, ["x" * len(label) for label in styles], loc="outside upper left", ncols=columns
    )
    for text, label in zip(legend.get_texts(), styles, strict=True):
        text.set_text(label)  # afterwards, or one that begins with _ would be left out
    return charts.to_svg(figure)


def _profiles(rows: Frame, styles: Mapping[str, Any]) -> str:
    figure = charts.new_figure(3.0)
    by_cost, by_time = figure.subplots(1, 2, sharey=True)
    for axes, column, floor in (
        (by_cost, "objective", 0),
        (by_time, "seconds_to_target", SHORTEST_SECONDS),
    ):
        ratios = {k: v for k, v in performance_ratios(rows, column, floor).items() if k in styles}
        finite = np.concatenate([own[np.isfinite(own)] for own in ratios.values()])
        end = max(finite.max(initial=1) ** 1.08, 1.01 if axes is by_cost else 2)
        for label, own in ratios.items():
            corners = np.unique([1, *own[np.isfinite(own)].round(4), end])
            shares = np.searchsorted(own.round(4), corners, side="right") / len(own)
            axes.step(corners, 100 * shares, where="post", **styles[label])
        axes.grid(axis="y")
    by_time.set_xscale("log")
    charts.plain_ticks(by_time.xaxis)
    by_cost.set(xlabel="cost over the least", ylabel="% of runs", ylim=(-3, 103))
    by_time.set(xlabel="time to target over the shortest")
    return _with_legend(figure, styles)


def _convergence(study: Study, rows: Frame, styles: Mapping[str, Any]) -> str:
    cases = rows["case"].unique()
    shown = cases[np.unique(np.linspace(0, len(cases) - 1, MOST_CASES).round().astype(int))]
    figure, grid = charts.small_multiples(list(shown), [""], 2.6 if len(shown) <= 4 else 1.9)
    for case, axes in zip(shown, grid, strict=True):
        own = rows[(rows["case"] == case) & rows["label"].isin(list(styles))]
        for label, runs in own.groupby("label"):
            end = max(runs["seconds"].median(), SHORTEST_SECONDS)
            seconds, cost = _median_curve([study.traces[run] for run in runs["run"]], end)
            excess = 100 * relative_excess(cost, runs["best_objective"].iloc[0])
            axes.step(
                seconds, excess, where="post", marker="o", markevery=[-1], ms=4, **styles[label]
            )
        axes.set_xscale("log")
        axes.set_yscale("symlog", linthresh=1, linscale=0.6)
        axes.set_ylim(-0.15, max(1.2, 1.5 * axes.dataLim.y1))
        charts.plain_ticks(axes.xaxis)
        charts.plain_ticks(axes.yaxis, "%")
        axes.grid(axis="y")
    figure.supxlabel("seconds", fontsize=9)
    return _with_legend(figure, styles)


def _median_curve(traces: Sequence[Floats], end: float) -> tuple[Floats, Floats]:
    moments = np.concatenate([*(trace[:, 0] for trace in traces), [end]])
    seconds = np.unique(moments.clip(SHORTEST_SECONDS, end))
    if len(seconds) > 200:
        seconds = np.geomspace(seconds[0], end, 200)
    costs = [
        np.append(np.inf, trace[:, 1])[np.searchsorted(trace[:, 0], seconds, side="right")]
        for trace in traces
    ]
    median = np.median(costs, axis=0)
    return seconds, np.where(np.isfinite(median), median, np.nan)


def main_effects(frame: Frame) -> str:
    factors = list(frame["factor"].unique())
    figure, grid = charts.small_multiples(factors, [""], 2.0)
    for factor, axes in zip(factors, grid, strict=True):
        own = frame[frame["factor"] == factor]
        axes.plot(range(len(own)), own["S/N"], "o-", color=charts.BLUE)
        axes.axhline(own["S/N"].mean(), color=charts.GREY, linewidth=0.8, linestyle="--")
        charts.name_ticks(axes.xaxis, list(own["level"]), len(own))
        axes.margins(0.12)
        axes.sharey(grid[0])
    figure.supylabel("mean S/N", fontsize=9)
    return charts.to_svg(figure)

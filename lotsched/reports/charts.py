"""Matplotlib helpers for the report pages, and the charts that every problem has."""

import html
import io
import re
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from lotsched.problems.result import Result
from lotsched.reports.parts import amount, label

BLUE = "#2f6db5"
ORANGE = "#e08a1e"
GREEN = "#2e9469"
INK = "#22272e"
GREY = "#8a939e"
RED = "#c8453b"
# These are for things without an order, such as jobs. The light shades come first, since they leave
# labels readable.
COLOURS = [matplotlib.colormaps["tab20"](k) for k in (*range(1, 20, 2), *range(0, 20, 2))]
WIDTH = 9.6  # inches
LONGEST_LABEL = 22  # characters
RIGHT_TO_LEFT = "\u2067"  # Unicode's right-to-left isolate
END_OF_DIRECTION = "\u2069"  # ends the isolate

STYLE: dict[Any, Any] = {
    # Text stays text: the browser shapes any script, and a name like $x_ is not mathematics.
    "svg.fonttype": "none",
    "text.parse_math": False,
    "text.usetex": False,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans"],
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.axisbelow": True,
    "grid.color": "#e6e9ed",
    "legend.frameon": False,
}


@contextmanager
def chart_style() -> Iterator[None]:
    """Apply the reports' style to the charts that are drawn within the block."""
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        # matplotlib only measures the text; the browser draws it, with its own fonts.
        warnings.filterwarnings("ignore", message="Glyph|Matplotlib currently does not support")
        yield


def new_figure(height: float) -> Figure:
    """Return a figure of the page's width and of `height` inches."""
    return Figure(figsize=(WIDTH, height), layout="constrained")


def to_svg(figure: Figure) -> str:
    """Return the figure as an SVG element to embed in HTML."""
    text = io.StringIO()
    figure.savefig(
        text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
    )
    svg = re.sub(r"(?<=>)[^<>]+(?=</text>)", _in_own_direction, text.getvalue())
    # Inside HTML neither the XML prologue nor the namespaces are needed.
    return re.sub(r' xmlns(:xlink)?="[^"]*"', "", svg[svg.index("<svg") :], count=2)


def _in_own_direction(label: re.Match[str]) -> str:
    """Mark a label that begins in a right-to-left script, so that it is laid out as a whole.

    A Persian name with Latin letters or signs in it needs this.
    """
    kinds = map(unicodedata.bidirectional, html.unescape(label[0]))
    first = next((kind for kind in kinds if kind in ("L", "R", "AL")), "L")
    return label[0] if first == "L" else f"{RIGHT_TO_LEFT}{label[0]}{END_OF_DIRECTION}"


def short(name: str) -> str:
    """Return the name cut to the length of a label."""
    return name if len(name) <= LONGEST_LABEL else name[: LONGEST_LABEL - 1] + "…"


def name_ticks(axis: Axis, names: Sequence[str], room: int) -> None:
    """Label positions 0, 1, ... with `names`, skipping some if there is `room` for fewer."""
    stride = -(-len(names) // max(1, room))
    axis.set_ticks(range(0, len(names), stride), [short(name) for name in names[::stride]])


def labels_across(names: Sequence[str], characters: int) -> int:
    """Return how many of `names` fit side by side in a width of so many characters."""
    return characters // (max(len(short(name)) for name in names) + 2)


def amount_ticks(axis: Axis) -> None:
    """Label the axis with numbers as `amount` formats them."""
    axis.set_major_formatter(lambda value, _: amount(value))


def plain_ticks(axis: Axis, unit: str = "", most: int = 7) -> None:
    """Label a logarithmic axis with plain numbers, since mathematical text is turned off.

    `unit` follows each number, and `most` is roughly the greatest number of ticks.
    """
    low, high = sorted(axis.get_view_interval())
    if axis.get_scale() == "log":
        within = (1.0, 2.0, 5.0) if most > 3 else (1.0, 3.0)
        steps = (1.0,) if high > 30 * low else within
        axis.set_major_locator(LogLocator(subs=steps, numticks=most + 1 if len(steps) == 1 else 20))
    axis.set_major_formatter(lambda value, _: amount(value) + unit)
    axis.set_minor_locator(NullLocator())


def small_multiples(
    titles: Sequence[str], periods: Sequence[str] | None, row_height: float
) -> tuple[Figure, list[Axes]]:
    """Return a figure with one small chart for each title, by period or else over time."""
    columns = min(max(2, len(titles)), 3 if len(titles) in (3, 5, 6, 9) else 4)
    rows = -(-len(titles) // columns)
    figure = new_figure(0.3 + row_height * rows)
    grid = [figure.add_subplot(rows, columns, place + 1) for place in range(len(titles))]
    for title, axes in zip(titles, grid, strict=True):
        axes.set_title(short(title), loc="left", fontsize=9, weight="bold")
        axes.locator_params(axis="y", nbins=3)
        if periods is None:
            axes.locator_params(axis="x", nbins=4)
        else:
            name_ticks(axes.xaxis, periods, labels_across(periods, 90 // columns))
        amount_ticks(axes.yaxis)
    return figure, grid


def legend_above(axes: Axes) -> None:
    """Put the legend in a row above the axes."""
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, borderaxespad=0.2)


def cost_chart(costs: dict[str, float]) -> str:
    """Return an SVG bar chart of the cost by part, with each part's share of the total."""
    total = sum(costs.values()) or 1.0
    in_words = {label(name): cost for name, cost in costs.items()}
    return cost_bars(in_words, [f"{amount(c)} ({c / total:.0%})" for c in costs.values()], [BLUE])


def cost_bars(costs: dict[str, float], labels: Sequence[str], colours: Sequence[str]) -> str:
    """Return an SVG chart with one labelled horizontal bar for each cost."""
    figure = new_figure(0.3 + 0.38 * len(costs))
    axes = figure.subplots()
    bars = axes.barh(list(costs), list(costs.values()), color=colours, height=0.62)
    axes.bar_label(bars, labels, padding=5)
    axes.set_xlim(0, 1.25 * (max(costs.values()) or 1.0))
    axes.invert_yaxis()
    axes.xaxis.set_visible(False)
    axes.spines["bottom"].set_visible(False)
    return to_svg(figure)


def trace_chart(result: Result, objective_name: str) -> tuple[str, bool]:
    """Return the SVG chart of incumbent and bound over time, and whether its scale is cut.

    The scale leaves out early values that would flatten the rest.
    """
    figure = new_figure(3.0)
    axes = figure.subplots()
    seconds = [*(point.seconds for point in result.trace), result.seconds]
    costs = np.array([*(point.objective for point in result.trace), result.objective], dtype=float)
    bounds = np.array([*(point.bound for point in result.trace), result.bound], dtype=float)
    for values, name, colour in ((costs, "best plan", BLUE), (bounds, "proven bound", ORANGE)):
        if np.isfinite(values).any():
            dots = np.isfinite(values) & (values != np.roll(values, 1))
            dots[np.isfinite(values).argmax()] = True
            axes.step(seconds, values, ".-", where="post", label=name, color=colour, markevery=dots)
    is_cut = False
    if result.objective and result.bound is not None:
        margin = max(3 * (result.objective - result.bound), 0.03 * result.objective)
        bottom, top = axes.get_ylim()
        is_cut = bool(
            np.nanmax(costs) > result.objective + margin
            or np.nanmin(bounds) < result.bound - margin
        )
        if is_cut:
            axes.set_ylim(max(bottom, result.bound - margin), min(top, result.objective + margin))
    axes.set(xlabel="seconds", ylabel=objective_name, xlim=(0, 1.03 * result.seconds + 1e-6))
    axes.grid(axis="y")
    amount_ticks(axes.yaxis)
    legend_above(axes)
    return to_svg(figure), is_cut

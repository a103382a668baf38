"""The bars, colours and legend that the problems' Gantt charts share."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Patch
from matplotlib.textpath import text_to_path

from lotsched.reports import charts
from lotsched.reports.charts import COLOURS, GREY, RED

LABEL_SIZE = 7  # points
AXES_WIDTH = 0.82 * 72 * charts.WIDTH  # points, which leaves room for the rows' names
BAR_HEIGHT = 0.76  # of a row
CLOSED: dict[str, Any] = {"facecolor": "#dde1e6", "edgecolor": GREY, "hatch": "////"}
OVERTIME: dict[str, Any] = {"facecolor": "#fdeeea", "edgecolor": RED, "hatch": "..."}


class Bar(NamedTuple):
    """One bar of a Gantt chart, centred on `row`."""

    row: float
    start: float
    end: float
    colour: Any = "none"
    label: str = ""


def colour_of(number: int) -> Any:
    """Return the colour of the item or job with this index. The colours repeat."""
    return COLOURS[number % len(COLOURS)]


def draw_bars(axes: Axes, bars: Iterable[Bar], height: float = BAR_HEIGHT, **style: Any) -> None:
    """Draw the bars, with each label that fits. The time axis must have its limits already."""
    bars = list(bars)
    corners = [_corners(bar, height) for bar in bars]
    style = {"edgecolors": "white", "linewidths": 0.4, **style}
    axes.add_collection(
        PolyCollection(corners, facecolors=[bar.colour for bar in bars], **style), autolim=False
    )
    left, right = axes.get_xlim()
    for bar in bars:
        if bar.label and fits(bar.label, (bar.end - bar.start) / (right - left)):
            middle = (bar.start + bar.end) / 2
            axes.text(middle, bar.row, bar.label, ha="center", va="center", fontsize=LABEL_SIZE)


def fits(label: str, share: float) -> bool:
    """Return whether the label fits into a bar that takes this share of the time axis."""
    return _width(label) < share * AXES_WIDTH


@lru_cache(maxsize=4096)
def _width(label: str) -> float:
    font = FontProperties(size=LABEL_SIZE)
    return float(text_to_path.get_text_width_height_descent(label, font, ismath=False)[0])


def draw_limits(axes: Axes, closed: Sequence[Bar], overtime: Sequence[Bar]) -> list[Patch]:
    """Mark closed time and overtime behind the lots, and return their entries for a legend."""
    entries = []
    for label, bars, style in (("closed", closed, CLOSED), ("overtime", overtime, OVERTIME)):
        if bars:
            corners = [_corners(bar, 0.94) for bar in bars]
            marks = PolyCollection(corners, linewidths=0, zorder=0, **style)
            axes.add_collection(marks, autolim=False)
            entries.append(Patch(label=label, linewidth=0, **style))
    return entries


def _corners(bar: Bar, height: float) -> list[tuple[float, float]]:
    top, bottom = bar.row - height / 2, bar.row + height / 2
    return [(bar.start, top), (bar.start, bottom), (bar.end, bottom), (bar.end, top)]


def add_legend(figure: Figure, names: Sequence[str], *others: Artist) -> None:
    """Add a legend of `others`, and of `names` unless they outnumber the colours."""
    shown = zip(names, COLOURS, strict=False) if len(names) <= len(COLOURS) else ()
    handles = [*(Patch(color=colour, label=charts.short(name)) for name, colour in shown), *others]
    labels = [f"{handle.get_label()}....." for handle in handles]
    if handles:
        columns = min(13, 135 * len(labels) // sum(len(label) + 2 for label in labels))
        figure.legend(handles=handles, loc="outside upper left", ncols=columns, columnspacing=1)

"""The paper's Figure 3."""

from lotsched.reports import charts
from lotsched.studies.study import Frame

MOST_METHODS = 30


def intervals(frame: Frame) -> str:
    frame = frame.head(MOST_METHODS)
    figure = charts.new_figure(0.7 + 0.36 * len(frame))
    axes = figure.subplots()
    widths = frame["± %"].fillna(0)
    axes.errorbar(
        frame["above the best %"],
        range(len(frame)),
        xerr=widths,
        fmt="o",
        capsize=4,
        color=charts.BLUE,
    )
    axes.set_yticks(range(len(frame)), list(frame["method"]))
    axes.set(xlabel="% above the best plan", ylim=(len(frame) - 0.5, -0.5))
    axes.grid(axis="x")
    return charts.to_svg(figure)


CHARTS = {"intervals": intervals}

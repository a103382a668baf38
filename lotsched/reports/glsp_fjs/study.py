"""The paper's Figures 7 to 10."""

from lotsched.reports import charts
from lotsched.studies.study import Frame

COLOURS = charts.BLUE, charts.ORANGE


def generations(frame: Frame) -> str:
    figure = charts.new_figure(3.0)
    for axes, which in zip(figure.subplots(1, 2), ("best", "worst"), strict=True):
        columns = [column for column in frame if column.endswith(which)]
        for column, colour in zip(columns, COLOURS, strict=False):
            axes.plot(frame["generation"], frame[column], label=column, color=colour)
        axes.set(xlabel="generation", ylabel="cost")
        axes.grid(axis="y")
        charts.amount_ticks(axes.yaxis)
        charts.legend_above(axes)
    return charts.to_svg(figure)


def positions(frame: Frame) -> str:
    figure = charts.new_figure(2.6)
    for axes, column in zip(figure.subplots(1, 2), ("seconds", "objective"), strict=True):
        for (method, runs), colour in zip(frame.groupby("method"), COLOURS, strict=False):
            axes.plot(runs["max_lots"], runs[column], "o-", label=method, color=colour)
        axes.set(xlabel="N", ylabel=column, xticks=frame["max_lots"].unique())
        axes.grid(axis="y")
        charts.legend_above(axes)
    return charts.to_svg(figure)


CHARTS = {"generations": generations, "positions": positions}

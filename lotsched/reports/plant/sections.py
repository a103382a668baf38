"""The charts in the report of a factory's plan."""

import numpy as np
from matplotlib.patches import Patch

from lotsched.core.arrays import Floats
from lotsched.problems.plant.checker import replay
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.plan import PlantPlan
from lotsched.problems.plant.replay import Stocks, Work
from lotsched.reports import charts, gantt
from lotsched.reports.charts import BLUE, GREEN, GREY, INK, ORANGE, RED
from lotsched.reports.parts import Section, amount
from lotsched.reports.plant.view import plan_view
from lotsched.reports.stocks import MOST_CURVES
from lotsched.reports.time_scale import SIMILAR_CAPACITY, closed_and_overtime
from lotsched.reports.view import PlanView

MOST_LINES = 12  # in the chart of loads
MOST_ROWS = 78  # lines times periods, in the chart of the lots' order


def sections(instance: PlantInstance, plan: PlantPlan) -> list[Section]:
    """Return the charts of the lines' loads, the order of lots, and the stocks."""
    work, stocks = replay(instance, plan)
    view = plan_view(instance, plan)
    shared = [_resources(instance, work, view.time_unit)] if instance.numbers.resources else []
    return [_load(instance, work, view.time_unit), *shared, _order(view), _stocks(instance, stocks)]


def _load(instance: PlantInstance, work: Work, unit: str) -> Section:
    """Draw the run and setup times of the busiest lines against their capacity."""
    lines = instance.whole.lines
    periods = list(instance.numbers.periods)
    use = work.load.sum(axis=1) / lines.capacity.sum(axis=1).clip(min=1e-300)
    shown = np.sort(np.argsort(-use, kind="stable")[:MOST_LINES])
    figure, grid = charts.small_multiples([instance.lines[k].line for k in shown], periods, 2.0)
    places = np.arange(len(periods))
    edges = np.arange(len(periods) + 1) - 0.5
    for k, axes in zip(shown, grid, strict=True):
        most = lines.capacity[k] + lines.overtime_capacity[k]
        axes.bar(places, work.run_time[k], color=BLUE, label="production")
        axes.bar(places, work.setup_time[k], bottom=work.run_time[k], color=ORANGE, label="setups")
        if lines.overtime_capacity.any():
            axes.stairs(most, edges, baseline=None, color=RED, ls="--", label="with overtime")
        axes.stairs(lines.capacity[k], edges, baseline=None, color=INK, lw=1.3, label="capacity")
        # A capacity that stands for "unlimited" would shrink the bars to nothing.
        axes.set(
            xlim=edges[[0, -1]], ylim=(0, 1.08 * (min(most.max(), 4 * work.load[k].max()) or 1))
        )
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper left", ncols=4)
    figure.supylabel(unit, fontsize=9)
    overtime = (work.load - lines.capacity).clip(min=0).sum()
    caption = f"The plan takes {amount(work.load.sum())} {unit}, {amount(work.setup_time.sum())} "
    caption += f"of them for setups and {amount(round(overtime, 6))} as overtime."
    if len(shown) < len(use):
        caption += f" These are the {len(shown)} busiest of {len(use)} lines."
    return Section("Load against capacity", caption, svg=charts.to_svg(figure))


def _resources(instance: PlantInstance, work: Work, unit: str) -> Section:
    """Draw what the lines take of each scarce resource, against what there is."""
    use, limit = instance.whole.resources
    names = list(instance.numbers.resources)[:MOST_LINES]
    periods = list(instance.numbers.periods)
    figure, grid = charts.small_multiples(names, periods, 2.0)
    edges = np.arange(len(periods) + 1) - 0.5
    for taken, most, axes in zip(use @ work.load, limit, grid, strict=False):
        axes.bar(np.arange(len(periods)), taken, color=BLUE)
        axes.stairs(most, edges, baseline=None, color=INK, lw=1.3)
        axes.set(xlim=edges[[0, -1]], ylim=(0, 1.08 * (min(most.max(), 4 * taken.max()) or 1)))
    caption = f"Each line's load in {unit} times the amount that it takes, added up. "
    caption += "The line is the limit."
    return Section("Shared crews and tools", caption, svg=charts.to_svg(figure))


def _order(view: PlanView) -> Section:
    """Draw a Gantt chart with a row for each line and period, so that lots can show their names."""
    available = view.loads.capacity + view.loads.overtime_capacity
    line_count = min(len(view.lines), MOST_ROWS)
    period_count = min(_periods_on_one_scale(available.max(axis=0)), MOST_ROWS // line_count)
    rows = [(k, t) for k in range(line_count) for t in range(period_count)]
    row_of = {(k, t): k * (period_count + 0.6) + t for k, t in rows}
    colour = {name: gantt.colour_of(n) for n, name in enumerate(dict.fromkeys(view.groups))}
    runs = []
    setups = []
    for run in view.runs:
        if (row := row_of.get((run.line, run.period))) is not None:
            setups.append(gantt.Bar(row, run.start - run.setup, run.start, GREY))
            shade = colour[view.groups[run.item]]
            runs.append(gantt.Bar(row, run.start, run.end, shade, view.items[run.item]))
    figure = charts.new_figure(1.0 + 0.2 * (len(rows) + line_count))
    axes = figure.subplots()
    latest = max((bar.end for bar in runs), default=0.0)
    width = max(latest, min(available[:line_count, :period_count].max(), 1.5 * latest)) or 1.0
    axes.set(xlim=(0, width), ylim=(max(row_of.values()) + 0.7, -0.7))
    axes.set_xlabel(f"{view.time_unit} of the period's working time")
    gantt.draw_bars(axes, setups, height=0.4, linewidths=0)
    gantt.draw_bars(axes, runs)
    closed, overtime = (
        [gantt.Bar(row_of[k, t], start, end) for k, t, start, end in own if (k, t) in row_of]
        for own in closed_and_overtime(view, np.full(available.shape, width))
    )
    limits = gantt.draw_limits(axes, closed, overtime)
    labels = (f"{charts.short(view.lines[k])}  {charts.short(view.periods[t])}" for k, t in rows)
    axes.set_yticks(list(row_of.values()), list(labels), fontsize=8)
    gantt.add_legend(figure, list(colour), Patch(color=GREY, label="setup"), *limits)
    caption = "Each line's lots in their order, coloured by family. White is free capacity."
    if len(rows) < available.size:
        caption += f" These are the first {period_count} period(s); the table below has all."
    return Section("The order of lots", caption, svg=charts.to_svg(figure))


def _periods_on_one_scale(capacity: Floats) -> int:
    """Count the periods before the first one whose scale would make the earlier ones look empty."""
    longer = (
        t
        for t in range(2, len(capacity))
        if 0 < capacity[:t].max() < SIMILAR_CAPACITY * capacity[t]
    )
    return next(longer, len(capacity))


def _stocks(instance: PlantInstance, stocks: Stocks) -> Section:
    """Draw the net stock of the items that are most often low, or cost most to hold."""
    items = instance.whole.items
    periods = list(instance.numbers.periods)
    net = stocks.stock - stocks.short
    safety = items.safety_stock
    is_low = (safety[:, None] - net + stocks.lost > stocks.slack).sum(axis=1)
    worth = items.holding_cost * stocks.stock.sum(axis=1)
    shown = np.sort(np.lexsort((-worth, -is_low))[:MOST_CURVES])
    figure, grid = charts.small_multiples([instance.items[i].item for i in shown], periods, 1.35)
    places = np.arange(len(periods))
    for i, axes in zip(shown, grid, strict=True):
        axes.bar(
            places,
            net[i],
            color=np.where(safety[i] - net[i] > stocks.slack[i], RED, GREEN),
            alpha=0.7,
        )
        axes.axhline(0, color=GREY, linewidth=0.8)
        if safety[i]:
            axes.axhline(safety[i], color=INK, linewidth=1, linestyle="--")
        top = 1.1 * (max(net[i].max(), safety[i], -0.2 * net[i].min()) or 1.0)
        axes.set_ylim(min(0.0, 1.1 * net[i].min()), top)
    caption = "At the end of each period. The dashed line is the safety stock; red bars are below "
    caption += "it, and bars below 0 are late demand."
    if len(shown) < len(net):
        caption += f" These are the {len(shown)} of {len(net)} items that are most often low or "
        caption += "cost most to hold."
    return Section("Stock against safety stock", caption, svg=charts.to_svg(figure))

"""The charts of a job-shop plan."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from lotsched.problems.glsp_fjs.instance import JobShopInstance
from lotsched.problems.glsp_fjs.plan import JobShopPlan
from lotsched.problems.glsp_fjs.replay import Replay, replay
from lotsched.reports import charts, gantt
from lotsched.reports.charts import BLUE, GREY, INK, ORANGE, RED
from lotsched.reports.glsp_fjs.view import plan_view
from lotsched.reports.parts import Section, amount
from lotsched.reports.stocks import stock_section
from lotsched.reports.time_scale import closed_and_overtime, period_spans
from lotsched.reports.view import TIME_UNITS, PlanView

PERIODS_PER_STRIP = 4  # of the Gantt chart, unless that takes too many strips
MOST_STRIPS = 6  # of the Gantt chart
MOST_LOAD_CHARTS = 12  # one for each machine


def sections(instance: JobShopInstance, plan: JobShopPlan) -> list[Section]:
    """Return the report's Gantt chart, machine loads and stocks."""
    replayed = replay(instance, plan)
    stock = replayed.stock.clip(min=0)
    holding = (instance.arrays.holding_cost * stock).sum(axis=0)
    operations = list(instance.operation_index)
    periods = list(instance.period_index)
    stocks = stock_section("operation", operations, periods, stock.T, holding)
    return [
        _gantt(instance, replayed, plan_view(instance, plan)),
        _loads(instance, replayed),
        stocks,
    ]


def _gantt(instance: JobShopInstance, replayed: Replay, view: PlanView) -> Section:
    """Return the Gantt chart, cut into strips of a few periods each."""
    periods = len(instance.periods)
    jobs = list(instance.job_index)
    strips = np.array_split(range(periods), min(MOST_STRIPS, -(-periods // PERIODS_PER_STRIP)))
    strip_height = 0.7 + min(4.0, 0.32 * len(instance.machine_index))
    figure = charts.new_figure(0.5 + strip_height * len(strips))
    closed, overtime = (
        [gantt.Bar(m, view.begins[t] + start, view.begins[t] + end) for m, t, start, end in own]
        for own in closed_and_overtime(view, period_spans(view))
    )
    for row, strip in enumerate(strips, start=1):
        axes = figure.add_subplot(len(strips), 1, row)
        _draw_strip(axes, instance, replayed, range(strip[0], strip[-1] + 1))
        limits = gantt.draw_limits(axes, closed, overtime)
    axes.set_xlabel(TIME_UNITS)
    gantt.add_legend(figure, jobs, Patch(color=INK, label="setup"), *limits)
    caption = "Each machine's lots, coloured by job. Dashed lines are the borders of periods."
    if limits:
        caption += " Time beyond a machine's capacity is marked as late in its period as it fits."
    return Section("Schedule", caption, svg=charts.to_svg(figure))


def _draw_strip(axes: Axes, instance: JobShopInstance, replayed: Replay, strip: range) -> None:
    """Draw the lots of the periods in `strip`, with labels where they fit."""
    arrays = instance.arrays
    begin = arrays.begin[strip[0]]
    end = arrays.begin[strip[-1]] + arrays.length[strip[-1]]
    span = (end - begin) or 1.0
    for step in (step for step in replayed.all_steps() if step.t in strip):
        run_start = step.lot.start + step.setup_time
        row = (step.m - 0.38, 0.76)
        colour = gantt.colour_of(arrays.job[step.o])
        axes.broken_barh([(run_start, step.run_time)], row, color=colour, ec="white", lw=0.5)
        if step.set_for != step.o:
            # With an edge, so that a setup that takes no time still shows.
            axes.broken_barh([(step.lot.start, step.setup_time)], row, color=INK, lw=0.8, zorder=3)
        share = step.run_time / span
        name = step.lot.operation
        labels = [
            text
            for text in (f"{name} × {amount(step.lot.quantity)}", name)
            if gantt.fits(text, share)
        ]
        if labels:
            middle = run_start + step.run_time / 2
            axes.text(
                middle, step.m, labels[0], ha="center", va="center", fontsize=gantt.LABEL_SIZE
            )
    for t in strip:
        axes.axvline(
            arrays.begin[t] + arrays.length[t], color=GREY, linestyle="--", lw=0.8, clip_on=False
        )
    top = axes.secondary_xaxis("top")
    middles = arrays.begin[strip] + arrays.length[strip] / 2
    word = "period " * (len(strip) <= PERIODS_PER_STRIP)
    top.set_ticks(middles, [word + charts.short(instance.periods[t].period) for t in strip])
    top.tick_params(length=0)
    axes.set(xlim=(begin, begin + span), ylim=(len(instance.machine_index) - 0.5, -0.5))
    charts.name_ticks(axes.yaxis, list(instance.machine_index), 24)
    charts.amount_ticks(axes.xaxis)


def _loads(instance: JobShopInstance, replayed: Replay) -> Section:
    """Return the busiest machines' run and setup times by period, against their capacities."""
    arrays = instance.arrays
    periods = list(instance.period_index)
    load = replayed.run_time + replayed.setup_time
    machines = list(instance.machine_index)
    shown = np.sort(np.argsort(-load.sum(axis=0), kind="stable")[:MOST_LOAD_CHARTS])
    figure, grid = charts.small_multiples([machines[m] for m in shown], periods, row_height=1.7)
    positions = np.arange(len(periods))
    edges = np.arange(len(periods) + 1) - 0.5
    limit = arrays.capacity + arrays.overtime_capacity
    for m, axes in zip(shown, grid, strict=True):
        run_time = replayed.run_time[:, m]
        axes.bar(positions, run_time, color=BLUE, label="production")
        axes.bar(
            positions, replayed.setup_time[:, m], bottom=run_time, color=ORANGE, label="setups"
        )
        axes.stairs(
            arrays.capacity[:, m], edges, baseline=None, color=INK, label="capacity", zorder=3
        )
        axes.stairs(
            limit[:, m], edges, baseline=None, color=RED, linestyle="--", label="with overtime"
        )
        axes.set_ylim(0, 1.08 * (min(limit.max(), 1.5 * arrays.length.max()) or 1.0))
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper left", ncols=4)
    overtime = (load - arrays.capacity).clip(min=0).sum()
    figure.supylabel(TIME_UNITS, fontsize=9)
    caption = "Each machine's time by period. "
    caption += f"The plan has {amount(overtime)} {TIME_UNITS} of overtime."
    if len(shown) < len(machines):
        caption += f" These are the {len(shown)} busiest of {len(machines)}."
    return Section("Load and overtime", caption, svg=charts.to_svg(figure))

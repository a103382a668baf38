"""A timetable as Gantt charts in clock time, with each line's closed hours and overtime marked."""

import datetime
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from lotsched.problems.dates import spoken
from lotsched.problems.plant.clock_time import DAY, HOUR, Interval, WallClock, merged, without
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.timetable import Step, Timetable
from lotsched.reports import charts, gantt
from lotsched.reports.charts import INK, RED
from lotsched.reports.parts import Section

MOST_CHARTS = 30
BARS_ACROSS = 30  # on the busiest line, above which a chart has two days in place of a week
SETUP = "#5b6570"
ROW_INCHES = 0.95
BAR_POINTS = 0.8 * 72 * ROW_INCHES  # the room for a label that stands upright in its bar
MANY_LINES = 12  # With more, rows are too low for such labels.


def clock_sections(instance: PlantInstance, timetable: Timetable) -> list[Section]:
    """Return a chart for each stretch of days in which any step lies."""
    clock = WallClock(instance)
    midnight = datetime.datetime.combine(clock.origin, datetime.time())
    origin = (midnight - clock.origin).total_seconds()
    per_week = defaultdict[tuple[str, float], int](int)
    for step in timetable.steps:
        per_week[step.line, (clock.seconds(step.start) - origin) // (7 * DAY)] += 1
    is_dense = max(per_week.values(), default=0) > BARS_ACROSS
    last = max((clock.seconds(step.end) for step in timetable.steps), default=origin)
    spans = [
        (week + first * DAY, week + end * DAY)
        for week in np.arange(origin, last, 7 * DAY).tolist()
        for first, end in (((0, 2), (2, 4), (4, 7)) if is_dense else ((0, 7),))
    ]
    times = np.array([[clock.seconds(each) for each in (s.start, s.end)] for s in timetable.steps])
    sections: list[Section] = []
    for start, end in spans:
        own = [
            timetable.steps[n] for n in np.flatnonzero((times[:, 1] > start) & (times[:, 0] < end))
        ]
        if own and len(sections) < MOST_CHARTS:
            days = (clock.origin + datetime.timedelta(seconds=s) for s in (start, end - 1))
            title = " to ".join(spoken(day, clock.origin, with_time=False) for day in days)
            svg = _chart(instance, timetable, clock, own, (start, end))
            sections.append(Section(title, "", svg=svg))
        elif own:
            caption = (
                f"Only the first {MOST_CHARTS} charts are drawn. The run lists have all steps."
            )
            return [*sections, Section("Later days", caption)]
    return sections


def _chart(
    instance: PlantInstance,
    timetable: Timetable,
    clock: WallClock,
    steps: list[Step],
    span: Interval,
) -> str:
    lines = list(dict.fromkeys(step.line for step in timetable.steps))
    inches = ROW_INCHES if len(lines) <= MANY_LINES else ROW_INCHES / 3
    figure = charts.new_figure(1.0 + inches * len(lines))
    axes = figure.subplots()
    axes.set(xlim=span, ylim=(len(lines) - 0.5, -0.5))
    for row, line in enumerate(lines):
        regular, overtime = (clock.shifts(line, span[1], overtime=kind) for kind in (False, True))
        closed = without([span], merged([*regular, *overtime]))
        for intervals, style in ((closed, gantt.CLOSED), (overtime, gantt.OVERTIME)):
            axes.broken_barh(
                [(a, b - a) for a, b in intervals], (row - 0.48, 0.96), linewidth=0, **style
            )
    family = {row.item: row.family or row.item for row in instance.items}
    used = list(dict.fromkeys(family[step.item] for step in timetable.steps))
    late = {(lot.line, lot.item, lot.period) for lot in timetable.late_lots}
    bars = defaultdict(list)
    for step in steps:
        start, end = np.clip([clock.seconds(step.start), clock.seconds(step.end)], *span).tolist()
        kind = (
            "late"
            if step.kind == "run" and (step.line, step.item, step.period) in late
            else step.kind
        )
        colour = SETUP if kind == "setup" else gantt.colour_of(used.index(family[step.item]))
        bars[kind].append(gantt.Bar(lines.index(step.line), start, end, colour))
        if kind != "setup":
            _label(axes, bars[kind][-1], charts.short(step.item), len(lines) <= MANY_LINES)
    gantt.draw_bars(axes, bars["setup"], height=0.2, linewidths=0)
    gantt.draw_bars(axes, bars["run"], height=0.86)
    gantt.draw_bars(axes, bars["late"], height=0.86, edgecolors=RED, linewidths=1.3)
    axes.set_yticks(range(len(lines)), list(map(charts.short, lines)))
    axes.set_xticks(*zip(*_ticks(clock, span), strict=True), fontsize=8)
    for day in np.arange(*span, DAY)[1:]:
        axes.axvline(day, color=INK, linewidth=0.5)
    keys = [
        Patch(color=SETUP, label="setup"),
        Patch(**gantt.CLOSED, linewidth=0, label="closed"),
        Patch(**gantt.OVERTIME, linewidth=0, label="overtime shift"),
        Patch(facecolor="white", edgecolor=RED, label="ends late"),
    ]
    gantt.add_legend(figure, used, *keys)
    return charts.to_svg(figure)


def _label(axes: Axes, bar: gantt.Bar, name: str, may_stand: bool) -> None:
    """Name a bar across or upright, if either fits."""
    left, right = axes.get_xlim()
    share = (bar.end - bar.start) / (right - left)
    is_level = gantt.fits(name, share)
    is_wide = share * gantt.AXES_WIDTH > gantt.LABEL_SIZE
    if is_level or (may_stand and is_wide and gantt.fits(name, BAR_POINTS / gantt.AXES_WIDTH)):
        middle = (bar.start + bar.end) / 2
        style: dict[str, Any] = {"fontsize": gantt.LABEL_SIZE, "rotation": 0 if is_level else 90}
        axes.text(middle, bar.row, name, ha="center", va="center", **style)


def _ticks(clock: WallClock, span: Interval) -> Iterator[tuple[float, str]]:
    """Yield the hours, with each day's name under its noon."""
    hours = 12 if span[1] - span[0] > 3 * DAY else 3 if span[1] - span[0] <= 2 * DAY else 6
    for seconds in np.arange(*span, hours * HOUR).tolist():
        moment = clock.origin + datetime.timedelta(seconds=seconds)
        day = f"\n{spoken(moment, clock.origin, with_time=False)}" * (moment.hour == 12)
        yield seconds, f"{moment:%H:%M}{day}"

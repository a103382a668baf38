"""The time that a period's width stands for in a Gantt chart, and which of it is not regular."""

from collections import defaultdict
from itertools import product
from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.reports.view import PlanView

# A period shares the scale of a longer one down to this ratio of their lengths.
SIMILAR_LENGTH = 0.75
# Capacities vary more than lengths do, since a week with a holiday is still a week.
SIMILAR_CAPACITY = 1 / 3
MOST_ROOM = 4  # times a line's latest end; an "unlimited" capacity would shrink its lots to nothing

Interval = tuple[float, float]


class Stretch(NamedTuple):
    """A stretch of a line's time, counted from the beginning of a period."""

    line: int
    period: int
    start: float
    end: float


def period_spans(view: PlanView) -> Floats:
    """Return the time that a period's width stands for, as [line, period].

    Periods of about the same length share a line's scale, so that a short week looks short, while
    days among weeks get a scale of their own. A plan on one clock has one scale for all lines.
    """
    latest = np.zeros(view.loads.capacity.shape)
    for run in view.runs:
        latest[run.line, run.period] = max(latest[run.line, run.period], run.end)
    available = view.loads.capacity + view.loads.overtime_capacity
    if view.begins:
        lengths = np.array(view.lengths or available.max(axis=0))
        spans = np.tile(np.maximum(lengths, latest.max(axis=0)), (len(view.lines), 1))
    else:
        spans = np.zeros(latest.shape)
        for periods in _alike(view, available):
            used, room = latest[:, periods].max(axis=1), available[:, periods].max(axis=1)
            room = np.where(used > 0, np.minimum(room, MOST_ROOM * used), room)
            spans[:, periods] = np.maximum(used, room)[:, None]
    return np.where(spans > 0, spans, 1.0)


def _alike(view: PlanView, available: Floats) -> list[list[int]]:
    """Group the periods by their lengths, or by their capacities if the lengths are not known."""
    sizes = np.array(view.lengths or available.max(axis=0))
    ratio = SIMILAR_LENGTH if view.lengths else SIMILAR_CAPACITY
    groups: list[list[int]] = []
    for t in np.argsort(-sizes, kind="stable").tolist():
        if not groups or 0 < sizes[t] < ratio * sizes[groups[-1][0]]:
            groups.append([])
        groups[-1].append(t)
    return groups


def closed_and_overtime(view: PlanView, spans: Floats) -> tuple[list[Stretch], list[Stretch]]:
    """Return the stretches of `spans` in which a line is closed, and those of its overtime.

    A capacity is an amount of time, and lots may lie anywhere in their period. So the closed time
    is put into the latest idle time, and the unused overtime before it. The overtime that is used
    is the latest busy time. The idle time that remains is the regular capacity that is free.
    """
    busy_in: dict[tuple[int, int], list[Interval]] = defaultdict(list)
    for run in view.runs:
        busy_in[run.line, run.period].append((run.start - run.setup, run.end))
    loads = view.loads
    total, used = loads.total, loads.overtime
    available = np.minimum(spans, loads.capacity + loads.overtime_capacity)
    unused = available - np.maximum(loads.capacity, total)
    closed: list[Stretch] = []
    overtime: list[Stretch] = []
    for k, t in product(range(len(view.lines)), range(len(view.periods))):
        busy, span = busy_in[k, t], float(spans[k, t])
        edges = [0.0, *(time for interval in busy for time in interval), span]
        idle = list(zip(edges[::2], edges[1::2], strict=True))
        shut = _take_latest(idle, span - available[k, t])
        extra = _take_latest(idle, unused[k, t]) + _take_latest(busy, used[k, t])
        closed += [Stretch(k, t, *each) for each in _joined(shut, 1e-6 * span)]
        overtime += [Stretch(k, t, *each) for each in _joined(extra, 1e-6 * span)]
    return closed, overtime


def _take_latest(intervals: list[Interval], time: float) -> list[Interval]:
    """Remove the last `time` from intervals that are in time order, and return what is removed."""
    taken: list[Interval] = []
    while intervals and time > 0:
        start, end = intervals.pop()
        if end - start > time:
            intervals.append((start, end - time))
            return [*taken, (end - time, end)]
        taken.append((start, end))
        time -= end - start
    return taken


def _joined(intervals: list[Interval], slack: float) -> list[Interval]:
    """Join the intervals that touch, and drop those that are only rounding errors."""
    joined: list[Interval] = []
    for start, end in sorted(intervals):
        touches = bool(joined) and start - joined[-1][1] <= slack
        joined.append((joined.pop()[0] if touches else start, end))
    return [(start, end) for start, end in joined if end - start > slack]

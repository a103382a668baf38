"""A factory and its plan in clock time: when lines are open, and when stock comes and goes.

Time counts in seconds from the start of the first period. Shifts repeat after the horizon, and
periods go on there as long as the last one, so that a lot which must may end later.
"""

import datetime
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.core.errors import InputError
from lotsched.problems.dates import as_moment
from lotsched.problems.notes import listing
from lotsched.problems.plant.deliveries import fixed_arrivals
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.plan import PlantPlan
from lotsched.problems.plant.replay import Stocks
from lotsched.problems.plant.shifts import stretches_of

HOUR = 3600.0
DAY = 24 * HOUR
WEEK = 7 * DAY

Interval = tuple[float, float]  # a start and an end


class WallClock:
    """The conversion between a factory's dates and seconds.

    Raises:
        InputError: The periods have no dates, or one of `lines` has no shifts.
    """

    def __init__(self, instance: PlantInstance, lines: Iterable[str] = ()) -> None:
        timeline = instance.numbers.timeline
        if timeline is None or not timeline.has_starts:
            raise InputError(
                "A timetable needs dates and shifts: give each of the periods a start, and each "
                "line its rows in shifts."
            )
        with_shifts = {row.line for row in instance.shifts}
        if lacking := [line for line in dict.fromkeys(lines) if line not in with_shifts]:
            raise InputError(
                f"A timetable needs dates and shifts, and the table shifts has no row for "
                f"{listing(lacking)}."
            )
        self._instance = instance
        self.origin = timeline.edges[0]
        self.edges = np.array([(edge - self.origin).total_seconds() for edge in timeline.edges])

    def seconds(self, moment: str) -> float:
        """Return the time of a date in ISO 8601."""
        return (as_moment(moment) - self.origin).total_seconds()

    def moment(self, seconds: float) -> str:
        """Return a time in ISO 8601, to the nearest second."""
        return (self.origin + datetime.timedelta(seconds=round(seconds))).isoformat("T", "seconds")

    def edge(self, t: int) -> float:
        """Return the start of period t, which may lie after the horizon."""
        beyond = max(0, t + 1 - len(self.edges))
        return float(self.edges[t - beyond] + beyond * (self.edges[-1] - self.edges[-2]))

    def period_ending(self, seconds: float) -> int:
        """Return the period in which something ends at that time. An edge ends the earlier one."""
        if seconds > self.edges[-1]:
            beyond = (seconds - self.edges[-1]) / (self.edges[-1] - self.edges[-2])
            return len(self.edges) - 2 + math.ceil(float(beyond))
        return max(0, int(np.searchsorted(self.edges, seconds)) - 1)

    def arrival(self, item: int, finished: float) -> float:
        """Return when something that a line has finished is in stock, after its lead time."""
        row = self._instance.items[item]
        if row.lead_time:
            return self.edge(self.period_ending(finished) + row.lead_time)
        return finished + (row.lead_days or 0.0) * DAY

    def shifts(self, line: str, until: float, *, overtime: bool) -> list[Interval]:
        """Return a line's regular or overtime shifts up to that time, without its downtime."""
        monday = datetime.datetime.combine(self.origin, datetime.time())
        offset = (monday - self.origin).total_seconds() - self.origin.weekday() * DAY
        weekly = [
            stretch
            for row in self._instance.shifts
            if row.line == line and row.overtime == overtime
            for stretch in stretches_of(row)
        ]
        worked = (
            (week + 60 * start, week + 60 * end)
            for week in np.arange(offset, until, WEEK).tolist()
            for start, end in weekly
        )
        stops = [
            (self.seconds(row.from_), self.seconds(row.to))
            for row in self._instance.downtime
            if row.line in (None, line)
        ]
        return without(worked, [*stops, (-math.inf, 0.0), (until, math.inf)])


def merged(intervals: Iterable[Interval]) -> list[Interval]:
    """Return the intervals in order, with those that touch joined and the empty ones left out."""
    joined: list[Interval] = []
    for start, end in sorted(intervals):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        elif end > start:
            joined.append((start, end))
    return joined


def without(intervals: Iterable[Interval], gaps: Iterable[Interval]) -> list[Interval]:
    """Return what is left of the intervals outside the gaps."""
    left = []
    waiting = merged(gaps)[::-1]
    for start, end in merged(intervals):
        while waiting and waiting[-1][1] <= end:
            gap = waiting.pop()
            left.append((start, gap[0]))
            start = max(start, gap[1])
        left.append((start, min(end, waiting[-1][0]) if waiting else end))
    return merged(left)


def covered(intervals: Sequence[Interval], until: Floats | float) -> Floats:
    """Return how much of the intervals, which are in order and apart, lies before each time."""
    if not intervals:
        return np.zeros(np.shape(until))
    lengths = np.diff(intervals, axis=1).cumsum()
    return np.asarray(np.interp(until, np.ravel(intervals), np.append(0, lengths.repeat(2)[:-1])))


class FixedFlows(NamedTuple):
    """What comes and goes under a plan whatever the timetable, by item and period."""

    supply: Floats  # at the period's start: initial stock, receipts and purchases
    gone_before: Floats  # what is sold or thrown away in all earlier periods


def fixed_flows(instance: PlantInstance, plan: PlantPlan, stocks: Stocks) -> FixedFlows:
    """Return the flows that no timetable moves. The supply includes what rounding may lack."""
    items = instance.whole.items
    supply = fixed_arrivals(instance, plan)
    supply[:, 0] += items.initial_stock + stocks.slack[:, -1]
    gone = items.demand + stocks.discarded
    return FixedFlows(supply, gone.cumsum(axis=1) - gone)

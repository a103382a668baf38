"""A factory's periods in a planner's words: as days where they have dates, and else by name."""

import datetime
from collections import defaultdict
from collections.abc import Mapping

from lotsched.problems.dates import DAY, MINUTES_IN_A_DAY, as_moment, as_text, spoken
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.shifts import stretches_of

SECOND = datetime.timedelta(seconds=1)


class PeriodDates:
    """A period's first and last day in ISO 8601, or its name if it has no dates."""

    def __init__(self, instance: PlantInstance) -> None:
        self._names: list[str] = list(instance.numbers.periods)
        self.timeline = instance.numbers.timeline
        # These are the weekdays on which a line has a regular shift, and those with overtime too.
        self._working = defaultdict[tuple[str, bool], set[int]](set)
        for row in instance.shifts:
            for start, end in stretches_of(row):
                days = {int(start // MINUTES_IN_A_DAY), int((end - 1) // MINUTES_IN_A_DAY)}
                self._working[row.line, True] |= days
                self._working[row.line, False] |= set() if row.overtime else days
        self._lines = dict.fromkeys(instance.numbers.lines, False)

    def start(self, t: int) -> str:
        return as_text(self.timeline.edges[t]) if self.timeline else self._names[t]

    def end(self, t: int) -> str:
        if not self.timeline:
            return self._names[t]
        start, end = self.timeline.edges[t : t + 2]
        is_whole_days = end.time() == datetime.time() and end - start >= DAY
        return as_text(end - DAY * is_whole_days)

    def last_moment(self, t: int) -> str:
        """Return the last second of a period, or its name if it has no dates."""
        return as_text(self.timeline.edges[t + 1] - SECOND) if self.timeline else self._names[t]

    def last_working_day(self, t: int, lines: Mapping[str, bool] | None = None) -> str:
        """Return the last day of a period on which some line has a shift, or else its end.

        `lines` has those that count, by default all, each with whether it works overtime.
        """
        end = self.end(t)
        if not self.timeline or "T" in end:
            return end
        own = (self._working.get(key, range(7)) for key in (lines or self._lines).items())
        weekdays = set().union(*own)
        days = (as_moment(end) - back * DAY for back in range(7))
        working = (day for day in days if day.weekday() in weekdays)
        return as_text(max(next(working, as_moment(end)), self.timeline.edges[t]))

    def spoken(self, date: str) -> str:
        """Return a date as in "Mon 4 Jan", and a period's name as it is."""
        if not self.timeline:
            return f"period {date}" if date.isdecimal() else date
        return spoken(as_moment(date), self.timeline.edges[0], with_time="T" in date)

"""A factory's periods in a planner's words: as days where they have dates, and else by name."""

import datetime

from lotsched.problems.dates import DAY, MINUTES_IN_A_DAY, as_moment, as_text, spoken
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.shifts import stretches_of


class PeriodDates:
    """A period's first and last day in ISO 8601, or its name if it has no dates."""

    def __init__(self, instance: PlantInstance) -> None:
        self._names: list[str] = list(instance.numbers.periods)
        self.timeline = instance.numbers.timeline
        self._working = {
            overtime: {
                day
                for row in instance.shifts
                if overtime or not row.overtime
                for start, end in stretches_of(row)
                for day in (int(start // MINUTES_IN_A_DAY), int((end - 1) // MINUTES_IN_A_DAY))
            }
            for overtime in (False, True)
        }
        if {row.line for row in instance.shifts} != set(instance.numbers.lines):
            self._working = {overtime: set(range(7)) for overtime in self._working}

    def start(self, t: int) -> str:
        return as_text(self.timeline.edges[t]) if self.timeline else self._names[t]

    def end(self, t: int) -> str:
        if not self.timeline:
            return self._names[t]
        start, end = self.timeline.edges[t : t + 2]
        is_whole_days = end.time() == datetime.time() and end - start >= DAY
        return as_text(end - DAY * is_whole_days)

    def last_working_day(self, t: int, *, with_overtime: bool = False) -> str:
        """Return the last day of a period on which any line has a shift, or else its end."""
        end = self.end(t)
        if not self.timeline or "T" in end:
            return end
        days = (as_moment(end) - back * DAY for back in range(7))
        working = (day for day in days if day.weekday() in self._working[with_overtime])
        return as_text(max(next(working, as_moment(end)), self.timeline.edges[t]))

    def spoken(self, date: str) -> str:
        """Return a date as in "Mon 4 Jan", and a period's name as it is."""
        if not self.timeline:
            return f"period {date}" if date.isdecimal() else date
        return spoken(as_moment(date), self.timeline.edges[0], with_time="T" in date)

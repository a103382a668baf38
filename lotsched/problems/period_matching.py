"""The matching of an old plan's periods to new ones by their dates.

An old period goes to the new periods whose middle it holds: a week may have become days. If there
is none, it goes to the one that holds its own middle, as a day does to a week. The new periods of
one old period form a group, within which the old plan did not say when a lot is made.
"""

import bisect
import datetime
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

from lotsched.problems.dates import DAY, as_moment

Span = tuple[datetime.datetime, datetime.datetime]
ISO_WEEK = re.compile(
    r"(?:(\d{4})\W*)?(?:w|wk|week|cw|kw)\W*(\d\d?)(?:\W+(\d{4}))?|(\d{4})\W?(\d\d)"
)
WEEKS_BACK = 13  # A week without a year is the first one from so many weeks before today on.


@dataclass(frozen=True)
class OldPeriods:
    """How an instance's periods stand to those that an old plan was made for.

    Attributes:
        groups: For each period that the old plan covers, the name of its group. That is the old
            period's name if it has become several, and otherwise the period's own.
        merged: The periods that hold several old ones.
    """

    groups: Mapping[str, str]
    merged: frozenset[str] = frozenset()

    @classmethod
    def of(cls, targets: Mapping[str, Sequence[str]]) -> "OldPeriods":
        """Return the groups for the new periods of each old one."""
        every = [new for own in targets.values() for new in own]
        groups = {new: new for new in every}
        groups |= {new: old for old, own in targets.items() if own[1:] for new in own}
        return cls(groups, frozenset(a for a, b in pairwise(every) if a == b))

    def members(self, group: str) -> list[str]:
        """Return the periods of a group, in order."""
        return [period for period, own in self.groups.items() if own == group]

    @property
    def without_an_order(self) -> set[str]:
        """The groups in which the two plans' orders of lots cannot be compared."""
        spread = (a for a, b in pairwise(self.groups.values()) if a == b)
        return {*spread, *(self.groups[period] for period in self.merged)}


def spans_of(periods: Sequence[str], dates: Sequence[str]) -> dict[str, Span]:
    """Return each period's start and end. `dates` has the starts and the last end, or is empty."""
    with suppress(ValueError):  # A result's dates may have been edited.
        return dict(zip(periods, pairwise(map(as_moment, dates)), strict=True))
    return {}


def monday_of(week: str, today: datetime.datetime) -> datetime.datetime | None:
    """Return the Monday of an ISO week such as W05, 2027-W05, KW 5/2027 or 202705, or None."""
    if found := ISO_WEEK.fullmatch(week.casefold()):
        year = found[1] or found[3] or found[4]
        for each in [int(year)] if year else range(today.year - 1, today.year + 2):
            with suppress(ValueError):
                monday = datetime.datetime.fromisocalendar(each, int(found[2] or found[5]), 1)
                if year or (today - monday).days <= 7 * WEEKS_BACK:
                    return monday
    return None


def spans_by_name(names: Iterable[str], new: Mapping[str, Span]) -> dict[str, Span]:
    """Return the dates of a plan's periods where it was saved without any.

    A name that `new` has means that period. Another one that names an ISO week means that week, if
    it begins where a new period does and has become several of them.
    """
    starts = {start for start, _ in new.values()}
    spans = {name: new[name] for name in names if name in new} if new else {}
    for name in (name for name in names if new and name not in new):
        monday = monday_of(name, min(starts))
        if monday in starts and any(monday < start < monday + 7 * DAY for start in starts):
            spans[name] = monday, monday + 7 * DAY
    return spans


def targets_of(old: Mapping[str, Span], new: Mapping[str, Span]) -> dict[str, list[str]]:
    """Return the new periods of each old one, in time order. One outside the horizon has none."""
    names = list(new)
    starts = [start for start, _ in new.values()]
    middles = [start + (end - start) / 2 for start, end in new.values()]
    targets = {}
    for name, (start, end) in sorted(old.items(), key=lambda pair: pair[1]):
        own = names[bisect.bisect_left(middles, start) : bisect.bisect_left(middles, end)]
        middle = start + (end - start) / 2
        if not own and starts[0] <= middle < new[names[-1]][1]:
            own = [names[bisect.bisect_right(starts, middle) - 1]]
        targets[name] = own
    return targets

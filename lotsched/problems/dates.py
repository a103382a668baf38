"""The dates that a name may stand for."""

import datetime
import re
from contextlib import suppress

from lotsched.problems.fields import ASCII_DIGITS

DAY_FIRST, MONTH_FIRST = "day first", "month first"
ORDERS = (DAY_FIRST, MONTH_FIRST)
MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august"),
    *("september", "october", "november", "december"),
)
YEAR_FIRST = re.compile(r"(\d{4})([-./])(\d\d?)\2(\d\d?)(?:[ T]00:00(?::00)?)?")
YEAR_LAST = re.compile(r"(\d\d?|[a-z]{3,9})[-./ ]+(\d\d?|[a-z]{3,9})[-./, ]+(\d{4}|\d\d)")


def number_of(word: str, names: tuple[str, ...]) -> int | None:
    """Of a month or a weekday, which may be cut short. It counts from 1."""
    fitting = [k for k, name in enumerate(names, start=1) if name.startswith(word)]
    return fitting[0] if len(fitting) == 1 and len(word) > 2 else None


def date_in(name: str, order: str) -> datetime.date | None:
    """`order` settles what 04/01/2027 is. A year in front or a month in words needs none."""
    text = name.translate(ASCII_DIGITS).casefold()
    with suppress(ValueError):
        if found := YEAR_FIRST.fullmatch(text):
            return datetime.date(int(found[1]), int(found[3]), int(found[4]))
        if found := YEAR_LAST.fullmatch(text):
            day, month, year = found.groups()
            if day.isalpha() or (order == MONTH_FIRST and month.isdecimal()):
                day, month = month, day
            century = 2000 * (len(year) == 2)
            number = number_of(month, MONTHS) or int(month)
            return datetime.date(century + int(year), number, int(day))
    return None

"""Dates, times of day and weekdays, as people type them and as spreadsheets store them.

All times are a factory's wall clock, without a time zone. Instances hold them as ISO 8601 text. A
date such as 04/01/2027 is never guessed at: the other cells of its column must settle whether the
day or the month comes first.
"""

import datetime
import numbers
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Annotated, Any

from pydantic import BeforeValidator

from lotsched.problems.faults import Unreadable
from lotsched.problems.fields import ASCII_DIGITS, IsDate, trimmed
from lotsched.problems.period_names import MONTHS, ORDERS, ORDINAL, WEEKDAYS, date_in, number_of

DAY = datetime.timedelta(days=1)
MINUTES_IN_A_DAY = 24 * 60
FAR = 300 * DAY
FIRST_YEAR = 1900  # An earlier one is of another calendar, or a slip.
SERIAL_ORIGIN = datetime.datetime(1899, 12, 30)  # from which spreadsheets count days
SERIALS = (30_000, 80_000)  # Such counts are taken for dates. They reach from 1982 to 2119.
CLOCK = r"(\d\d?)(?:[:.h](\d\d)(?::(\d\d)(?:\.\d+)?)?)? ?(am|pm|h)?"
WITH_TIME = re.compile(
    r"(.+?)[t, ]+(\d\d?:\d\d[\d:.]* ?(?:am|pm)?|\d\d? ?[ap]m) ?(?:z|[+-]\d\d:?\d\d)?"
)
COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)")
LEADING_WORD = re.compile(r"([a-z]+)[.,]* +(.+)")
# A spreadsheet holds 24:00 as a duration of one day, or as the day after its origin.
MIDNIGHTS = ("1 day, 0:00:00", "1 days 00:00:00", "1900-01-01", "1899-12-31")
# A time may also come as a duration, or with the spreadsheet's origin as its date.
BEFORE_A_TIME = re.compile(r"^(0 days|1899-12-3[01]|1900-01-01) ")
ROUND_MINUTES = 5  # A share of a day must be a multiple of this, or 0.30 would be 07:12.
EVERY_DAY = ("daily", "all", "every day")
AMBIGUOUS = (
    "could have its day or its month first, and its column does not show which; write it as "
    "2027-01-31"
)


def as_text(moment: datetime.datetime) -> str:
    """Return a moment in ISO 8601, without a time at midnight and without seconds that are 0."""
    return moment.isoformat(timespec="seconds").removesuffix(":00").removesuffix("T00:00")


def as_moment(text: str) -> datetime.datetime:
    """Return the moment that `as_text` has written."""
    return datetime.datetime.fromisoformat(text)


def spoken(moment: datetime.datetime, today: datetime.datetime, *, with_time: bool) -> str:
    """Return a moment as in "Mon 4 Jan 06:30", with its year if it is far from `today`."""
    words = f"{WEEKDAYS[moment.weekday()][:3]} {moment.day} {MONTHS[moment.month - 1][:3]}".title()
    return words + f" {moment.year}" * (abs(moment - today) > FAR) + f" {moment:%H:%M}" * with_time


def is_written_date(text: str) -> bool:
    """Return whether the text is a date exactly as `as_text` writes it."""
    try:
        moment = as_moment(text).replace(tzinfo=None)
    except ValueError:
        return False
    return as_text(moment) == text and moment.year >= FIRST_YEAR


def moment_in(cell: object, order: str) -> datetime.datetime | None:
    """Return the moment that a cell holds, or None. `order` says whether its day comes first."""
    with suppress(ValueError, OverflowError):
        moment = _parsed(cell, order)
        return moment if moment and moment.year >= FIRST_YEAR else None
    return None


def _parsed(cell: object, order: str) -> datetime.datetime | None:
    if isinstance(cell, datetime.date):
        cell = cell.isoformat()
    if isinstance(cell, bool) or not isinstance(cell, str | numbers.Real):
        return None
    text = ORDINAL.sub("", trimmed(str(cell)[:100]).translate(ASCII_DIGITS).casefold())
    if compact := COMPACT.fullmatch(text.removesuffix(".0")):
        text = "-".join(compact.groups())
    elif re.fullmatch(r"\d{5}(\.\d+)?", text) and SERIALS[0] <= float(text) <= SERIALS[1]:
        return SERIAL_ORIGIN + datetime.timedelta(minutes=round(float(text) * MINUTES_IN_A_DAY))
    if (first := LEADING_WORD.fullmatch(text)) and number_of(first[1], WEEKDAYS):
        text = first[2]
    timed = WITH_TIME.fullmatch(text)
    date = date_in(timed[1] if timed else text, order)
    minutes = _minutes_in(timed[2].strip()) if timed else 0.0
    if date is None or minutes is None:
        return None
    return datetime.datetime.combine(date, datetime.time()) + datetime.timedelta(minutes=minutes)


def is_date(cell: object) -> bool:
    """Return whether a cell holds a date in either order."""
    return any(moment_in(cell, order) for order in ORDERS)


def fitting_orders(cells: Iterable[Any], *, must_rise: bool = False) -> Sequence[str]:
    """Return the orders of day and month that read all dates of a column, or both if none does.

    With `must_rise`, an order in which the dates rise goes before one in which they do not.
    """
    dates = [cell for cell in cells if is_date(cell)]
    read: dict[str, list[Any]] = {o: [moment_in(cell, o) for cell in dates] for o in ORDERS}
    fitting = [order for order in ORDERS if all(read[order])]
    rising = [o for o in fitting if must_rise and all(a < b for a, b in pairwise(read[o]))]
    return rising or fitting or ORDERS


def settled(cell: Any, orders: Sequence[str]) -> Any:
    """Return a date as text, or as `Unreadable` if `orders` differ on it, and all else as it is."""
    for tried in (orders, ORDERS):
        moments = {moment for order in tried if (moment := moment_in(cell, order))}
        if len(moments) > 1:
            return Unreadable(f"{str(cell)!r} {AMBIGUOUS}")
        if moments:
            return as_text(moments.pop())
    return cell


def _to_date(value: object) -> str:
    text = settled(value, ORDERS)
    if not isinstance(text, str) or not is_date(text):
        raise ValueError("must be a date such as 2027-01-31")
    return text


def _minutes_in(text: str) -> float | None:
    """Return the minutes since midnight of a time such as 6:30 or 2 pm, or None."""
    if not (found := re.fullmatch(CLOCK, text)):
        return None
    hour, minute, second = (int(part or 0) for part in found.groups()[:3])
    if found[4] in ("am", "pm"):
        hour = hour % 12 + 12 * (found[4] == "pm") if 1 <= hour <= 12 else MINUTES_IN_A_DAY
    minutes = 60 * hour + minute + second / 60
    return minutes if minute < 60 and second < 60 and minutes <= MINUTES_IN_A_DAY else None


def minutes_of(time: str) -> float:
    """Return the minutes since midnight of a valid `TimeOfDay`."""
    return _minutes_in(time) or 0.0


def as_time(value: object) -> str:
    """Return a time of day as 06:30. A number below 1 is a share of a day, as in spreadsheets."""
    text = trimmed(str(value)[:100]).translate(ASCII_DIGITS).casefold()
    clock = re.sub(r"^(\d\d)(\d\d)$", r"\1:\2", BEFORE_A_TIME.sub("", text).removesuffix(".0"))
    # As a number, 6.15 could be a quarter past six, or nine minutes.
    minutes = None if isinstance(value, float) and not value.is_integer() else _minutes_in(clock)
    if text in MIDNIGHTS:
        minutes = MINUTES_IN_A_DAY
    elif re.fullmatch(r"0[.,]\d+", text):
        share = round(float(text.replace(",", ".")) * MINUTES_IN_A_DAY)
        minutes = minutes if share % ROUND_MINUTES else share
    if minutes is None:
        raise ValueError("must be a time of day such as 06:30")
    seconds = round(60 * minutes)
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}".removesuffix(":00")


def weekdays_in(text: str) -> list[int]:
    """Return the days, with Monday as 0, of a text such as "Sat", "Sat-Wed" or "Mon, Wed".

    Raises:
        ValueError: The text is none of those.
    """
    plain = trimmed(text).casefold()
    if plain in EVERY_DAY:
        return list(range(len(WEEKDAYS)))
    days: set[int] = set()
    for part in re.split(r"[,;/+&]| and ", plain):
        words = [word.strip(" .") for word in re.split(r"[-‐–—]| to ", part)]
        ends = [
            number
            for word in words
            for number, name in enumerate(WEEKDAYS)
            if len(word) > 1 and name.startswith(word)
        ]
        if not len(ends) == len(words) <= 2:
            raise ValueError("must be a day or a range of days, such as Sat or Mon-Fri")
        length = (ends[-1] - ends[0]) % len(WEEKDAYS) + 1
        days.update((ends[0] + step) % len(WEEKDAYS) for step in range(length))
    return sorted(days)


def _to_weekdays(value: object) -> str:
    text = " ".join(str(value)[:200].split())
    weekdays_in(text)
    return text


Date = Annotated[str, BeforeValidator(_to_date), IsDate()]  # with or without a time
OptionalDate = Annotated[str | None, BeforeValidator(_to_date), IsDate()]
TimeOfDay = Annotated[str, BeforeValidator(as_time)]
Weekdays = Annotated[str, BeforeValidator(_to_weekdays)]

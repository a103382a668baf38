"""Whether periods' names suggest another order in time than that of their rows."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from lotsched.problems.dates import MONTHS, ORDERS, date_in, number_of
from lotsched.problems.faults import Fault
from lotsched.problems.fields import ASCII_DIGITS

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
SOLAR_MONTHS = (
    *("فروردین", "اردیبهشت", "خرداد", "تیر", "مرداد", "شهریور"),
    *("مهر", "آبان", "آذر", "دی", "بهمن", "اسفند"),
)
TOKEN = re.compile(r"\d{1,9}|[^\W\d_]+")
ORDINAL = re.compile(r"(?<=\d)(st|nd|rd|th)\b")
SIGNED = re.compile(r"[Tt]?([+-]?\d{1,9})")  # periods before and after now
# What a count runs to before it starts again, by a word beside it.
CYCLES_OF = {"q": (4,), **dict.fromkeys(("w", "wk", "week", "cw", "kw", "هفته"), (52, 53))}
# And without such a word: months, hours, days of a month, weeks.
CYCLES = (12, 13, 24, 28, 29, 30, 31, 52, 53)
MONTH, WEEKDAY, NUMBER = "<month>", "<weekday>", "<number>"
YEARS = range(1300, 2200)  # with those of the solar calendar
MOST_UNITS = 4  # in a name; with more, no order is guessed
LONGEST_BREAK = 3  # steps across the end of a cycle, as over a weekend or Christmas


class Reading(NamedTuple):
    """One way to place the names in time."""

    times: list[Any]
    cycles: Sequence[int] = ()


def order_faults(table: str, names: Sequence[str]) -> Iterator[Fault]:
    """Nothing if the names say nothing of time, or if any reading of them is in order."""
    rows, readings = _readings(names)
    if not readings or any(map(_is_in_order, readings)):
        return
    times = min(readings, key=lambda reading: len(_steps_back(reading.times))).times
    back = _steps_back(times)
    if len(back) == len(times) - 1:
        seen = f"the periods run backwards, from {names[rows[0]]} to {names[rows[-1]]}"
    else:
        earlier, later = names[rows[back[0]]], names[rows[back[0] + 1]]
        seen = f"the periods look out of order: {earlier} comes before {later}"
    yield Fault(f"{seen}. The plan follows the rows' order, so sort them earliest first", table)


def _steps_back(times: Sequence[Any]) -> list[int]:
    return [k for k, (before, after) in enumerate(itertools.pairwise(times)) if after < before]


def _is_in_order(reading: Reading) -> bool:
    """Week 1 may follow week 52, if that is an ordinary step and no week comes round again."""
    times, back = reading.times, _steps_back(reading.times)
    if len(back) != 1 or not reading.cycles or times[-1] >= times[0]:
        return not back
    longest = max(1, *(after - before for before, after in itertools.pairwise(times)))
    if reading.cycles in ((len(WEEKDAYS),), CYCLES_OF["week"]):
        longest = max(longest, LONGEST_BREAK)
    end, start = times[back[0]], times[back[0] + 1]
    return any(end <= cycle and start + cycle - end <= longest for cycle in reading.cycles)


def _readings(names: Sequence[str]) -> tuple[list[int], list[Reading]]:
    """Of the rows whose names are built alike, if those are most."""
    dated = [[date_in(name, order) for name in names] for order in ORDERS]
    if readings := [Reading(dates) for dates in dated if all(dates)]:
        return list(range(len(names))), readings
    if all(signed := [SIGNED.fullmatch(name) for name in names]) and "-" in "".join(names):
        return list(range(len(names))), [Reading([int(each[1]) for each in signed if each])]
    alike: dict[tuple[str, ...], dict[int, list[int]]] = defaultdict(dict)
    for row, name in enumerate(names):
        pattern, numbers = _pattern(name)
        alike[pattern][row] = numbers
    pattern, found = max(alike.items(), key=lambda each: len(each[1]))
    if 2 * len(found) <= len(names):
        return [], []
    return list(found), list(_readings_of(pattern, list(found.values())))


def _pattern(name: str) -> tuple[tuple[str, ...], list[int]]:
    pattern, numbers = [], []
    for token in TOKEN.findall(ORDINAL.sub("", name.translate(ASCII_DIGITS).casefold())):
        month = SOLAR_MONTHS.index(token) + 1 if token in SOLAR_MONTHS else number_of(token, MONTHS)
        meanings = {
            NUMBER: int(token) if token.isdecimal() else None,
            MONTH: month,
            WEEKDAY: number_of(token, WEEKDAYS),
        }
        kind = next((kind for kind, number in meanings.items() if number is not None), token)
        pattern.append(kind)
        numbers += [number for number in [meanings.get(kind)] if number is not None]
    return tuple(pattern), numbers


def _readings_of(pattern: tuple[str, ...], numbers: list[list[int]]) -> Iterator[Reading]:
    kinds = [kind for kind in pattern if kind in (NUMBER, MONTH, WEEKDAY)]
    columns = list(zip(*numbers, strict=True))
    varying = [k for k, column in enumerate(columns) if len(set(column)) > 1]
    years = [k for k in varying if all(number in YEARS for number in columns[k])]
    others = [k for k in varying if k not in years]
    if len(varying) == 1:
        by_word = next((CYCLES_OF[word] for word in pattern if word in CYCLES_OF), CYCLES)
        cycles = {MONTH: (12,), WEEKDAY: (7,)}.get(kinds[varying[0]], by_word)
        has_year = any(column[0] in YEARS for column in columns)
        yield Reading(list(columns[varying[0]]), () if has_year else cycles)
        return
    # Nothing says which number is the larger unit, but for a year.
    for order in itertools.permutations(others) if varying and len(others) <= MOST_UNITS else ():
        times = [tuple(row[k] for k in (*years, *order)) for row in numbers]
        yield Reading(times)
        largest = [number for number, _ in itertools.groupby(time[0] for time in times)]
        if _is_in_order(Reading(largest, CYCLES)):  # as from 28.12. to 04.01.
            yield Reading([(time[0] < largest[0], *time) for time in times])

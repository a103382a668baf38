"""From a cell to a name, a number or a flag. What could mean two things is never guessed."""

import datetime
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from lotsched.data.tables.sheets import name_key
from lotsched.problems.faults import Unreadable
from lotsched.problems.fields import ASCII_DIGITS, MARKS, to_name

# The Arabic signs say which is which. Spaces and apostrophes only ever group digits.
SIGNS = ASCII_DIGITS | str.maketrans("−،٬’'\u00a0\u202f\u2009", "-,      ", MARKS)
ARABIC_POINT = "٫"
EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
FORMS = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)(\d*|[1-9]\d{{0,2}}([{other} ]\d{{2,3}})*[{other} ]\d{{3}})"
        rf"([{mark}]\d*)?([eE][+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "on", "1", "wahr", "vrai", "بله", "آری"), True),
    **dict.fromkeys(("false", "no", "n", "off", "0", "falsch", "faux", "خیر", "نه"), False),
}
DECIMAL_MARK = "decimal_mark"  # the setting that settles what 1,234 is
MARK_NAMES = {".": ".", "point": ".", ",": ",", "comma": ","}
Moment = datetime.date | datetime.time | datetime.timedelta


def as_name(cell: Any) -> Any:
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(cell, bool):
        return str(cell).upper()
    return str(cell) if isinstance(cell, Moment) else cell


def key_of(cell: Any) -> str | None:
    try:
        return name_key(to_name(as_name(cell)))
    except ValueError:
        return None


def is_number(cell: Any) -> bool:
    return isinstance(NumberStyle(".").number(cell), int | float)


def as_flag(cell: Any) -> Any:
    return FLAGS.get(cell.translate(SIGNS).casefold(), cell) if isinstance(cell, str) else cell


def marks_shown(cells: Iterable[Any]) -> set[str]:
    """The decimal marks of those numbers that can be read in one way only."""
    marks = set()
    for text in {cell.translate(SIGNS) for cell in cells if isinstance(cell, str)}:
        fitting = [mark for mark, form in FORMS.items() if form.fullmatch(text)]
        if len(fitting) == 1:
            marks.add(fitting[0])
    return marks


@dataclass(frozen=True)
class NumberStyle:
    mark: str | None  # the decimal one, if it is known

    @classmethod
    def of(cls, shown: set[str], separator: str | None) -> "NumberStyle":
        """Programs that separate by commas write decimal points, and only a person writes 1,5."""
        if separator == ",":
            return cls(None if "," in shown else ".")
        return cls(next(iter(shown)) if len(shown) == 1 else None)

    def number(self, cell: Any) -> Any:
        """What is no number is left as it is, for validation to refuse."""
        if isinstance(cell, Moment):
            return Unreadable(f"is the date or time {as_name(cell)}; make the cell a plain number")
        if not isinstance(cell, str):
            return cell
        text = cell.translate(SIGNS)
        marks = ".,"
        if ARABIC_POINT in text:
            text, marks = text.replace(ARABIC_POINT, "."), "."
        elif EITHER.fullmatch(text):
            if self.mark is None:
                return Unreadable(
                    f"{cell!r} could be {text.replace(',', '.')} or {re.sub('[.,]', '', text)}; "
                    f"add the setting {DECIMAL_MARK}, as point or comma, or retype it as a number"
                )
            marks = self.mark
        for mark in marks:
            if FORMS[mark].fullmatch(text):
                digits = re.sub(rf"[^{mark}\deE+-]", "", text).replace(mark, ".")
                return int(digits) if digits.isdecimal() and len(digits) < 20 else float(digits)
        return Unreadable(f"must be a number, not {cell[:40]!r}")

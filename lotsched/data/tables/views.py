"""Views, the sheets that only display a plan, and the digests that reveal an edit to a sheet.

A workbook is written with a hidden sheet of digests, called seals. Comparing them on reading tells
whether the user edited a view, which has no effect, or the plan, whose costs are then out of date.
"""

import datetime
import hashlib
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

from lotsched.data.tables.reading import TableReader
from lotsched.data.tables.sheets import Sheet, tidied
from lotsched.problems.dates import as_text

VIEWS = (
    "summary",
    "overview",
    "shortages",
    "production",
    "stock",
    "load",
    "runs",
    "deliveries",
    "buying",
    "waste",
    "run list",
    "late lots",
    "extra overtime",
    "long waits",
)
SEALS = "seals"  # a hidden sheet, with a digest of each view and of the plan
LONGEST_TEXT = 30_000  # characters in a cell of a view


class Flagged(float):
    """A number that needs attention, and is shown on red."""


class Best(float):
    """A number that is the best of those that it is compared with, and is shown in bold."""


class Moment(str):
    """A date and time in ISO 8601, which a workbook holds as one and shows with its weekday."""

    __slots__ = ()


class Share(float):
    """A fraction that is shown as a percentage."""


def rounded(rows: list[list[Any]]) -> list[list[Any]]:
    """Return the rows with numbers and text cut to what every spreadsheet keeps on saving."""

    def shown(cell: Any) -> Any:
        if isinstance(cell, float):
            return type(cell)(float(f"{round(cell, 6):.12g}") + 0.0)
        return cell[:LONGEST_TEXT] if isinstance(cell, str) and cell[LONGEST_TEXT:] else cell

    return [list(map(shown, row)) for row in rows]


def seals(views: Mapping[str, list[list[Any]]]) -> list[list[Any]]:
    """Return the rows of the hidden sheet, with the digest of each given sheet."""
    return [["sheet", "digest"], *([name, _digest(rows)] for name, rows in views.items())]


def edited(reader: TableReader, names: Collection[str]) -> Iterator[Sheet]:
    """Yield those of the named sheets whose content no longer matches their stored digest."""
    sealed = reader.sheet(SEALS)
    for _, (name, *digest) in sealed.load(lambda _: False).lines[1:] if sealed else ():
        sheet = reader.sheet(name) if name in names else None
        if sheet and [_digest(cells for _, cells in sheet.load(lambda _: False).lines)] != digest:
            yield sheet


def _digest(rows: Iterable[list[Any]]) -> str:
    """Return a hash of the rows that ignores their order, since sorting is not an edit."""

    def text(cell: Any) -> str:
        if isinstance(cell, datetime.datetime):
            return as_text(cell)
        return f"{cell:.12g}" if isinstance(cell, int | float) else str(cell)

    lines = sorted("\t".join(map(text, cells)) for row in rows if (cells := tidied(row)))
    return "x" + hashlib.sha256("\n".join(lines).encode(errors="replace")).hexdigest()[:16]

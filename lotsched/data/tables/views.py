"""Sheets that only show a plan, and how an edit to one is noticed."""

import hashlib
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

from lotsched.data.tables.reading import TableReader
from lotsched.data.tables.sheets import Sheet, tidied

VIEWS = ("summary", "overview", "shortages", "production", "stock", "load", "runs")
SEALS = "seals"  # a hidden sheet, with a digest of each view and of the plan
LONGEST_TEXT = 30_000


class Flagged(float):
    """A figure that needs attention."""


class Share(float):
    """One that is shown in percent."""


def rounded(rows: list[list[Any]]) -> list[list[Any]]:
    """To digits that every spreadsheet keeps when it saves them again."""

    def shown(cell: Any) -> Any:
        if isinstance(cell, float):
            return type(cell)(float(f"{round(cell, 6):.12g}") + 0.0)
        return cell[:LONGEST_TEXT] if isinstance(cell, str) else cell

    return [list(map(shown, row)) for row in rows]


def seals(views: Mapping[str, list[list[Any]]]) -> list[list[Any]]:
    return [["sheet", "digest"], *([name, _digest(rows)] for name, rows in views.items())]


def edited(reader: TableReader, names: Collection[str]) -> Iterator[Sheet]:
    """Those of these sheets that were sealed, and have changed since."""
    sealed = reader.sheet(SEALS)
    for _, (name, *digest) in sealed.load(lambda _: False).lines[1:] if sealed else ():
        sheet = reader.sheet(name) if name in names else None
        if sheet and [_digest(cells for _, cells in sheet.load(lambda _: False).lines)] != digest:
            yield sheet


def _digest(rows: Iterable[list[Any]]) -> str:
    """Sorting and filtering are no edits."""

    def text(cell: Any) -> str:
        return f"{cell:.12g}" if isinstance(cell, int | float) else str(cell)

    lines = sorted("\t".join(map(text, cells)) for row in rows if (cells := tidied(row)))
    return "x" + hashlib.sha256("\n".join(lines).encode(errors="replace")).hexdigest()[:16]

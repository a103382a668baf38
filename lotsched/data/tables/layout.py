"""Finding a table in a sheet: its headings, and whether it is long or wide."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from lotsched.data.tables.sheets import Grid, Line, Sheet, heading_key, is_remark, letter, misspelt
from lotsched.data.tables.values import as_name
from lotsched.problems.faults import Fault, Unreadable
from lotsched.problems.names import references, spelling

HEADER_LINES = 50  # among which the headings are looked for
TOTALS = {"total", "totals", "sum", "grandtotal", "جمع", "مجموع", "جمعکل"}
HINT = "If it is your own, begin its name with #"


@dataclass(frozen=True)
class Schema:
    """A table's columns, as files spell them."""

    table: str
    required: list[str]
    optional: list[str]
    keys: list[str]
    names: list[str]
    defined_by: Mapping[str, tuple[str, str]]  # the table and column that a column's names are from

    @classmethod
    def of(cls, table: str, kind: Any) -> "Schema":
        fields = {spelling(attribute): each for attribute, each in kind.model_fields.items()}
        return cls(
            table,
            [column for column, each in fields.items() if each.is_required()],
            [column for column, each in fields.items() if not each.is_required()],
            [spelling(attribute) for attribute in kind.key],
            [spelling(attribute) for attribute in kind.model_fields if kind.is_name(attribute)],
            {spelling(a): (mark.table, mark.column) for a, mark in references(kind).items()},
        )

    @cached_property
    def by_key(self) -> dict[str, str]:
        return {heading_key(column): column for column in (*self.required, *self.optional)}

    def is_heading(self, cell: object) -> bool:
        return heading_key(cell) in self.by_key

    @cached_property
    def wide_value(self) -> str | None:
        """The column that a wide form of this table has in its body, if there is such a form."""
        values = [column for column in self.required if column not in self.keys]
        is_grid = len(self.keys) > 1 and len(values) == 1 and set(self.keys) <= set(self.names)
        return values[0] if is_grid else None


@dataclass
class Found:
    """A table's cells by column, each row with the place that it came from."""

    sheet: Sheet
    separator: str | None
    header_row: int = 0
    rows: list[dict[str, Any]] = field(default_factory=list)
    # Each row's number, and its columns' positions; long rows all share theirs.
    origins: list[tuple[int, Mapping[str, int]]] = field(default_factory=list)
    across: str | None = None  # the column whose names are a wide table's headings
    faults: list[Fault] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def place(self, row: int | None, position: int | None = None, column: str | None = None) -> str:
        parts = [self.sheet.place, *([f"row {row}"] if row else ())]
        if position is not None and self.sheet.has_letters:
            parts.append(f"column {letter(position)}" + (f" ({column})" if column else ""))
        elif column:
            parts.append(column)
        return ", ".join(parts)

    def refuse(self, cause: str, row: int | None, position: int | None = None) -> None:
        self.faults.append(Fault(f"{self.place(row, position)}: {cause}"))


def header_of(grid: Grid, schema: Schema) -> int | None:
    """The first line with the most headings. A title has fewer, or stands alone."""

    def fit(k: int) -> tuple[int, bool, int]:
        cells = grid.lines[k][1]
        headings = {heading_key(cell) for cell in cells if schema.is_heading(cell)}
        return len(headings), len({str(cell) for cell in cells if cell is not None}) > 1, -k

    best = max(range(min(len(grid.lines), HEADER_LINES)), key=fit, default=None)
    return best if best is not None and fit(best)[0] else None


def positions_of(header: list[Any], schema: Schema, found: Found) -> dict[str, int]:
    positions: dict[str, int] = {}
    for position, heading in enumerate(header):
        column = schema.by_key.get(heading_key(heading))
        if column and positions.setdefault(column, position) != position:
            found.refuse(f"repeats the column {column}; keep only one", found.header_row, position)
    return positions


def body(grid: Grid, start: int, found: Found) -> Iterator[Line]:
    """The lines below the headings, but for the headings again, as joined files have them."""
    header = grid.lines[start][1]
    for number, cells in grid.lines[start + 1 :]:
        if grid.separator and found.sheet.has_letters and any(cells[len(header) :]):
            cure = f"put quotes round a value with {grid.separator!r} in it"
            found.refuse(f"has more cells than there are headings; {cure}", number)
        if cells != header:
            yield number, cells


def cell_at(cells: list[Any], position: int) -> Any:
    return cells[position] if position < len(cells) else None


def read_long(
    grid: Grid, start: int, schema: Schema, positions: dict[str, int], found: Found
) -> None:
    header = grid.lines[start][1]
    absent = [column for column in schema.by_key.values() if column not in positions]
    strangers = {
        k: str(as_name(h))
        for k, h in enumerate(header)
        if h is not None and k not in positions.values()
    }
    ignored = []
    for position, heading in strangers.items():
        if is_remark(heading):
            continue
        if meant := misspelt(heading, absent):
            cause = f"unknown column {heading!r}; did you mean {meant!r}? {HINT}"
            found.refuse(cause, found.header_row, position)
            absent.remove(meant)
            positions = positions | {meant: position}  # so that its cells are checked as well
        else:
            ignored.append(repr(heading))
    missing = [column for column in absent if column in schema.required]
    for column in missing:
        found.refuse(f"has no column {column!r}; add it", found.header_row)
    if ignored and (defaults := [column for column in absent if column not in missing]):
        found.notes.append(
            f"{found.sheet.place}: {', '.join(ignored)} is ignored, and {', '.join(defaults)} has "
            "its default"
        )
    for number, cells in body(grid, start, found):
        row = {column: cell_at(cells, position) for column, position in positions.items()}
        if any(cell is not None for cell in row.values()):
            found.rows.append(row | dict.fromkeys(missing, Unreadable(None)))
            found.origins.append((number, positions))

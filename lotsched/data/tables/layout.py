"""The columns that a table should have, and what was found of it in a sheet."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from lotsched.data.tables.sheets import Grid, Line, Sheet, heading_key, letter
from lotsched.problems.faults import Fault
from lotsched.problems.names import references, spelling

TOTALS = {"total", "totals", "sum", "grandtotal", "totalresult", "جمع", "مجموع", "جمعکل"}
DASHES = ("-", "–", "—")
HINT = "If it is your own, begin its name with #"
MARK = "A # before a name marks it as your own"


@dataclass(frozen=True)
class Schema:
    """A table's columns, as files spell them."""

    table: str
    required: list[str]
    optional: list[str]
    keys: list[str]
    names: list[str]
    defined_by: Mapping[str, tuple[str, str]]  # the table and column that a column's names are from
    is_open: bool = False  # further columns are expected, as in a plan
    adds_up: bool = False  # it lists amounts, so a row that is left out would not be missed
    overrides: str | None = None
    flags: Sequence[str] = ()

    @classmethod
    def of(cls, table: str, kind: Any) -> "Schema":
        fields = {spelling(attribute): each for attribute, each in kind.model_fields.items()}
        return cls(
            table,
            [column for column, each in fields.items() if each.is_required()],
            [column for column, each in fields.items() if not each.is_required()],
            [spelling(attribute) for attribute in kind.key],
            [
                spelling(attribute)
                for attribute in kind.model_fields
                if kind.holds(attribute) == "text"
            ],
            {spelling(a): (mark.table, mark.column) for a, mark in references(kind).items()},
            kind.model_config["extra"] == "ignore",
            kind.adds_up is not None,
            kind.overrides,
            [
                spelling(attribute)
                for attribute in kind.model_fields
                if kind.holds(attribute) == "flag"
            ],
        )

    @cached_property
    def by_key(self) -> dict[str, str]:
        return {heading_key(column): column for column in (*self.required, *self.optional)}

    def is_heading(self, cell: object) -> bool:
        return isinstance(cell, str) and not cell[:1].isdigit() and heading_key(cell) in self.by_key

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
    ignored: list[str] = field(default_factory=list)  # headings

    def place(self, row: int | None, position: int | None = None, column: str | None = None) -> str:
        parts = [self.sheet.place, *([f"row {row}"] if row else ())]
        if position is not None and self.sheet.has_letters:
            parts.append(f"column {letter(position)}" + (f" ({column})" if column else ""))
        elif column:
            parts.append(column)
        return ", ".join(parts)

    def note(self, text: str) -> None:
        self.notes.append(f"{self.sheet.place}: {text}")

    def note_unnamed(self, position: int) -> None:
        column = f"column {letter(position)}" if self.sheet.has_letters else "a column"
        self.note(f"{column} has no heading, and is ignored")

    def refuse(self, cause: str, row: int | None, position: int | None = None) -> None:
        self.faults.append(Fault(f"{self.place(row, position)}: {cause}"))


def body(grid: Grid, start: int, found: Found) -> Iterator[Line]:
    """The lines below the headings, but for the headings again, as joined files have them."""
    header = grid.lines[start][1]
    for number, cells in grid.lines[start + 1 :]:
        if grid.separator and any(cells[len(header) :]):
            cure = f"put quotes round a value with {grid.separator!r} in it"
            found.refuse(f"has more cells than there are headings; {cure}", number)
        if cells != header:
            yield number, cells


def numbers_rows(lines: list[Line], position: int, found: Found) -> bool:
    """Whether a column without a heading is an export's row numbers, which sorting may mix."""
    if any(cell_at(cells, k) is not None for _, cells in lines for k in range(position)):
        return False
    numbers = [str(cell_at(cells, position)) for _, cells in lines]
    if not all(number.isdecimal() and len(number) < 10 for number in numbers):
        return False
    first = min(map(int, numbers), default=0)
    is_count = first <= 1 and sorted(map(int, numbers)) == list(range(first, first + len(lines)))
    return is_count or not found.sheet.has_letters  # a filtered DataFrame's index has gaps


def filled_in(lines: list[Line], position: int) -> list[Any]:
    return [cell for _, cells in lines if (cell := cell_at(cells, position)) is not None]


def cell_at(cells: list[Any], position: int) -> Any:
    return cells[position] if position < len(cells) else None

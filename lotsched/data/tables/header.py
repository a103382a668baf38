"""Finding a table's row of headings, and making sure that only titles stand above it."""

from collections.abc import Mapping
from typing import Any

from lotsched.data.tables.layout import Found, Schema, cell_at
from lotsched.data.tables.sheets import Grid, heading_key
from lotsched.data.tables.values import is_number, key_of

# By column: the names that other tables define, by their `name_key`.
Known = Mapping[str, Mapping[str, set[Any]]]
HEADER_LINES = 2_000  # among which the headings are looked for


def header_of(grid: Grid, schema: Schema, known: Known) -> int | None:
    """The first line with the most headings. A title has fewer, or no names beside them."""

    def fit(k: int) -> tuple[int, int, bool, int]:
        cells = grid.lines[k][1]
        headings = {heading_key(cell) for cell in cells if schema.is_heading(cell)}
        is_wide = schema.wide_value and 0 < len(headings) < len(schema.keys)
        names = {key_of(cell) for cell in cells} if is_wide else set()
        across = any(name in each for name in names for each in known.values())
        return len(headings), across, distinct(cells) > 1, -k

    if grid.lines and fit(0)[0] == len(schema.by_key):
        return 0
    best = max(range(min(len(grid.lines), HEADER_LINES)), key=fit, default=None)
    return best if best is not None and fit(best)[0] else None


def distinct(cells: list[Any]) -> int:
    """A title in merged cells is still one."""
    return len({str(cell) for cell in cells if cell is not None})


def positions_of(grid: Grid, start: int, schema: Schema, found: Found) -> dict[str, int]:
    number, header = grid.lines[start]
    positions: dict[str, int] = {}
    for position, heading in enumerate(header):
        column = schema.by_key.get(heading_key(heading))
        if column and positions.setdefault(column, position) != position:
            found.refuse(f"repeats the column {column}; keep only one", number, position)
    for position, heading in enumerate(grid.lines[start - 1][1] if start else ()):
        column = schema.by_key.get(heading_key(heading))
        if (
            column in schema.optional
            and column not in positions
            and cell_at(header, position) is None
        ):
            found.refuse(
                f"move {heading!r} into row {number}, with the other headings",
                grid.lines[start - 1][0],
                position,
            )
    return positions


def refuse_data_above(
    grid: Grid, start: int, schema: Schema, positions: Mapping[str, int], known: Known, found: Found
) -> None:
    """Sorting a sheet with its headings puts them among the rows, and so does stacking tables."""
    header_row = grid.lines[start][0]
    for k, (number, cells) in enumerate(grid.lines[:start]):
        row = {column: cell_at(cells, position) for column, position in positions.items()}
        has_name = any(key_of(cell) in known.get(column, ()) for column, cell in row.items())
        others = (cell for place, cell in enumerate(cells) if place != min(positions.values()))
        is_whole = distinct(list(row.values())) > 1 and all(
            row.get(column) is not None
            and (column in schema.names or schema.table == "settings" or is_number(row[column]))
            for column in schema.required
        )
        is_adjoining = header_row - number == start - k
        if (has_name and any(map(is_number, others))) or (is_whole and is_adjoining):
            cause = f"looks like data, above the headings in row {header_row}; move them to the top"
            found.refuse(cause + ", or put an empty row below a title" * (not has_name), number)
            return
        # A line of numbers may be the periods' capacities. A year in merged cells is a title.
        if is_whole or (distinct(cells) > 1 and any(map(is_number, cells))):
            found.note(f"row {number} is ignored, as it is above the headings")

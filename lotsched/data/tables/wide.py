"""Tables with one key across the top: items down, periods across."""

import datetime
from typing import Any

from lotsched.data.tables import wide_notes
from lotsched.data.tables.header import Known
from lotsched.data.tables.layout import DASHES, TOTALS, Found, Schema, body, cell_at, filled_in
from lotsched.data.tables.sheets import Grid, heading_key, is_remark
from lotsched.data.tables.values import is_number, key_of
from lotsched.problems.faults import Unreadable

NO_HEADING = Unreadable("has numbers below it, and no heading")
TITLE_LINES = 20  # at most, above a table that has no heading to tell it by


def read_wide(
    grid: Grid,
    start: int,
    schema: Schema,
    down: dict[str, int],
    known: Known,
    found: Found,
) -> None:
    [across] = (key for key in schema.keys if key not in down)
    header, lines = grid.lines[start][1], list(body(grid, start, found))
    found.across, value = across, str(schema.wide_value)

    def is_total(cell: Any, column: str) -> bool:
        return heading_key(cell) in TOTALS and key_of(cell) not in known.get(column, ())

    def holds_data(position: int, heading: Any) -> bool:
        if key_of(heading) in known[across]:
            return True
        is_margin = heading is None and position < min(down.values())
        is_other = is_margin or is_remark(heading) or is_total(heading, across)
        return not is_other and _are_amounts(filled_in(lines, position))

    width = max(len(cells) for _, cells in (grid.lines[start], *lines))
    tops = {k: cell_at(header, k) for k in range(width) if k not in down.values()}
    columns = {k: down | {across: k, value: k} for k, top in tops.items() if holds_data(k, top)}
    if lines and not columns:
        found.refuse(
            f"has neither a column {value!r} nor a column for each {across}", found.header_row
        )
    totals = {n for n, cells in lines if any(is_total(cell_at(cells, down[c]), c) for c in down)}
    rows = [line for line in lines if line[0] not in totals]
    for number, cells in rows:
        shared = {column: cell_at(cells, position) for column, position in down.items()}
        for position, positions in columns.items():
            cell = cell_at(cells, position)
            if cell is not None and cell not in DASHES:
                is_named = tops[position] is not None or across in schema.optional
                found.rows.append(
                    shared | {across: tops[position] if is_named else NO_HEADING, value: cell}
                )
                found.origins.append((number, positions))

    summing = [k for k, top in tops.items() if is_total(top, across)]
    others = {k: top for k, top in tops.items() if k not in columns and k not in summing}
    wide_notes.note_other_columns(others, rows, found)
    wide_notes.note_wrong_totals(lines, totals, list(columns), summing, found)
    wide_notes.note_absent([tops[k] for k in columns], rows, down, schema, known, found)
    if schema.overrides:
        wide_notes.note_blanks(rows, list(columns), schema.overrides, found)


def _are_amounts(filled: list[Any]) -> bool:
    """Numbers under an unknown heading may be a misspelt name, so they are never dropped."""
    if any(is_number(cell) or isinstance(cell, Unreadable) for cell in filled):
        return True
    # Such as "2 min" or 0:30 throughout. A column of dates is somebody's remark.
    amounts = (str(cell)[0].isdigit() and not isinstance(cell, datetime.date) for cell in filled)
    return bool(filled) and all(amounts)


def without_corner(
    grid: Grid, schema: Schema, known: Known, found: Found
) -> tuple[int, dict[str, int]] | None:
    """For two keys and no heading over the first column, the names tell which way round it is."""
    if len(schema.keys) != 2 or any(key not in known for key in schema.keys):
        return None
    for start, (number, header) in enumerate(grid.lines[:TITLE_LINES]):
        below = grid.lines[start + 1 :]
        first = min((_first_filled(cells) for _, cells in below), default=0)
        tops = {key_of(cell) for cell in header[first + 1 :]} - {None}
        sides = {key_of(cell_at(cells, first)) for _, cells in below} - {None}

        def share(names: set[Any], key: str) -> float:
            return sum(name in known[key] for name in names) / max(1, len(names))

        fits = {
            down: min(share(sides, down), share(tops, across))
            for down, across in (schema.keys, schema.keys[::-1])
        }
        if max(fits.values()) < 0.5:
            continue
        if len(set(fits.values())) == 1 or (min(fits.values()) > 0.5 and max(fits.values()) < 1):
            cause = f"could have either {' or '.join(schema.keys)} down the side"
            found.refuse(f"{cause}; write which above the first column", number, first)
        return start, {max(fits, key=fits.__getitem__): first}
    return None


def _first_filled(cells: list[Any]) -> int:
    return next(position for position, cell in enumerate(cells) if cell is not None)

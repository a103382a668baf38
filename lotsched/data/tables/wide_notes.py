"""What a wide table leaves out, and what it holds beside its numbers."""

import itertools
import math
from typing import Any

from lotsched.data.tables.header import Known
from lotsched.data.tables.layout import (
    DASHES,
    MARK,
    Found,
    Schema,
    cell_at,
    filled_in,
    numbers_rows,
)
from lotsched.data.tables.sheets import Line, is_remark
from lotsched.data.tables.values import NumberStyle, as_name, key_of
from lotsched.problems.faults import Unreadable
from lotsched.problems.notes import ignored, listing


def note_other_columns(tops: dict[int, Any], lines: list[Line], found: Found) -> None:
    filled = {k: top for k, top in tops.items() if filled_in(lines, k) and not is_remark(top)}
    for position, top in filled.items():
        if top is None and not numbers_rows(lines, position, found):
            found.note_unnamed(position)
    if named := [repr(as_name(top)) for top in filled.values() if top is not None]:
        found.note(f"{ignored('column', named)}. {MARK}")


def note_absent(
    tops: list[Any],
    lines: list[Line],
    down: dict[str, int],
    schema: Schema,
    known: Known,
    found: Found,
) -> None:
    across = str(found.across)
    sides = {column: set(map(key_of, filled_in(lines, k))) for column, k in down.items()}
    absent = {("column", across): set(known[across]) - set(map(key_of, tops))}
    for column, names in sides.items():
        if schema.defined_by.get(column) == schema.defined_by[across]:
            absent["column", across] &= names  # a matrix is for the names that it has rows for
        elif schema.adds_up:
            absent["row", column] = set(known[column]) - names
    for (kind, column), keys in absent.items():
        if spelt := [str(min(each, key=str)) for k, each in known[column].items() if k in keys]:
            what = f"{schema.defined_by[column][1]} {listing(spelt)}"
            found.note(f"has no {kind} for {what}, which is taken as an empty one")


def note_blanks(lines: list[Line], columns: list[int], taken: str, found: Found) -> None:
    if blank := [(n, k) for n, cells in lines for k in columns if cell_at(cells, k) is None]:
        likewise = f"; likewise {len(blank) - 1:,} more" * (len(blank) > 1)
        found.notes.append(f"{found.place(*blank[0])}: is blank, so {taken} is taken{likewise}")


def note_wrong_totals(
    lines: list[Line], totals: set[int], columns: list[int], summing: list[int], found: Found
) -> None:
    """A total that is not the sum hints at a missing column or row, or is data itself."""
    rows = [line for line in lines if line[0] not in totals]
    whole = {k: filled_in(rows, k) for k in columns if totals}
    wrong: list[tuple[int, int]] = []
    group: list[Line] = []  # since the last row of totals
    for number, cells in lines:
        if number in totals:
            parts = {k: (filled_in(group, k), whole[k]) for k in columns}
            group = []
        else:
            parts = _parts_across(cells, columns, summing)
            group.append((number, cells))
        wrong += [(number, k) for k in parts if not _is_sum(cell_at(cells, k), *parts[k])]
    if wrong:
        likewise = f"; likewise {len(wrong) - 1:,} more" * (len(wrong) > 1)
        cause = "is ignored as a total, but is not the sum of the others"
        found.notes.append(f"{found.place(*wrong[0])}: {cause}{likewise}")


def _parts_across(
    cells: list[Any], columns: list[int], summing: list[int]
) -> dict[int, tuple[list[Any], list[Any]]]:
    return {
        total: (
            [cell_at(cells, k) for k in columns if earlier < k < total],
            [cell_at(cells, k) for k in columns],
        )
        for earlier, total in itertools.pairwise([-1, *summing])
    }


def _is_sum(total: Any, *choices: list[Any]) -> bool:
    """Of those since the last total, or of all the others; with either decimal mark."""
    for style in map(NumberStyle, ".,"):
        stated = style.number(total)
        for cells in choices if isinstance(stated, int | float) else ():
            numbers = (n for n in map(style.number, cells) if isinstance(n, int | float))
            if math.isclose(stated, math.fsum(numbers), rel_tol=1e-3):
                return True
    return total is None or total in DASHES or isinstance(total, Unreadable)

"""What had to be assumed of tables that are sound, in whichever format they came."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from lotsched.problems.base import Instance, Row
from lotsched.problems.faults import Fault, Places
from lotsched.problems.fields import plain
from lotsched.problems.names import spelling
from lotsched.problems.notes import listing


def defaults_taken(instance: Instance, given: Mapping[str, Any], places: Places) -> Iterator[str]:
    """A blank that means "none" is a value, and a column that is all blank is not in use."""
    settings = given.get("settings")
    for name, field in type(instance.settings).model_fields.items():
        is_blank = isinstance(settings, Mapping) and name in settings
        if (
            is_blank
            and name not in instance.settings.model_fields_set
            and field.default is not None
        ):
            place = places.name("settings", None, name)
            yield f"{place}: has no value, so {_shown(field.default)} is taken"
    for table, rows in instance.tables().items():
        for name, field in type(rows[0]).model_fields.items() if rows else ():
            if field.is_required() or field.default is None or name in rows[0].blank_is_none:
                continue
            blank = [k for k, row in enumerate(rows) if name not in row.model_fields_set]
            if 0 < len(blank) < len(rows):
                note = f"{places.name(table, blank[0], spelling(name))}: is blank in a column that"
                note += f" is otherwise filled, so {_shown(field.default)} is taken"
                yield note + _likewise(table, blank[1:], places)


def _shown(default: object) -> str:
    return plain(default).removesuffix(".0")


def _likewise(table: str, rows: Sequence[int], places: Places) -> str:
    return f"; likewise {listing(places.row_name(table, row) for row in rows)}" if rows else ""


def added_up(table: str, rows: Sequence[Row], places: Places) -> tuple[list[Any], list[str]]:
    """Rows with one key as one row, and a note of that. The sums are still to be validated."""
    alike: dict[tuple[object, ...], list[int]] = {}
    for number, row in enumerate(rows):
        alike.setdefault(row.key_values(), []).append(number)
    repeated = [numbers for numbers in alike.values() if len(numbers) > 1]
    if not repeated:
        return list(rows), []
    column = str(rows[0].adds_up)
    merged: dict[int, Any] = {numbers[0]: rows[numbers[0]] for numbers in alike.values()}
    for numbers in repeated:
        total = math.fsum(getattr(rows[number], column) for number in numbers)
        merged[numbers[0]] = dict(rows[numbers[0]]) | {column: total}
    first, *others = repeated[0]
    note = (
        f"{places.name(table, first, None)}: {rows[first].key_in_words()} come again in "
        f"{listing(places.row_name(table, row) for row in others)}, and add up to "
        f"{merged[first][column]:,.15g}"
    )
    return list(merged.values()), [note + _likewise(table, [n[0] for n in repeated[1:]], places)]


def in_words(doubts: Iterator[Fault], places: Places) -> Iterator[str]:
    """One note for each cause."""
    by_cause: dict[tuple[str | None, str], list[Fault]] = {}
    for doubt in doubts:
        by_cause.setdefault((doubt.table, doubt.cause), []).append(doubt)
    for (table, cause), (first, *others) in by_cause.items():
        rows = [other.row for other in others if other.row is not None]
        place = places.name(table, first.row, first.column)
        yield f"{place}: {cause}{_likewise(str(table), rows, places)}"

"""Faults in the names that tie tables together."""

import functools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

from lotsched.core.errors import unknown_name
from lotsched.problems.faults import MOST_ALIKE, Fault
from lotsched.problems.fields import Record, RefersTo

Label = TypeVar("Label")
MOST_NAMES_SEARCHED = 20_000  # for the nearest one, which is slow


class Gap:
    """In place of a value that is wrong and has been reported. It equals nothing."""


def numbered(names: Iterable[Label]) -> dict[Label, int]:
    """In the order in which they first come."""
    return {name: number for number, name in enumerate(dict.fromkeys(names))}


def are_names(*values: object) -> bool:
    return not any(isinstance(value, Gap) for value in values)


@functools.cache
def references(kind: type[Record]) -> dict[str, RefersTo]:
    return {
        column: mark
        for column, field in kind.model_fields.items()
        for mark in field.metadata
        if isinstance(mark, RefersTo)
    }


def spelling(attribute: str) -> str:
    """As files have it: `from` cannot be an attribute's name."""
    return attribute.removesuffix("_")


def repeated_keys(table: str, rows: Sequence[Any]) -> Iterator[Fault]:
    first_seen: dict[tuple[object, ...], int] = {}
    for number, row in enumerate(rows if rows and rows[0].key else ()):
        first = first_seen.setdefault(row.key_values(), number)
        if first != number:
            yield Fault(f"repeats {row.key_in_words()} of", table, number, earlier_row=first)


def unknown_names(
    table: str, rows: Sequence[Record], defining: Mapping[str, Sequence[Any]]
) -> Iterator[Fault]:
    """A table that should define names and has none is one fault, not one for each use."""
    for column, target in references(type(rows[0])).items() if rows else ():
        defined = (getattr(row, target.column) for row in defining[target.table])
        known = dict.fromkeys(name for name in defined if isinstance(name, str))
        strays = [
            (number, name)
            for number, row in enumerate(rows if known else ())
            if isinstance(name := getattr(row, column), str) and name not in known
        ]
        for count, (number, name) in enumerate(strays):
            cause = f"unknown {target.column} {name!r}"
            if count < 4 * MOST_ALIKE and len(known) <= MOST_NAMES_SEARCHED:
                cause = unknown_name(target.column, name, known)
            if "did you mean" not in cause:
                cause += f"; correct it, or add it to {target.table}"
            yield Fault(cause, table, None if table == "settings" else number, spelling(column))

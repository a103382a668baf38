"""Simpler and rougher variants of any instance's tables, for `verify`."""

import typing
from collections.abc import Iterator
from typing import Any

import numpy as np

from lotsched.problems.base import Instance
from lotsched.problems.names import references, spelling
from lotsched.problems.validation import row_kind

Tables = dict[str, Any]
ROUGH_SHARE = 0.15  # of the numbers become 0, and as many equal their column's first


def tables_of(instance: Instance) -> Tables:
    return instance.model_dump(mode="json", by_alias=True)


def simpler(instance: Instance) -> Iterator[Tables]:
    """Fewer rows first, then usual settings, then plainer numbers. Some may be no instance."""
    tables, kind = tables_of(instance), type(instance)
    # The shortest tables define names, and take most rows with them.
    for table in sorted(kind.table_names(), key=lambda name: len(tables[name])):
        for k in reversed(range(len(tables[table]))):
            yield _without_strays(
                kind, tables | {table: tables[table][:k] + tables[table][k + 1 :]}
            )
    for name, field in kind.settings_kind().model_fields.items():
        if tables["settings"][name] != field.default:
            yield tables | {"settings": tables["settings"] | {name: field.default}}
    cells = list(_numbers(tables))
    for divisor in (1000, 10):
        for table, column in dict.fromkeys((table, column) for table, _, column, _ in cells):
            values = [row[column] for row in tables[table]]
            if any(values) and all(value is not None and value % divisor == 0 for value in values):
                rows = [row | {column: row[column] // divisor} for row in tables[table]]
                yield tables | {table: rows}
    for table, k, column, value in cells:
        for plainer in dict.fromkeys((0, 1, 10, round(value))):
            if _plainness(plainer) < _plainness(value):
                yield _with(tables, table, k, column, plainer)


def roughened(instance: Instance, rng: np.random.Generator, most_rows: int) -> Tables:
    """For a problem whose generator draws only well-behaved instances."""
    tables, kind = tables_of(instance), type(instance)
    used = {
        mark.table
        for name in kind.table_names()
        for mark in references(row_kind(kind, name)).values()
    }
    for table in sorted(used) or kind.table_names():
        tables[table] = tables[table][: max(1, most_rows - int(rng.integers(2)))]
    tables = _without_strays(kind, tables)
    for table, k, column, _ in list(_numbers(tables)):
        if (chance := rng.random()) < 2 * ROUGH_SHARE:
            tables = _with(
                tables, table, k, column, 0 if chance < ROUGH_SHARE else tables[table][0][column]
            )
    for name, value in tables["settings"].items():
        others = _other_values(kind.settings_kind().model_fields[name].annotation, value)
        if others and rng.random() < 2 * ROUGH_SHARE:
            tables["settings"][name] = others[rng.integers(len(others))]
    return tables


def _other_values(annotation: Any, value: object) -> list[Any]:
    if typing.get_origin(annotation) is typing.Literal:
        return list(typing.get_args(annotation))
    if isinstance(value, bool):
        return [not value]
    return [0, 1, 2, 3 * value] if isinstance(value, int | float) else []


def _plainness(value: float) -> tuple[bool, bool, float]:
    return value not in (0, 1, 10), value % 1 != 0, abs(value)


def _numbers(tables: Tables) -> Iterator[tuple[str, int, str, float]]:
    for table, rows in tables.items():
        for k, row in enumerate(rows if isinstance(rows, list) else ()):
            yield from ((table, k, c, v) for c, v in row.items() if type(v) in (int, float))


def _with(tables: Tables, table: str, k: int, column: str, value: float) -> Tables:
    rows = list(tables[table])
    rows[k] = rows[k] | {column: value}
    return tables | {table: rows}


def _without_strays(kind: type[Instance], tables: Tables) -> Tables:
    """Without the rows and settings that name what is gone."""
    tables, has_changed = dict(tables), True
    while has_changed:
        has_changed = False
        for table in ("settings", *kind.table_names()):
            for attribute, mark in references(row_kind(kind, table)).items():
                column = spelling(attribute)
                known = {None, *(row[mark.column] for row in tables[mark.table])}
                if table == "settings":
                    kept: Any = {
                        k: v for k, v in tables[table].items() if k != column or v in known
                    }
                else:
                    kept = [row for row in tables[table] if row[column] in known]
                has_changed |= kept != tables[table]
                tables[table] = kept
    return tables

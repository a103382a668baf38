"""Changes to an instance's data that give it a plan, and how amounts are put in words."""

import math
from collections.abc import Sequence
from typing import Any, TypeVar

from lotsched.problems.base import Instance
from lotsched.problems.names import spelling
from lotsched.problems.result import Change

MOST_NAMED = 8
Kind = TypeVar("Kind", bound=Instance)


def change_of(table: str, row: Any, column: str, value: float) -> Change:
    key = {spelling(name): getattr(row, name) for name in row.key}
    return Change(table=table, row=key, column=column, old=getattr(row, column), new=value)


def setting_change(instance: Instance, name: str, value: int) -> Change:
    old = getattr(instance.settings, name)
    return Change(table="settings", row={}, column=name, old=old, new=value)


def mended(instance: Kind, changes: Sequence[Change]) -> Kind:
    parts: dict[str, Any] = {"settings": dict(instance.settings)}
    rows: dict[tuple[str, ...], dict[str, Any]] = {("settings",): parts["settings"]}
    for table in {change.table for change in changes} - {"settings"}:
        parts[table] = []
        for row in instance.tables()[table]:
            parts[table].append(values := row.model_dump(by_alias=True))
            rows[table, *(getattr(row, name) for name in row.key)] = values
    for change in changes:
        if (key := (change.table, *change.row.values())) not in rows:
            rows[key] = dict(change.row)
            parts[change.table].append(rows[key])
        rows[key][change.column] = change.new
    return instance.model_copy(update=parts)


def moved(value: float, by: float) -> float:
    """`value + by`, on to the next number that shows the change with three digits."""
    digits = 2 - math.floor(math.log10(abs(by)))
    step = math.ceil(abs(by) * 10.0**digits - 1e-7) / 10.0**digits
    return float(f"{value + math.copysign(step, by):.12g}")


def figure(value: float) -> str:
    return f"{value:,.10g}" if value >= 1e6 else f"{float(f'{value:.6g}'):,.10g}"


def span(periods: Sequence[str], one: str, several: str) -> str:
    """Such as "periods 1-3 need", from the names and the verb for one and for several."""
    if len(periods) == 1:
        return f"period {periods[0]} {one}".rstrip()
    joint = "-" if all(name.isalnum() for name in (periods[0], periods[-1])) else " to "
    return f"periods {periods[0]}{joint}{periods[-1]} {several}".rstrip()


def in_words(parts: Sequence[str]) -> str:
    shown = list(parts[:MOST_NAMED])
    if len(parts) > MOST_NAMED:
        shown.append(f"{len(parts) - MOST_NAMED:,} more")
    return " and ".join(filter(None, (", ".join(shown[:-1]), shown[-1])))

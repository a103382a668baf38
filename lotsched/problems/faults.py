"""What is wrong with some data, and where. A file's reader knows what its places are called."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from lotsched.core.errors import InputError

MOST_ALIKE, MOST_SHOWN = 5, 100


@dataclass(frozen=True)
class Fault:
    cause: str
    table: str | None = None
    row: int | None = None  # counts from 0
    column: str | None = None
    earlier_row: int | None = None  # the cause ends with "of" this row


@dataclass(frozen=True)
class Unreadable:
    """Stands for a cell that a reader could make nothing of. Without a cause, it was reported."""

    cause: str | None


class Places:
    """Those of JSON: tables by name, and rows by their number in the list."""

    def name(self, table: str | None, row: int | None, column: str | None) -> str:
        return ", ".join(filter(None, (table, None if row is None else f"row {row + 1}", column)))

    def row_name(self, table: str | None, row: int) -> str:
        return f"row {row + 1}"

    def share_a_line(self, table: str, row: int, other: int) -> bool:
        """As two cells of a wide table do."""
        return False


def refuse(source: str, faults: Iterable[Fault], places: Places | None = None) -> None:
    """Raise one error for all that is wrong. A frequent fault does not crowd out the rest."""
    places = places or Places()
    lines: dict[str, None] = {}
    alike: Counter[tuple[object, ...]] = Counter()
    hidden = 0
    for fault in faults:
        kind = fault.table, fault.column, *fault.cause.split()[:2]
        if len(lines) == MOST_SHOWN or (alike[kind] == MOST_ALIKE and fault.row is not None):
            hidden += 1
            continue
        cause = fault.cause
        if fault.earlier_row is not None:
            cause += f" {places.row_name(fault.table, fault.earlier_row)}; keep only one"
        line = ": ".join(filter(None, (places.name(fault.table, fault.row, fault.column), cause)))
        alike[kind] += line not in lines
        lines[line] = None
    if len(lines) == 1 and not hidden:
        raise InputError(f"{source}: {next(iter(lines))}")
    if lines:
        shown = [*lines, *([f"and {hidden:,} more like these"] if hidden else ())]
        raise InputError(f"{source} has {len(lines) + hidden:,} faults:\n  " + "\n  ".join(shown))

"""A view of a plan's lots that is the same for every problem, for replanning and comparing.

Each problem has its own columns for a lot. `LotColumns` maps them to an item, a line, a period and
a quantity. `untimed` lets a plan be read without its times.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

from pydantic import create_model

from lotsched.problems.base import Plan
from lotsched.problems.fields import Number
from lotsched.problems.validation import row_kind


class Place(NamedTuple):
    """The item, line and period of a lot. The line is "" in a problem with one machine."""

    item: str
    line: str
    period: str


class Entry(NamedTuple):
    """A lot in common terms. A name that the problem lacks is "", and such a quantity is None."""

    item: str
    line: str
    period: str
    quantity: float | None

    @property
    def place(self) -> Place:
        return Place(self.item, self.line, self.period)


@dataclass(frozen=True)
class LotColumns:
    """The columns of a plan's first table that identify a lot, order it and time it."""

    item: tuple[str, ...]
    line: tuple[str, ...] = ()
    order: str = "position"  # the column that orders the lots of a line and period
    times: tuple[str, ...] = ()  # the columns that retiming computes from the others

    def entry(self, row: Any) -> Entry:
        """Return a row as an `Entry`. A name of several columns is joined by spaces."""
        item, line = (
            " ".join(str(getattr(row, c)) for c in each) for each in (self.item, self.line)
        )
        return Entry(item, line, getattr(row, "period", ""), getattr(row, "quantity", None))

    def entries(self, plan: Plan) -> list[Entry]:
        """Return the plan's lots, sorted so that those of one line and period are in sequence."""
        rows = next(iter(plan.tables().values()))
        return [self.entry(row) for row in sorted(rows, key=lambda row: getattr(row, self.order))]

    def in_words(self, row: Any) -> str:
        """Return a phrase that names a row's lot in a message."""
        item, line, period, quantity = self.entry(row)
        return (
            f"the lot of {quantity:.10g} of {item}{f' on {line}' * bool(line)} in period {period}"
        )


def untimed(kind: type[Plan], times: tuple[str, ...]) -> type[Plan]:
    """Return a subclass of the plan class `kind` in which the columns `times` default to 0.

    It reads a plan whose times are still to be computed. Without `times`, it is `kind` itself.
    """
    if not times:
        return kind
    table = kind.table_names()[0]
    optional: Any = dict.fromkeys(times, (Number, 0.0))
    row: Any = create_model("Row", __base__=row_kind(kind, table), **optional)
    rows: Any = {table: (tuple[row, ...], ...)}
    return create_model(kind.__name__, __base__=kind, **rows)

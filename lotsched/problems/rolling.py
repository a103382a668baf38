"""What the problems with periods share for planning on a rolling horizon.

Rolling splits an instance after some period. The old plan is replayed up to there, and the stocks
and setups that it leaves become the initial state of a new instance, which has the remaining
periods and perhaps further ones. Freezing solves that new instance, and puts the lots of the frozen
zone before its plan. Each problem's own `rolling` module builds the tables with these helpers.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.problems.notes import listing
from lotsched.problems.rounding import snapped, without_noise
from lotsched.problems.verdict import Violation

Values = dict[str, Any]  # a raw row by column, or raw tables by name


@dataclass(frozen=True)
class Horizon:
    """The periods of one rolling step, each group in time order."""

    gone: Sequence[str]  # past or frozen, and so not in the new instance
    kept: Sequence[str]  # the rest of the old horizon
    added: Sequence[str]  # new, after the old horizon

    def remaining(self, rows: Sequence[Any]) -> list[Values]:
        """Return the rows of the kept periods, as dictionaries."""
        kept = set(self.kept)
        return [dict(row) for row in rows if row.period in kept]

    def last_working(self, capacity: Floats) -> str:
        """Return the last period with positive `capacity`, which added periods copy.

        A shutdown is not copied, unless no period has any capacity.
        """
        working = np.flatnonzero(capacity)
        return [*self.gone, *self.kept][working[-1] if len(working) else -1]

    def added_in_words(self, capacities: str) -> list[str]:
        """Return a note on the added periods, if any. `capacities` says what they were given."""
        if not self.added:
            return []
        return [f"Added {listing(self.added)}, with {capacities} and no demand."]

    def extended(self, rows: Sequence[Any], like: str) -> list[Values]:
        """Return the rows of the kept periods, and copies of those of `like` for each added one."""
        copies = [dict(row) for row in rows if row.period == like]
        return self.remaining(rows) + [
            row | {"period": new} for new in self.added for row in copies
        ]


class Flexed(NamedTuple):
    """An old plan whose frozen lots were fitted to new data, and each change to them in words."""

    plan: Any
    changes: list[str]


def left_over(stock: float, demand_to_come: Floats, forgiven: float) -> float:
    """Return a closing stock as the next instance's initial stock, without rounding error.

    A stock within `forgiven` of 0, or of a cumulative sum of `demand_to_come`, becomes exactly
    that. Otherwise a shortfall that the checker tolerated could leave a tiny net demand, which
    would need a lot and a setup of its own.
    """
    levels = np.append(0.0, demand_to_come.cumsum())
    return without_noise(max(0.0, snapped(stock, levels, forgiven)))


def largest_by(column: str, violations: Iterable[Violation]) -> dict[str, float]:
    """Return the largest violation for each name that the violations' places have in `column`."""
    largest: dict[str, float] = {}
    for each in violations:
        name = each.place[column]
        amount = float(f"{each.amount:.7g}")
        largest[name] = max(amount, largest.get(name, 0.0))
    return largest


def with_more_stock(rows: Sequence[Any], column: str, more: Mapping[str, float]) -> list[Values]:
    """Return the rows with `more[name]` added to the initial stock, which stays at least 0.

    `column` holds each row's name.
    """
    stocks = (row.initial_stock + more.get(getattr(row, column), 0.0) for row in rows)
    return [
        dict(row) | {"initial_stock": max(0.0, stock)}
        for row, stock in zip(rows, stocks, strict=True)
    ]

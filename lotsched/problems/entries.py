"""A plan's lots in the same terms for every problem."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from lotsched.problems.anchor import Place
from lotsched.problems.base import Plan


class Entry(NamedTuple):
    """What a problem does not have is empty, or None."""

    item: str
    line: str
    period: str
    quantity: float | None

    @property
    def place(self) -> Place:
        return Place(self.item, self.line, self.period)


@dataclass(frozen=True)
class LotColumns:
    """Which columns of the plan's first table say what."""

    item: tuple[str, ...]
    line: tuple[str, ...] = ()
    order: str = "position"  # within a line and period
    times: tuple[str, ...] = ()  # that follow from the rest

    def entry(self, row: Any) -> Entry:
        item, line = (
            " ".join(str(getattr(row, c)) for c in each) for each in (self.item, self.line)
        )
        return Entry(item, line, getattr(row, "period", ""), getattr(row, "quantity", None))

    def entries(self, plan: Plan) -> list[Entry]:
        """Those of a line and period are in their order."""
        rows = next(iter(plan.tables().values()))
        return [self.entry(row) for row in sorted(rows, key=lambda row: getattr(row, self.order))]

    def places(self, plan: Plan) -> list[Place]:
        return [entry.place for entry in self.entries(plan)]

    def in_words(self, row: Any) -> str:
        item, line, period, quantity = self.entry(row)
        return (
            f"the lot of {quantity:.10g} of {item}{f' on {line}' * bool(line)} in period {period}"
        )

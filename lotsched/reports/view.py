"""A plan in the same terms for every problem: runs on lines, loads and stocks.

Each problem builds a `PlanView`, from which the terminal, the workbook and the page are made.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.reports.parts import Section

TIME_UNITS = "time units"  # for times whose unit the data does not state


class Run(NamedTuple):
    """A production run: one lot on one line, with item, line and period as indices.

    `setup` is the length of its setup, which ends at `start`. Times count from the period's
    beginning.
    """

    item: int
    line: int
    period: int
    quantity: float | None
    setup: float
    start: float
    end: float


class Loads(NamedTuple):
    """The time that is used and available, each as [line, period]."""

    runs: Floats  # processing time
    setups: Floats  # setup time
    capacity: Floats  # regular time
    overtime_capacity: Floats

    @property
    def total(self) -> Floats:
        """Return the processing and setup time together."""
        return self.runs + self.setups

    @property
    def overtime(self) -> Floats:
        """Return the load above the regular capacity, ignoring rounding errors."""
        return (self.total - self.capacity) * (self.total > self.capacity * (1 + 1e-6) + 1e-9)

    @property
    def utilisation(self) -> Floats:
        """Return the load over the regular capacity, or NaN where there is no such capacity."""
        return self.total / np.where(self.capacity > 0, self.capacity, np.nan)

    @classmethod
    def within(cls, span: float, lines: int, runs: Sequence[Run]) -> "Loads":
        """Return the loads of a plan without periods, in which each line has the time `span`."""
        work, setups = np.zeros((2, lines, 1))
        for run in runs:
            work[run.line] += run.end - run.start
            setups[run.line] += run.setup
        return cls(work, setups, np.full(work.shape, span), 0 * work)


class Concern(NamedTuple):
    """One item, line or order that needs attention, with the reason in `words`."""

    name: str
    words: str
    item: int | None = None  # the index in the view of the item that it is about
    line: int | None = None  # the same for a line
    period: int | None = None  # the same for the first period that `words` names


@dataclass(frozen=True)
class PlanView:
    """A plan with its names, runs, loads and stocks, whatever its problem."""

    item_word: str  # what the problem calls an item, such as a job or a product
    line_word: str  # what it calls a line, such as a machine
    items: Sequence[str]
    groups: Sequence[str]  # by item: those of one group share a colour
    lines: Sequence[str]
    runs: Sequence[Run]  # each line's in time order
    loads: Loads
    periods: Sequence[str] = ()
    begins: Sequence[float] = ()  # by period, if the plan's own times count from the first one's
    stock: Floats | None = None  # [item, period]; negative when late
    safety_stock: Floats | None = None  # [item]
    curves: Mapping[int, tuple[Floats, Floats]] = field(default_factory=dict)  # stock over time
    components: Mapping[int, Sequence[int]] = field(default_factory=dict)  # by item
    group_word: str = "group"  # what the problem calls a group of items, such as a family
    time_unit: str = TIME_UNITS  # in the plural
    lengths: Sequence[float] = ()  # by period, if they are known
    # These are the problem's own additions: concerns by title, and tables by the name of their
    # sheet.
    own_concerns: Mapping[str, list[Concern]] = field(default_factory=dict)
    own_tables: Mapping[str, Section] = field(default_factory=dict)

    @property
    def made(self) -> Floats:
        """Return the quantity that is produced, as [item, period]."""
        made = np.zeros((len(self.items), max(1, len(self.periods))))
        for run in self.runs:
            made[run.item, run.period] += run.quantity or 0.0
        return made

    @property
    def below_safety(self) -> Floats:
        """Return the shortfall against the safety stock, as [item, period]."""
        if self.stock is None or self.safety_stock is None:
            return np.zeros((len(self.items), 1))
        lack = self.safety_stock[:, None] - self.stock.clip(min=0)
        amounts: Floats = lack * (lack > 1e-6 * self.safety_stock[:, None])
        return amounts


def one_after_another(lots: Sequence[tuple[int, int, int, float, float, float]]) -> list[Run]:
    """Schedule lots that have no times back to back, from the start of each line's period.

    Each lot is given as its item, line, period, quantity, setup time and processing time.
    """
    clock: dict[tuple[int, int], float] = {}
    runs = []
    for item, line, period, quantity, setup, duration in lots:
        start = clock.get((line, period), 0.0) + setup
        clock[line, period] = start + duration
        runs.append(Run(item, line, period, quantity, setup, start, start + duration))
    return runs

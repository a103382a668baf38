"""A plan as people read it, in the same terms for every problem."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Floats


class Run(NamedTuple):
    """A lot by numbers. Its setup ends as it starts. Times count from the period's beginning."""

    item: int
    line: int
    period: int
    quantity: float | None
    setup: float
    start: float
    end: float


class Loads(NamedTuple):
    """By line and period."""

    runs: Floats
    setups: Floats
    capacity: Floats
    overtime_capacity: Floats

    @property
    def total(self) -> Floats:
        return self.runs + self.setups

    @property
    def overtime(self) -> Floats:
        return (self.total - self.capacity) * (self.total > self.capacity * (1 + 1e-6) + 1e-9)

    @property
    def shares(self) -> Floats:
        """Of the regular capacity; NaN where there is none."""
        return self.total / np.where(self.capacity > 0, self.capacity, np.nan)

    @classmethod
    def within(cls, span: float, lines: int, runs: Sequence[Run]) -> "Loads":
        """Without periods, each line has the whole span of the plan."""
        work, setups = np.zeros((2, lines, 1))
        for run in runs:
            work[run.line] += run.end - run.start
            setups[run.line] += run.setup
        return cls(work, setups, np.full(work.shape, span), 0 * work)


@dataclass(frozen=True)
class PlanView:
    item_word: str
    line_word: str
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
    components: Mapping[int, Sequence[int]] = field(default_factory=dict)

    @property
    def made(self) -> Floats:
        """By item and period."""
        made = np.zeros((len(self.items), max(1, len(self.periods))))
        for run in self.runs:
            made[run.item, run.period] += run.quantity or 0.0
        return made

    @property
    def below_safety(self) -> Floats:
        if self.stock is None or self.safety_stock is None:
            return np.zeros((len(self.items), 1))
        lack = self.safety_stock[:, None] - self.stock.clip(min=0)
        amounts: Floats = lack * (lack > 1e-6 * self.safety_stock[:, None])
        return amounts


def one_after_another(lots: Sequence[tuple[int, int, int, float, float, float]]) -> list[Run]:
    """From the item, line, period, quantity, setup time and run time of lots that have no times."""
    clock: dict[tuple[int, int], float] = {}
    runs = []
    for item, line, period, quantity, setup, duration in lots:
        start = clock.get((line, period), 0.0) + setup
        clock[line, period] = start + duration
        runs.append(Run(item, line, period, quantity, setup, start, start + duration))
    return runs

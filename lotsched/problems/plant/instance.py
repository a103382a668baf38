"""The data: lines, items and periods, and any of a factory's rules."""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property

from lotsched.problems.base import Instance
from lotsched.problems.faults import Fault
from lotsched.problems.limits import MOST_SETUPS, too_many
from lotsched.problems.period_order import order_faults
from lotsched.problems.plant import faults, tables
from lotsched.problems.plant.arranging import Names, arranged
from lotsched.problems.plant.factory import Factory
from lotsched.problems.plant.frozen import frozen_faults
from lotsched.problems.plant.replay import Job, after_frozen


class PlantInstance(Instance):
    problem = "plant"

    settings: tables.Settings = tables.Settings()
    periods: tuple[tables.Period, ...]
    items: tuple[tables.Item, ...]
    lines: tuple[tables.Line, ...]
    calendar: tuple[tables.Shift, ...] = ()
    routes: tuple[tables.Route, ...]
    changeovers: tuple[tables.Changeover, ...] = ()
    components: tuple[tables.Component, ...] = ()
    demand: tuple[tables.Dated, ...]
    receipts: tuple[tables.Dated, ...] = ()
    frozen: tuple[tables.FrozenLot, ...] = ()

    @property
    def notes(self) -> tuple[str, ...]:
        """That on frozen lots follows the setting, which may change after reading."""
        if not (ignored := len(self.frozen) - len(self.frozen_jobs)):
            return super().notes
        through = self.settings.frozen_through
        cause = f"frozen_through is {through}" if through else "frozen_through is not set"
        return (*super().notes, f"frozen: {ignored:,} lot(s) are ignored, since {cause}")

    def size_faults(self) -> Iterator[Fault]:
        for name in ("items", "lines", "routes"):
            yield from too_many(f"{name} x periods", len(getattr(self, name)), len(self.periods))
        yield from too_many("components x periods", len(self.components), len(self.periods))
        widest = max(Counter(row.line for row in self.routes).values(), default=0)
        what = "routes x the most routes on one line"
        yield from too_many(what, len(self.routes), widest, limit=MOST_SETUPS // 2)

    def rule_faults(self) -> Iterator[Fault]:
        yield from faults.bill_faults(self)
        yield from faults.changeover_faults(self)
        yield from faults.frozen_route_faults(self)

    def number_faults(self) -> Iterator[Fault]:
        if self.frozen_jobs:
            yield from frozen_faults(self.whole, self.numbers, self.frozen_jobs, self.first_open)

    def doubts(self) -> Iterator[Fault]:
        yield from order_faults("periods", list(self.numbers.periods))
        yield from faults.idle_rows(self)
        yield from faults.inherited_blanks(self)

    @cached_property
    def numbers(self) -> Names:
        return Names(self)

    @property
    def first_open(self) -> int:
        return 1 + self.numbers.periods.get(self.settings.frozen_through or "", -1)

    @cached_property
    def frozen_jobs(self) -> dict[int, Job]:
        """In time order, each by its row."""
        names = self.numbers
        rows = sorted(
            enumerate(self.frozen), key=lambda r: (names.periods[r[1].period], r[1].position)
        )
        return {
            number: Job(names.periods[row.period], names.routes[row.item, row.line], row.quantity)
            for number, row in rows
            if names.periods[row.period] < self.first_open
        }

    @cached_property
    def whole(self) -> Factory:
        """The same data as arrays."""
        return arranged(self, self.numbers)

    @cached_property
    def factory(self) -> Factory:
        """What is left to plan after the frozen periods."""
        return after_frozen(self.whole, self.frozen_jobs.values(), self.first_open)

"""An old plan that a new one should stay near, and the charge for leaving it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from lotsched.problems.base import Plan
from lotsched.problems.differences import lot_changes, renamed
from lotsched.problems.lots import Entry, LotColumns, Place
from lotsched.problems.names import numbered
from lotsched.problems.period_matching import OldPeriods

FREE_RESIZING = 0.05  # A lot that keeps its place may grow or shrink by this share for nothing.


@dataclass(frozen=True)
class Anchor:
    """A reference plan with penalties that limit schedule nervousness.

    Attributes:
        plan: The reference plan, in the instance's periods.
        columns: How to read its lots.
        periods: The instance's periods.
        old_periods: Which of them the plan was made for, or None if that is not known.
        move_cost: The penalty for each lot in a place where the plan has none.
        change_cost: The penalty for each lot that is added, dropped, moved or resized, in the
            periods that the plan was made for.
    """

    plan: Plan
    columns: LotColumns
    periods: Sequence[str]
    old_periods: OldPeriods | None = None
    move_cost: float = 0.0
    change_cost: float = 0.0

    @property
    def new_lot_cost(self) -> float:
        """The penalty for a lot in a new place, which is positive if there is any penalty."""
        return self.move_cost + self.change_cost

    @cached_property
    def matched(self) -> OldPeriods:
        """The periods that the plan is taken to cover, with their groups."""
        return self.old_periods or OldPeriods({name: name for name in self.periods})

    @cached_property
    def entries(self) -> list[Entry]:
        """The plan's lots."""
        return self.columns.entries(self.plan)

    @cached_property
    def lots(self) -> frozenset[Place]:
        """The places of the plan's lots. One in a week that has become days has all of them."""
        groups = self.matched.groups
        members = {group: self.matched.members(group) for group in self.matched.without_an_order}
        return frozenset(
            Place(item, line, each)
            for item, line, period, _ in self.entries
            for each in members.get(groups.get(period, ""), [period])
        )

    def moved(self, plan: Plan) -> int:
        """Return the number of places at which `plan` has a lot and the reference plan has none."""
        return len({entry.place for entry in self.columns.entries(plan)} - self.lots)

    def changed(self, plan: Plan) -> int:
        """Return the number of lots that pay the change cost."""
        groups = self.matched.groups
        old, new = (
            renamed((entry for entry in entries if entry.period in groups), groups)
            for entries in (self.entries, self.columns.entries(plan))
        )
        changes, _ = lot_changes(old, new, numbered(groups.values()), self.matched.without_an_order)
        sizes = (
            (each.before.quantity or 0.0, each.after.quantity or 0.0)
            for each in changes
            if each.kind == "resized" and each.before and each.after
        )
        return len(changes) - sum(abs(b - a) <= FREE_RESIZING * a * (1 + 1e-9) for a, b in sizes)

    def charge(self, plan: Plan) -> float:
        """Return the penalties of a plan."""
        moves = self.move_cost * self.moved(plan) if self.move_cost else 0.0
        return moves + (self.change_cost * self.changed(plan) if self.change_cost else 0.0)

"""A timetable: the lots of a plan's first periods in clock time, and what follows from that."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, SerializeAsAny

from lotsched.core.html import card
from lotsched.problems.base import Plan, PlanRow, Tables
from lotsched.problems.dates import Date, as_moment
from lotsched.problems.fields import Amount, Count, Name, RefersTo

Moment = Annotated[Date, AfterValidator(lambda text: as_moment(text).isoformat("T", "seconds"))]


class Step(PlanRow):
    """A stretch of time in which a line is set up for a lot, or runs it, without a pause.

    Attributes:
        line: The line.
        item: The lot's item.
        kind: "setup" or "run".
        start: The moment at which it begins, in ISO 8601 on the factory's wall clock.
        end: The moment at which it ends.
        quantity: What it makes, which is 0 for a setup.
        batch: The batch that a run belongs to, counted from 1 over the item's batches on the line
            in the period. It is None for a setup, and on a route without `max_batch`.
        period: The period in which the plan has the lot.
    """

    line: Annotated[Name, RefersTo("lines", "line")]
    item: Annotated[Name, RefersTo("items", "item")]
    kind: Literal["setup", "run"]
    start: Moment
    end: Moment
    quantity: Amount = 0.0
    batch: Count | None = None
    period: Annotated[Name, RefersTo("periods", "period")]


class Steps(Tables):
    """What a timetable's file has beside its plan. All else is computed from this."""

    model_config = ConfigDict(extra="ignore")

    through: Name
    steps: tuple[Step, ...]


class _Finding(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


class LateLot(_Finding):
    """A lot that ends after its period.

    Attributes:
        line: Its line.
        item: Its item.
        period: Its period in the plan.
        quantity: All that the line makes of the item for that period.
        end: The moment at which it ends.
        hours_late: How long after its period's end that is.
        orders: The orders that ship later than in the plan because of it.
    """

    line: str
    item: str
    period: str
    quantity: float
    end: str
    hours_late: float
    orders: tuple[str, ...]


class ExtraOvertime(_Finding):
    """Overtime that a timetable uses and its plan does not have.

    Attributes:
        line: The line.
        period: The period in which it is worked, or "" after the horizon.
        hours: How much it is.
        cost: Those hours at the line's overtime cost.
    """

    line: str
    period: str
    hours: float
    cost: float


class LongWait(_Finding):
    """A batch of which some is used more than its `shelf_days` after it was finished.

    Attributes:
        line: The line that makes it.
        item: Its item.
        end: The moment at which it is finished.
        days: How long the last of it waits.
        shelf_days: How long it may wait.
    """

    line: str
    item: str
    end: str
    days: float
    shelf_days: float


class Timetable(_Finding):
    """The clock times of a plan's lots up to some period, as `lotsched.timetable` returns them.

    Attributes:
        problem: The problem's name.
        through: The last period whose lots it has.
        steps: Each `Step`, by line and in time order.
        on_time_share: The share of the run hours that belong to lots which end within their period.
        late_lots: A `LateLot` for each of the others.
        extra_overtime: An `ExtraOvertime` for each line and period that has any.
        long_waits: A `LongWait` for each batch that waits beyond its shelf life.
        setup_cost: The cost of the setups that are really made.
        planned_setup_cost: The cost of the plan's setups in the same periods.
        notes: Anything else that the user should know.
        periods: The factory's periods, for when the timetable serves as an old plan.
        dates: The start of each of those, and the end of the last.
        plan: The whole plan that it is for.
    """

    problem: str
    through: str
    steps: tuple[Step, ...]
    on_time_share: float
    late_lots: tuple[LateLot, ...]
    extra_overtime: tuple[ExtraOvertime, ...]
    long_waits: tuple[LongWait, ...]
    setup_cost: float
    planned_setup_cost: float
    notes: tuple[str, ...] = ()
    periods: tuple[str, ...] = ()
    dates: tuple[str, ...] = ()
    plan: SerializeAsAny[Plan]

    @property
    def delayed_orders(self) -> list[str]:
        """The orders that ship later than in the plan."""
        return list(dict.fromkeys(order for lot in self.late_lots for order in lot.orders))

    def __repr_args__(self) -> list[tuple[str, object]]:
        counts = {"steps": len(self.steps), "late_lots": len(self.late_lots)}
        return [("through", self.through), ("on_time_share", self.on_time_share), *counts.items()]

    def _repr_html_(self) -> str:
        facts = {
            "steps": len(self.steps),
            "run hours on time": f"{self.on_time_share:.1%}",
            "late lots": len(self.late_lots),
            "delayed orders": len(self.delayed_orders),
        }
        return card(f"timetable through {self.through}", facts, self.notes)

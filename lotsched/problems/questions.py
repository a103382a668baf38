"""The answers to a planner's questions: why is it late, can we take an order, and what if?"""

from dataclasses import dataclass
from typing import Any, Literal

from pydantic import Field

from lotsched.core.html import card
from lotsched.problems.base import Plan
from lotsched.problems.fields import Amount, Name, Record
from lotsched.problems.result import OrderOutcome, Result

Cause = Literal["material", "lead_time", "line", "crew", "frozen", "cheaper", "avoidable"]


@dataclass(frozen=True)
class Reason:
    """One reason why something is late.

    Attributes:
        kind: "material", "lead_time", "line" or "crew" for what stands in the way; "frozen" if no
            period before the date is open; "cheaper" if being late costs less; and "avoidable" if a
            cheaper plan was found in which it is on time.
        is_proven: Whether it holds for every plan. Otherwise it is what was found for this one.
        words: The reason in whole sentences.
        names: The items down the bill of materials, or the lines or the crew, that it is about.
        cost_late: For "cheaper" and "avoidable", the cost of the given plan.
        cost_on_time: For those, the cost of the checked plan in which it is on time.
    """

    kind: Cause
    is_proven: bool
    words: str
    names: tuple[str, ...] = ()
    cost_late: float | None = None
    cost_on_time: float | None = None


@dataclass(frozen=True)
class Explanation:
    """Why a line of an order, or an item's other demand, is late. `lotsched.why` returns these.

    Attributes:
        order: The order's number, or None for demand that is no order.
        item: The item.
        due: The date or the period by which it is wanted.
        late: The quantity that is late, which is 0 if it is on time.
        words: What becomes of it, in a sentence.
        reasons: Each `Reason`, the strongest first. There is none if it is on time.
    """

    order: str | None
    item: str
    due: str
    late: float
    words: str
    reasons: tuple[Reason, ...] = ()

    def _repr_html_(self) -> str:
        return card(self.words, {}, [reason.words for reason in self.reasons])


class Inquiry(Record):
    """A customer's wish for a new order."""

    item: Name
    quantity: Amount = Field(gt=0)
    due: Any


@dataclass(frozen=True)
class Quote:
    """A checked plan that has a new order complete by some date.

    Attributes:
        date: The day by whose end it can ship, or a period's name where there are no dates.
        period: The period that holds the date.
        extra_cost: The cost of this plan with the order, less that of the given one without it.
        changed_lots: How many lots are added, dropped, moved or resized for it.
        delayed: The `OrderOutcome` of each other order that ships later than in the given plan.
        plan: The plan.
    """

    date: str
    period: str
    extra_cost: float
    changed_lots: int
    delayed: tuple[OrderOutcome, ...]
    plan: Plan


@dataclass(frozen=True)
class Promise:
    """When a new order could ship, as `lotsched.promise` returns it.

    Attributes:
        item: The item.
        quantity: How much is wanted.
        due: The date that was asked for.
        earliest: The `Quote` for the earliest date that was found without delaying another order,
            or None if there is none within the horizon.
        as_asked: The `Quote` for the period of the asked date, or None if none was found.
        not_before: The day before which it is proven that no plan has the order complete, behind
            all that is due before it. It is None if no period is ruled out, or all are.
        is_ruled_out: Whether all are.
        obstacle: The `Reason` why there is no quote for the asked date, or None.
        notes: Anything else that the user should know.
    """

    item: str
    quantity: float
    due: str
    earliest: Quote | None
    as_asked: Quote | None
    not_before: str | None
    is_ruled_out: bool
    obstacle: Reason | None = None
    notes: tuple[str, ...] = ()

    def _repr_html_(self) -> str:
        facts: dict[str, object] = {"earliest": self.earliest.date if self.earliest else "none"}
        if self.as_asked:
            facts |= {"cost as asked": self.as_asked.extra_cost}
            facts |= {"orders delayed": len(self.as_asked.delayed)}
        reasons = [self.obstacle.words] if self.obstacle else []
        return card(
            f"{self.quantity:g} of {self.item} by {self.due}", facts, [*reasons, *self.notes]
        )


@dataclass(frozen=True)
class WhatIf:
    """What a change to the data costs, as `lotsched.what_if` returns it.

    The true difference between the two optimal costs lies between `least` and `most`. A missing
    bound counts as 0 there. A figure that needs a plan which was not found is None.

    Attributes:
        base: The `Result` for the data as they are.
        changed: The `Result` for the changed data.
        difference: The cost of `changed` less that of `base`.
        least: The bound of `changed` less the cost of `base`.
        most: The cost of `changed` less the bound of `base`.
        late_orders: The `OrderOutcome` of each order that is late only with the change.
        notes: Anything else that the user should know.
    """

    base: Result
    changed: Result
    difference: float | None
    least: float | None
    most: float | None
    late_orders: tuple[OrderOutcome, ...] = ()
    notes: tuple[str, ...] = ()

    def _repr_html_(self) -> str:
        facts = {"difference": self.difference, "at least": self.least, "at most": self.most}
        return card(f"{self.base.problem}: what if", facts, self.notes)

"""The rows of a factory's tables."""

from typing import Annotated, ClassVar

from pydantic import Field

from lotsched.problems.base import Row
from lotsched.problems.fields import Amount, Count, Name, Record, RefersTo, Whole

ItemName = Annotated[Name, RefersTo("items", "item")]
LineName = Annotated[Name, RefersTo("lines", "line")]
PeriodName = Annotated[Name, RefersTo("periods", "period")]
Positive = Annotated[Amount, Field(gt=0)]


class Settings(Record):
    carry_over: bool = Field(True, description="a line keeps its setup across period ends")
    frozen_through: Annotated[Name | None, RefersTo("periods", "period")] = Field(
        None, description="up to this period, the lots are exactly those of frozen"
    )


class Period(Row):
    key = ("period",)
    period: Name


class Item(Row):
    key = ("item",)
    blank_is_none: ClassVar[tuple[str, ...]] = ("initial_backlog", "lead_time", "safety_stock")
    item: Name
    holding_cost: Amount
    description: str | None = None
    family: Name | None = None
    initial_stock: Amount = 0.0
    initial_backlog: Amount = 0.0
    lead_time: Whole = 0
    backlog_cost: Amount | None = None
    lost_sale_cost: Amount | None = None
    safety_stock: Amount = 0.0
    safety_cost: Amount | None = None
    max_stock: Amount | None = None
    shelf_life: Count | None = None


class Line(Row):
    key = ("line",)
    blank_is_none = ("overtime_capacity",)
    line: Name
    capacity: Amount
    overtime_capacity: Amount = 0.0
    overtime_cost: Amount = 0.0
    initial_item: Annotated[Name | None, RefersTo("items", "item")] = None


class Shift(Row):
    key = ("line", "period")
    line: LineName
    period: PeriodName
    capacity: Amount | None = None
    overtime_capacity: Amount | None = None


class Route(Row):
    key = ("item", "line")
    blank_is_none = ("min_lot",)
    item: ItemName
    line: LineName
    unit_time: Amount = 1.0
    setup_time: Amount = 0.0
    setup_cost: Amount = 0.0
    unit_cost: Amount = 0.0
    min_lot: Amount = 0.0
    multiple: Positive | None = None


class Changeover(Row):
    key = ("line", "from_", "to")
    line: LineName
    from_: Name = Field(alias="from")
    to: Name
    time: Amount | None = None
    cost: Amount | None = None


class Component(Row):
    key = ("item", "component")
    item: ItemName
    component: ItemName
    quantity: Amount


class Dated(Row):
    """Demand, or a receipt."""

    key = ("item", "period")
    adds_up = "quantity"
    item: ItemName
    period: PeriodName
    quantity: Amount


class FrozenLot(Row):
    key = ("period", "line", "position")
    period: PeriodName
    line: LineName
    position: Count
    item: ItemName
    quantity: Amount

"""The data: one machine, several items, several periods."""

from collections.abc import Iterator
from functools import cached_property
from typing import Annotated

import numpy as np
from pydantic import Field

from lotsched.core.arrays import Floats
from lotsched.problems.base import Instance, Row
from lotsched.problems.clspsc.plant import NOTHING, Plant
from lotsched.problems.faults import Fault
from lotsched.problems.fields import Amount, Name, Record, RefersTo
from lotsched.problems.limits import too_many
from lotsched.problems.period_order import order_faults

ItemName = Annotated[Name, RefersTo("items", "item")]
PeriodName = Annotated[Name, RefersTo("periods", "period")]


class Settings(Record):
    carry_over: bool = Field(True, description="the machine keeps its setup across period ends")
    initial_item: Annotated[Name | None, RefersTo("items", "item")] = Field(
        None, description="the item that the machine is set for at the start"
    )


class Item(Row):
    key = ("item",)
    item: Name
    setup_cost: Amount
    holding_cost: Amount
    unit_time: Amount = 1.0
    setup_time: Amount = 0.0
    unit_cost: Amount = 0.0
    initial_stock: Amount = 0.0


class Period(Row):
    key = ("period",)
    period: Name
    capacity: Amount


class Demand(Row):
    key = ("item", "period")
    adds_up = "quantity"
    item: ItemName
    period: PeriodName
    quantity: Amount


class UnitCost(Row):
    key = ("item", "period")
    overrides = "the item's unit_cost"
    item: ItemName
    period: PeriodName
    cost: Amount


class ClspscInstance(Instance):
    problem = "clspsc"

    settings: Settings = Settings()
    items: tuple[Item, ...]
    periods: tuple[Period, ...]
    demand: tuple[Demand, ...]
    unit_costs: tuple[UnitCost, ...] = ()

    def size_faults(self) -> Iterator[Fault]:
        return too_many("items x periods", len(self.items), len(self.periods))

    def doubts(self) -> Iterator[Fault]:
        return order_faults("periods", list(self.period_index))

    @cached_property
    def item_index(self) -> dict[str, int]:
        return {row.item: index for index, row in enumerate(self.items)}

    @cached_property
    def period_index(self) -> dict[str, int]:
        return {row.period: index for index, row in enumerate(self.periods)}

    @cached_property
    def plant(self) -> Plant:
        """The same data as arrays."""

        def per_item(column: str) -> Floats:
            return np.array([getattr(item, column) for item in self.items], dtype=float)

        demand = np.zeros((len(self.items), len(self.periods)))
        for due in self.demand:
            demand[self.item_index[due.item], self.period_index[due.period]] = due.quantity
        unit_cost = np.repeat(per_item("unit_cost")[:, None], len(self.periods), axis=1)
        for row in self.unit_costs:
            unit_cost[self.item_index[row.item], self.period_index[row.period]] = row.cost
        return Plant.of(
            demand=demand,
            initial_stock=per_item("initial_stock"),
            unit_cost=unit_cost,
            holding_cost=per_item("holding_cost"),
            setup_cost=per_item("setup_cost"),
            unit_time=per_item("unit_time"),
            setup_time=per_item("setup_time"),
            capacity=np.array([period.capacity for period in self.periods], dtype=float),
            carry_over=self.settings.carry_over,
            initial_item=self.item_index.get(self.settings.initial_item or "", NOTHING),
        )

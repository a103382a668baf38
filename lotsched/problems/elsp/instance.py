"""The data: products with constant rates that share one machine."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Annotated

import numpy as np
from pydantic import Field

from lotsched.core.arrays import Floats
from lotsched.problems.base import Instance, Row
from lotsched.problems.elsp.machine import Machine
from lotsched.problems.faults import Fault
from lotsched.problems.fields import Amount, Count, Name, Record, RefersTo
from lotsched.problems.limits import too_many

ProductName = Annotated[Name, RefersTo("products", "product")]
Rate = Annotated[Amount, Field(gt=0)]

FULL = 1e-14  # a load this near to 100% is 100% but for rounding
MOST_PRODUCTS, MOST_PRODUCTS_NAMED = 10_000, 5


class Settings(Record):
    max_lots: Count | None = Field(None, description="most lots in a cycle")


class Product(Row):
    key = ("product",)
    product: Name
    demand_rate: Rate
    production_rate: Rate
    setup_time: Amount
    setup_cost: Amount
    holding_cost: Amount


class ElspInstance(Instance):
    problem = "elsp"

    settings: Settings = Settings()
    products: tuple[Product, ...]

    @cached_property
    def product_index(self) -> dict[str, int]:
        return {row.product: index for index, row in enumerate(self.products)}

    def column(self, name: str) -> Floats:
        return np.array([getattr(row, name) for row in self.products], dtype=float)

    @cached_property
    def machine(self) -> Machine:
        """The same data as arrays."""
        load = self.column("demand_rate") / self.column("production_rate")
        holding = self.column("holding_cost") * self.column("demand_rate") * (1 - load).clip(min=0)
        free_share = 1 - math.fsum(load)
        setups = self.column("setup_time"), self.column("setup_cost")
        return Machine(load, *setups, holding, 0.0 if abs(free_share) < FULL else free_share)

    def size_faults(self) -> Iterator[Fault]:
        return too_many("the number of products", len(self.products), limit=MOST_PRODUCTS)

    def number_faults(self) -> Iterator[Fault]:
        if not self.products:
            yield Fault("has no rows", "products")
        elif overload(self):
            return
        elif not self.machine.holding.any():
            cause = "no stock costs anything, so no cycle is long enough"
            yield Fault(cause, "products", column="holding_cost")
        elif not (self.machine.setup_cost.any() or self.machine.setup_time.any()):
            yield Fault("no setup has a cost or a time, so no cycle is short enough", "products")


def why_infeasible(instance: ElspInstance) -> str | None:
    """There is no other reason: the common cycle is a plan whenever these two allow one."""
    count, most = len(instance.products), instance.settings.max_lots
    if most is not None and most < count:
        lots = f"Each of the {count} products needs a lot in the cycle, and max_lots is {most}."
        return " ".join(filter(None, (overload(instance), lots)))
    return overload(instance)


def overload(instance: ElspInstance) -> str | None:
    machine = instance.machine
    if machine.free_share > 0 or (machine.free_share == 0 and not machine.setup_time.any()):
        return None
    largest = np.argsort(-machine.load, kind="stable")
    to_half = int(np.searchsorted(machine.load[largest].cumsum(), machine.load.sum() / 2)) + 1
    shares = ", ".join(
        f"{instance.products[i].product} ({machine.load[i]:.1%})"
        for i in largest[: min(max(to_half, 3), MOST_PRODUCTS_NAMED)]
    )
    return (
        f"Production alone takes {machine.load.sum():.1%} of the machine's time, and must stay "
        f"below 100% to leave time for setups. The products that take most are {shares}."
    )

"""An instance as arrays. Indices are i for item, r for route, k for line and t for period.

A route is an item on a line, and those of one line are numbered together. A line's state is the
route that it is set for, or one of two more for each line: nothing, and an initial item that it
cannot make.
"""

from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Bools, Floats, Ints


class Items(NamedTuple):
    """The cost of what is not allowed is infinite."""

    holding_cost: Floats
    backlog_cost: Floats
    lost_sale_cost: Floats
    safety_stock: Floats
    safety_cost: Floats
    max_stock: Floats
    shelf_life: Ints  # more than the periods, if there is none
    lead_time: Ints
    initial_stock: Floats
    demand: Floats  # [item, period]
    receipts: Floats  # [item, period]

    @property
    def may_be_late(self) -> Bools:
        return np.isfinite(self.backlog_cost)

    @property
    def may_be_lost(self) -> Bools:
        return np.isfinite(self.lost_sale_cost)

    @property
    def least_stock(self) -> Floats:
        return np.where(np.isfinite(self.safety_cost), 0.0, self.safety_stock)

    @property
    def has_shelf_life(self) -> Bools:
        return self.shelf_life <= int(self.demand.shape[1])


class Routes(NamedTuple):
    item: Ints
    line: Ints
    slot: Ints  # its place among its line's routes
    family: Ints  # the first route of its family on its line
    unit_time: Floats
    unit_cost: Floats
    min_lot: Floats  # a whole number of the multiple
    multiple: Floats  # 0 for none
    change_time: Floats  # [state, slot]: the setup from a state; 0 from the route itself
    change_cost: Floats
    by_item: Ints  # the routes of item i are by_item[item_starts[i] : item_starts[i + 1]]
    item_starts: Ints


class Lines(NamedTuple):
    capacity: Floats  # [line, period]
    overtime_capacity: Floats  # [line, period]
    overtime_cost: Floats
    initial_state: Ints  # as the first open period begins
    blank_state: Ints  # set for nothing
    route_starts: Ints  # the routes of line k are range(route_starts[k], route_starts[k + 1])
    has_changeovers: Bools  # or else a setup is the same after any item


class Bill(NamedTuple):
    """The bill of materials. Item i has the entries range(starts[i], starts[i + 1])."""

    item: Ints
    component: Ints
    quantity: Floats
    starts: Ints
    by_component: Ints  # the entries again; those of component i begin at component_starts[i]
    component_starts: Ints
    level: Ints  # by item: higher than that of all items that it goes into


class Factory(NamedTuple):
    items: Items
    routes: Routes
    lines: Lines
    bill: Bill
    carry_over: bool
    # Once frozen lots are folded into receipts and demand: the first period that is left to plan,
    # and what the lines cost before it.
    first_open: int = 0
    frozen_cost: float = 0.0

    @property
    def period_count(self) -> int:
        return int(self.items.demand.shape[1])

    @property
    def open_periods(self) -> range:
        return range(self.first_open, self.period_count)

    @property
    def is_component(self) -> Bools:
        return np.isin(np.arange(len(self.bill.level)), self.bill.component)

    def routes_on(self, line: int) -> range:
        return range(*self.lines.route_starts[line : line + 2])

    def routes_of(self, item: int) -> list[int]:
        start, end = self.routes.item_starts[item : item + 2]
        return [int(route) for route in self.routes.by_item[start:end]]

    def components_of(self, item: int) -> list[tuple[int, float]]:
        entries = range(*self.bill.starts[item : item + 2])
        return [(int(self.bill.component[e]), float(self.bill.quantity[e])) for e in entries]

    def parents_first(self) -> list[int]:
        return [int(item) for item in np.argsort(self.bill.level, kind="stable")]


def whole_multiples(amount: Floats, multiple: Floats) -> Floats:
    """Rounded up, where there is a multiple."""
    step = np.where(multiple > 0, multiple, 1.0)
    return np.where(multiple > 0, np.ceil(amount / step - 1e-9) * step, amount)

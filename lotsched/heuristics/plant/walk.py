"""The annealer's plan, and the record of a move that may yet be undone.

A route has at most one lot in a period. `order[t]` holds each line's lots from its first route's
number on, so that all lines share one row.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lotsched.core.arrays import Bools, Floats, Ints
from lotsched.problems.plant.factory import Factory
from lotsched.problems.plant.replay import Job
from lotsched.problems.verdict import tolerance

ABSENT = -1.0  # as a quantity; 0 is a setup made ahead
UNSIZED = 1e-200  # a lot that is still to get its quantity
NONE = -1


class Lots(NamedTuple):
    quantity: Floats  # [route, period]
    order: Ints  # [period, place]
    counts: Ints  # [line, period]

    @classmethod
    def of(cls, factory: Factory, jobs: Iterable[Job] = ()) -> "Lots":
        shape = len(factory.routes.item), factory.period_count
        count = np.zeros(factory.lines.capacity.shape, dtype=np.int64)
        lots = cls(np.full(shape, ABSENT), np.zeros(shape[::-1], dtype=np.int64), count)
        for t, r, quantity in jobs:
            k = factory.routes.line[r]
            lots.quantity[r, t] = max(0.0, quantity)
            lots.order[t, factory.lines.route_starts[k] + count[k, t]] = r
            count[k, t] += 1
        return lots

    def jobs(self, factory: Factory) -> Iterator[Job]:
        order, quantity = self.order.tolist(), self.quantity.tolist()
        for (k, t), count in np.ndenumerate(self.counts):
            start = factory.lines.route_starts[k]
            yield from (Job(t, r, quantity[r][t]) for r in order[t][start : start + count])


class Walls(NamedTuple):
    """What load costs near a shift's limit and past it, by line and period."""

    foot: Floats  # the load from which its square is charged
    curvature: Floats
    slope: Floats  # on top of that, past the limit
    step: Floats  # and for passing it at all


class Tours(NamedTuple):
    """The first lot in the cheapest order of each set, for the lines that have a table."""

    first: NDArray[np.int8]  # [line, the next period's first lot, set of lots, state before them]
    starts: Ints  # [line]: where its table begins, or `NONE`


class Walk(NamedTuple):
    """A shift is a line in a period. Broken rules are allowed, each at its weight."""

    lots: Lots
    flow: Floats  # [item, period]: arrivals less demand and use
    arrived: Floats
    net: Floats  # [item, period], before the move that is being tried
    item_cost: Floats
    item_breach: Floats  # units by which its stock rules are broken, over all periods
    item_weight: Floats
    item_step: Floats  # what any breach costs, so that none is too small to be mended
    item_dust: Floats  # an amount that counts as 0
    load: Floats  # these four by line and period
    shift_cost: Floats
    overload: Floats
    shift_dust: Floats
    walls: Walls
    tours: Tours
    move_cost: Floats  # [route, period]: of a lot, for not being in the old plan
    time_price: Floats  # [line]: what setup time is worth when a lot looks for its place
    tidying_chance: Floats  # [line]: that its order is improved after lots have come or gone

    @classmethod
    def of(cls, factory: Factory, lots: Lots) -> "Walk":
        items, lines = factory.items, factory.lines
        amounts = items.initial_stock + items.safety_stock + items.demand.sum(axis=1)
        for i in factory.parents_first():
            for component, quantity in factory.components_of(i):
                amounts[component] += quantity * amounts[i]
        by_item = ("item_cost", "item_breach", "item_weight", "item_step")
        zeros: dict[str, Any] = {name: np.zeros(len(amounts)) for name in by_item}
        zeros |= {name: np.zeros(items.demand.shape) for name in ("flow", "arrived", "net")}
        zeros |= {
            name: np.zeros(lines.capacity.shape) for name in ("load", "shift_cost", "overload")
        }
        zeros |= {name: np.zeros(len(lines.capacity)) for name in ("time_price", "tidying_chance")}
        return cls(
            lots=lots,
            item_dust=0.01 * tolerance(amounts / factory.period_count),
            shift_dust=0.1 * tolerance(lines.capacity + lines.overtime_capacity),
            walls=Walls(*np.zeros((4, *lines.capacity.shape))),
            tours=Tours(np.zeros(0, dtype=np.int8), np.full(len(lines.capacity), NONE)),
            move_cost=np.zeros(lots.quantity.shape),
            **zeros,
        )


LOTS, SHIFTS, ITEMS = range(3)  # in `Draft.sizes`


class Draft(NamedTuple):
    """What a move has touched: lists of so many entries as `sizes` says, and flags."""

    sizes: Ints
    lots: Ints  # [entry, route or period]
    shifts: Ints  # [entry, line or period]
    items: Ints
    has_lot: Bools
    has_shift: Bools
    has_item: Bools
    before: Lots  # of what is touched
    new_shifts: Floats  # [entry, cost or load]
    new_items: Floats  # [entry, cost or breach]
    # By item: whether its lots are to be sized anew, and between which periods it has changed.
    is_pending: Bools
    first: Ints
    last: Ints
    # By component: a period in which an item above has gained a lot, and one in which it lost one.
    opened: Ints
    closed: Ints
    lows: Floats  # [period]: scratch
    members: Ints  # [route]: scratch

    @classmethod
    def of(cls, factory: Factory) -> "Draft":
        before, items = Lots.of(factory), len(factory.bill.level)
        lots, shifts = before.quantity, before.counts

        def numbers(*shape: int) -> Ints:
            return np.zeros(shape, dtype=np.int64)

        return cls(
            sizes=numbers(3),
            lots=numbers(lots.size, 2),
            shifts=numbers(shifts.size, 2),
            items=numbers(items),
            has_lot=np.zeros(lots.shape, dtype=bool),
            has_shift=np.zeros(shifts.shape, dtype=bool),
            has_item=np.zeros(items, dtype=bool),
            before=before,
            new_shifts=np.zeros((shifts.size, 2)),
            new_items=np.zeros((items, 2)),
            is_pending=np.zeros(items, dtype=bool),
            first=numbers(items),
            last=numbers(items),
            opened=numbers(items),
            closed=numbers(items),
            lows=np.zeros(factory.period_count),
            members=numbers(len(lots) + 2),
        )

"""The data of the annealer: a plan with its cached costs, and the log of a move.

Indices are i for an item, r for a route (an item on a line), k for a line and t for a period. A
shift is one line in one period. A route has at most one lot in a period, so a plan is a quantity
for each route and period, and a sequence for each shift. A lot's place is its position in that
sequence, from 0. The routes of a line are numbered consecutively, so the sequences of all lines fit
into one row of `Lots.order`: line k's begins at the column `route_starts[k]`.

The records hold only arrays, which compiled code changes in place, since it may not allocate.
"""

from collections.abc import Iterable, Iterator
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lotsched.core.arrays import (
    ArrayKind,
    Bools,
    Bools2D,
    Floats,
    Floats2D,
    Ints,
    Ints2D,
    passed_by_reference,
)
from lotsched.problems.plant.arrays import PlantArrays
from lotsched.problems.plant.replay import Job
from lotsched.problems.rounding import USED_SHARE, tolerance

ABSENT = -1.0  # The quantity where there is no lot. A quantity of 0 is a setup without production.
UNSIZED = 1e-200  # The quantity of a new lot until `sizing` gives it a real one.
NONE = -1  # Stands for no route, item, period or place.
NOISE = 1e-12  # The relative error that floating-point sums may leave in an amount.


@passed_by_reference
class Lots(NamedTuple):
    """A plan: the quantity of each lot, or `ABSENT`, and the sequence of each shift."""

    quantity: Floats2D  # [route, period]
    order: Ints2D  # [period, the line's first route + place]: the route of the lot there
    counts: Ints2D  # [line, period]: how many lots the shift has

    @classmethod
    def of(cls, arrays: PlantArrays, jobs: Iterable[Job] = ()) -> "Lots":
        """Return the plan of these jobs, which are in sequence within each shift."""
        shape = len(arrays.routes.item), arrays.period_count
        count = np.zeros(arrays.lines.capacity.shape, dtype=np.int64)
        order = np.zeros(shape[::-1], dtype=np.int64)
        lots = cls(quantity=np.full(shape, ABSENT), order=order, counts=count)
        for t, r, quantity in jobs:
            k = arrays.routes.line[r]
            lots.quantity[r, t] = max(0.0, quantity)
            lots.order[t, arrays.lines.route_starts[k] + count[k, t]] = r
            count[k, t] += 1
        return lots

    def copy_from(self, other: "Lots") -> None:
        """Overwrite this plan with `other`."""
        for own, given in zip(self, other, strict=True):
            np.copyto(own, given)

    def places(self, arrays: PlantArrays) -> Ints:
        """Return each lot's place in its shift by route and period, or `NONE` for no lot."""
        routes = arrays.routes
        places = np.full(self.quantity.shape, NONE)
        slots, periods = np.nonzero(routes.slot[:, None] < self.counts[routes.line])
        places[self.order[periods, slots], periods] = routes.slot[slots]
        return places

    def jobs(self, arrays: PlantArrays) -> Iterator[Job]:
        """Return the lots in order of line, period and place."""
        routes = arrays.routes
        slots, periods = np.nonzero(routes.slot[:, None] < self.counts[routes.line])
        in_order = np.lexsort((slots, periods, routes.line[slots]))
        t, r = periods[in_order], self.order[periods, slots][in_order]
        return map(Job, t.tolist(), r.tolist(), self.quantity[r, t].tolist())


class LoadPenalty(NamedTuple):
    """The coefficients of the penalty on a shift's load, by line and period.

    `penalties.PenaltyManager` sets them, and `costing.shift_penalty` applies them.
    """

    threshold: Floats2D  # the load above which the quadratic term applies
    quadratic: Floats2D  # the weight of the squared load above `threshold`
    linear: Floats2D  # the weight of the overload
    fixed: Floats2D  # the charge for having any overload


class Purchasing(NamedTuple):
    """Scratch for the item whose purchases `purchasing.buy` has last planned, by their arrival."""

    offer: Ints  # or `NONE`
    quantity: Floats
    flow: Floats  # as the item's row of `AnnealingState.flow`, with the purchases
    arrived: Floats


class OldLots(NamedTuple):
    """The plan to stay near, for `nervousness`. A group is the periods of one old period."""

    change_cost: Floats  # a single number, which is 0 if changes are free
    quantity: Floats2D  # [route, the last period of a group], or `ABSENT`
    place: Ints2D  # [route, period]: in its shift's sequence, or `NONE`
    is_covered: Bools  # [period]: whether it is open, and the old plan was made for it
    ends_group: Bools  # [period]

    @classmethod
    def none(cls, shape: tuple[int, ...]) -> "OldLots":
        """Return the record for a search that pays nothing for changes."""
        no_periods = np.zeros((2, shape[1]), dtype=bool)
        return cls(np.zeros(1), np.full(shape, ABSENT), np.full(shape, NONE), *no_periods)


class SequenceTables(NamedTuple):
    """The cheapest sequence of every set of lots, for some lines. See `held_karp`."""

    # The slot of the lot to run first. The array is flattened from [line, the next busy period's
    # first lot, set of lots, setup state before them].
    first: Annotated[NDArray[np.int8], ArrayKind(np.int8, 1)]
    starts: Ints  # [line]: where its table begins, or `NONE`


@passed_by_reference
class AnnealingState(NamedTuple):
    """The current plan, which may be infeasible, with its cached costs and the penalty weights.

    While a move is being tried, `lots`, `flow` and `arrived` already show it. The net stocks,
    costs, loads and violations are those from before the move until `editing.commit`.

    A resource is treated as a further line, whose load is a weighted sum of the lines' loads. Its
    rows follow theirs in `load`, `time_limit`, `overload`, `shift_tolerance` and `load_penalty`.
    """

    lots: Lots
    flow: Floats2D  # [item, period]: `arrived` less demand and use as a component
    arrived: Floats2D  # [item, period]: arrivals from lots and receipts
    net: Floats2D  # [item, period]: the closing stock, negative for a shortage
    purchasing: Purchasing
    bought: Floats2D  # [offer, period of the order]: as of the last `editing.evaluate_plan`
    item_cost: Floats  # [item]: for its stocks, shortages, purchases and disposal
    item_violation: (
        Floats  # [item]: units by which its stock constraints are violated, in all periods
    )
    violation_weight: Floats  # [item]: the penalty for each such unit
    violation_fee: (
        Floats  # [item]: the penalty for any violation, so that none is too small to repair
    )
    item_epsilon: Floats  # [item]: an amount that counts as 0
    item_tolerance: Floats  # [item]: more than the checker can tolerate in all periods together
    # A single number: the charge on an item or a shift that is feasible only within the checker's
    # tolerance. It is more than that can save, so that a round quantity is never shaved.
    rounding_fee: Floats
    load: Floats2D  # [line, period]: the time of setups and runs
    time_limit: Floats2D  # [line, period]: capacity and overtime
    sharing: Floats2D  # [resource, line]: the weight of the line's load, which is at most 1
    shift_cost: Floats2D  # [line, period]: for setups, production and overtime
    overload: Floats2D  # [line, period]: the load beyond capacity and overtime
    shift_tolerance: Floats2D  # [line, period]: an overload that counts as 0
    load_penalty: LoadPenalty
    sequences: SequenceTables
    move_cost: Floats2D  # [route, period]: in replanning, the charge on a lot that is new there
    old_lots: OldLots
    # [item, period]: the most that may be late or lost, to keep promises. A negative amount is
    # stock that must be there. The array has no rows unless there are such limits.
    most_short: Floats2D
    time_value: Floats  # [line]: the cost given to a unit of time when sequences are compared
    resequencing_chance: (
        Floats  # [line]: the chance of a local search once a shift's lots have changed
    )

    @classmethod
    def of(cls, arrays: PlantArrays, lots: Lots) -> "AnnealingState":
        """Return a state of these lots, with weights of 0, for `editing.evaluate_plan` to fill."""
        items, lines = arrays.items, arrays.lines
        # An item's total requirement sets the scale of its tolerances.
        amounts = items.initial_stock + items.safety_stock
        amounts += np.maximum(items.demand.sum(axis=1), items.receipts.sum(axis=1))
        routes, offers = arrays.routes, arrays.offers
        np.add.at(amounts, routes.item, routes.min_lot + routes.min_batch + routes.multiple)
        np.add.at(amounts, offers.item, offers.min_order + offers.multiple)
        most_input = arrays.most_input
        for i in arrays.parents_first():
            for component, quantity in arrays.components_of(i):
                amounts[component] += quantity * most_input[i] * amounts[i]
        item_count = len(amounts)
        line_count = len(lines.capacity)
        periods = arrays.period_count
        use, limit = arrays.resources
        largest_use = use.max(axis=1, keepdims=True)
        time = lines.capacity + lines.overtime_capacity
        time_limit = np.vstack([time, limit / largest_use])
        return cls(
            lots=lots,
            purchasing=Purchasing(np.full(periods, NONE), *np.zeros((3, periods))),
            bought=np.zeros(offers.arrival.shape),
            time_limit=time_limit,
            sharing=use / largest_use,
            flow=np.zeros(items.demand.shape),
            arrived=np.zeros(items.demand.shape),
            net=np.zeros(items.demand.shape),
            item_cost=np.zeros(item_count),
            item_violation=np.zeros(item_count),
            violation_weight=np.zeros(item_count),
            violation_fee=np.zeros(item_count),
            item_epsilon=NOISE * amounts,
            item_tolerance=3 * arrays.period_count * tolerance(3 * amounts),
            rounding_fee=np.zeros(1),
            load=np.zeros(time_limit.shape),
            shift_cost=np.zeros(lines.capacity.shape),
            overload=np.zeros(time_limit.shape),
            shift_tolerance=USED_SHARE
            * np.vstack([tolerance(time), tolerance(limit) / largest_use]),
            load_penalty=LoadPenalty(*np.zeros((4, *time_limit.shape))),
            sequences=SequenceTables(
                first=np.zeros(0, dtype=np.int8), starts=np.full(line_count, NONE)
            ),
            move_cost=np.zeros(lots.quantity.shape),
            old_lots=OldLots.none((0, 0)),
            most_short=np.zeros((0, periods)),
            time_value=np.zeros(line_count),
            resequencing_chance=np.zeros(line_count),
        )


# The indices of `MoveLog.sizes`.
LOTS = 0
SHIFTS = 1
ITEMS = 2


@passed_by_reference
class MoveLog(NamedTuple):
    """What the current move has touched, so that it can be evaluated and rolled back cheaply."""

    sizes: Ints  # how many entries of `lots`, `shifts` and `items` are in use
    lots: Ints2D  # [entry, 2]: a route and a period
    shifts: Ints2D  # [entry, 2]: a line and a period
    items: Ints  # [entry]
    has_lot: Bools2D  # [route, period]: whether it is in `lots`
    has_shift: Bools2D  # [line, period]: whether it is in `shifts`
    has_item: Bools  # [item]: whether it is in `items`
    before: Lots  # the old quantities and sequences, valid only for what is listed
    new_shifts: Floats2D  # [entry, 2]: the shift's cost and load after the move
    new_items: Floats2D  # [entry, 2]: the item's cost and violation after the move
    more_load: Floats2D  # [resource, period]: scratch for the change in its load; 0 between uses
    is_pending: Bools  # [item]: whether its lots have yet to be adjusted to the change
    first: Ints  # [item]: the first period in which its flow has changed
    last: Ints  # [item]: the last such period
    opened: Ints  # [item]: a period in which one of its parents has gained a lot, or `NONE`
    closed: Ints  # [item]: a period in which one of its parents has lost a lot, or `NONE`
    lows: Floats  # [period]: scratch for the running minimum of an item's net stock
    members: Ints  # scratch for a list of routes

    @classmethod
    def of(cls, arrays: PlantArrays) -> "MoveLog":
        """Return an empty log, with room for a move that touches everything."""
        before = Lots.of(arrays)
        items = len(arrays.bill.level)
        lots = before.quantity
        shifts = before.counts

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
            more_load=np.zeros(arrays.resources.limit.shape),
            is_pending=np.zeros(items, dtype=bool),
            first=numbers(items),
            last=numbers(items),
            opened=numbers(items),
            closed=numbers(items),
            lows=np.zeros(arrays.period_count),
            members=numbers(len(lots) + 2),
        )

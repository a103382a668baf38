"""Getting more of an item by some period into the room that a plan leaves.

This is backward scheduling with finite capacity, as in MRP: the quantity goes into the latest free
time of the item's lines, and what its lots then lack of components is made or bought likewise.
Later lots may shrink by as much. No other lot is moved, so failing proves nothing. The index i is
an item, r a route, k a line and t a period, and quantities are those of the plan's lots.
"""

import math
from collections.abc import Iterator
from itertools import product
from typing import Literal, NamedTuple

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.problems.plant.checker import check
from lotsched.problems.plant.disposal import early_disposals
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.plan import PlantPlan, bought_of, jobs_of, plan_of
from lotsched.problems.plant.replay import Job, Stocks, replay_lines, replay_stocks

MOST_ROUNDS = 12  # of covering one item's shortages, each of which may reveal a later one
ROUNDING = 1e-9


class Obstacle(NamedTuple):
    """What left no room for an amount of an item by some period."""

    kind: Literal["time", "supply"]
    item: int
    period: int
    missing: float


class NoRoomError(Exception):
    """An amount could not be added to the plan."""

    def __init__(self, obstacle: Obstacle) -> None:
        super().__init__()
        self.obstacle = obstacle


class Expedited(NamedTuple):
    """A checked plan with the wanted amount, and its cost."""

    cost: float
    plan: PlantPlan


def expedited(
    instance: PlantInstance, plan: PlantPlan, i: int, most_short: Floats
) -> tuple[list[Expedited], Obstacle | None]:
    """Return plans in which item i lacks at most so much in each period, the cheapest first.

    A negative limit asks for so much stock. The second value is what stood in the way of the first
    attempt that found no room.
    """
    found: list[Expedited] = []
    obstacle = None
    seen = []
    has_overtime = instance.whole.lines.overtime_capacity.any()
    for uses_overtime, shrinks_later in product([True, False][: 1 + has_overtime], (True, False)):
        draft = _Draft(instance, plan, uses_overtime, shrinks_later)
        try:
            draft.supply(i, most_short)
        except NoRoomError as error:
            obstacle = obstacle or error.obstacle
            if uses_overtime and not shrinks_later and not found:
                break
            continue
        if draft.jobs not in seen:
            seen.append(draft.jobs)
            verdict = check(instance, new := draft.as_plan())
            found += [Expedited(verdict.objective, new)] * verdict.feasible
    return sorted(found, key=lambda each: each.cost), obstacle


class _Draft:
    """A plan that is being changed."""

    def __init__(
        self, instance: PlantInstance, plan: PlantPlan, uses_overtime: bool, shrinks_later: bool
    ) -> None:
        self._instance = instance
        self._arrays = arrays = instance.whole
        self._time = arrays.lines.capacity + uses_overtime * arrays.lines.overtime_capacity
        self._shrinks_later = shrinks_later
        self.jobs = sorted(jobs_of(instance, plan), key=lambda job: job.period)
        self._bought = bought_of(instance, plan)
        self._work = replay_lines(arrays, self.jobs)

    def _stocks(self) -> Stocks:
        return replay_stocks(self._arrays, self._work.made, self._bought)

    def as_plan(self) -> PlantPlan:
        instance = self._instance
        output = self._arrays.routes.output
        jobs = (Job(t, r, q * output[r]) for t, r, q in self.jobs if t >= instance.first_open)
        bought = self._bought * (np.arange(len(instance.periods)) >= instance.first_open_to_orders)
        disposals = early_disposals(self._arrays, self._work.made, self._bought)
        return plan_of(instance, jobs, bought, disposals)

    def supply(self, item: int, most_short: Floats) -> None:
        """Cover an item's shortages above the limits, and then those of its components."""
        arrays = self._arrays
        touched = {item}
        stocks = self._stocks()
        for i in (i for i in arrays.parents_first() if i in touched):
            limit = most_short if i == item else 0.0
            for number in range(MOST_ROUNDS + 1):
                lost = stocks.lost[i] * (not arrays.items.may_be_late[i])
                least = arrays.items.least_stock[i]
                lack = (
                    stocks.short[i]
                    + lost
                    - stocks.stock[i]
                    - np.minimum(limit, -least if least else np.inf)
                )
                if not (lack > stocks.slack[i]).any():
                    break
                t = int(np.argmax(lack > stocks.slack[i]))
                if number == MOST_ROUNDS:
                    raise NoRoomError(Obstacle("supply", i, t, float(lack[t])))
                self._cover(i, t, float(lack[t]), shrinks=self._shrinks_later and not number)
                touched.update(c for c, _ in arrays.components_of(i))
                stocks = self._stocks()

    def _cover(self, i: int, due: int, amount: float, *, shrinks: bool) -> None:
        """Make or buy an amount that is there, and still good, in period `due`."""
        arrays = self._arrays
        items = arrays.items
        earliest = items.oldest_good[i, due - 1] if due and items.perishes[i] else 0
        missing = amount
        for t in reversed(range(self._instance.first_open, due + 1)):
            for r in self._routes_by_ease(i, t) if earliest <= items.arrival[i, t] <= due else ():
                if missing > ROUNDING * amount:
                    missing -= self._add(r, t, missing / arrays.routes.output[r])
        if missing > ROUNDING * amount and not self._buy(i, range(earliest, due + 1), missing):
            can_make = (
                arrays.routes_of(i)
                and items.arrival[i, self._instance.first_open :].min(initial=due + 1) <= due
            )
            raise NoRoomError(Obstacle("time" if can_make else "supply", i, due, missing))
        if shrinks:
            self._shrink_after(i, due, amount - missing)

    def _routes_by_ease(self, i: int, t: int) -> list[int]:
        """Return an item's routes: first those that run in the period, and then the fastest."""
        routes = self._arrays.routes
        return sorted(
            self._arrays.routes_of(i),
            key=lambda r: (not self._work.made[r, t], routes.unit_time[r]),
        )

    def _free_time(self, k: int, t: int) -> float:
        load = self._work.load[:, t]
        use, limit = self._arrays.resources
        is_used = use[:, k] > 0
        shared = (limit[is_used, t] - use[is_used] @ load) / use[is_used, k]
        return float(shared.min(initial=self._time[k, t] - load[k]))

    def _add(self, r: int, t: int, wanted: float) -> float:
        """Add as much as fits of a quantity to a route's lot, and return what more arrives."""
        routes = self._arrays.routes
        k = routes.line[r]
        if (free := self._free_time(k, t)) <= 0 and routes.unit_time[r]:
            return 0.0
        own = [
            n for n, job in enumerate(self.jobs) if job.period == t and routes.line[job.route] == k
        ]
        same = [n for n in own if self.jobs[n].route == r]
        old = self.jobs[same[-1]].quantity if same else 0.0
        places = [(same[-1], 0.0)] if same else sorted(self._places(r, t, own), key=lambda p: p[1])
        for place, setup_time in places[:3]:
            spare = free - setup_time - routes.batch_time[r]
            most = old + (spare / routes.unit_time[r] if routes.unit_time[r] else np.inf)
            size = self._allowed(r, old + wanted)
            if size > most:
                size = self._allowed(r, most, upwards=False)
            jobs = [*self.jobs[:place], Job(t, r, size), *self.jobs[place + bool(same) :]]
            if size > old and self._take_if_it_fits(jobs):
                return float((size - old) * routes.output[r])
        return 0.0

    def _places(self, r: int, t: int, own: list[int]) -> Iterator[tuple[int, float]]:
        """Yield the places for a new lot in the list of jobs, each with the setup time it adds."""
        routes = self._arrays.routes
        times = routes.change_time
        for n in own:
            before, after = self._work.comes_from[n], routes.slot[self.jobs[n].route]
            yield n, times[before, routes.slot[r]] + times[r, after] - times[before, after]
        end = own[-1] + 1 if own else sum(job.period < t for job in self.jobs)
        yield end, times[self._work.final_state[routes.line[r], t], routes.slot[r]]

    def _take_if_it_fits(self, jobs: list[Job]) -> bool:
        """Adopt the jobs unless they overload a line or a resource, as a later setup may."""
        work = replay_lines(self._arrays, jobs)
        use, limit = self._arrays.resources
        most = np.maximum(self._time, self._work.load)
        shared = np.maximum(limit, use @ self._work.load)
        if (
            fits := (work.load <= most + ROUNDING).all()
            and (use @ work.load <= shared + ROUNDING).all()
        ):
            self.jobs = jobs
            self._work = work
        return bool(fits)

    def _allowed(self, r: int, quantity: float, *, upwards: bool = True) -> float:
        """Return the nearest size in that direction which a route allows, or else 0."""
        routes = self._arrays.routes
        step = routes.multiple[r]
        size = max(quantity, routes.min_lot[r]) if upwards else quantity
        for _ in range(MOST_ROUNDS):
            if step:
                size = step * (math.ceil(size / step - ROUNDING) if upwards else size // step)
            batches = max(1, math.ceil(size / routes.max_batch[r] - ROUNDING))
            if size >= batches * routes.min_batch[r]:
                return float(size) if size >= routes.min_lot[r] else 0.0
            if not upwards and batches == 1:
                break
            size = batches * routes.min_batch[r] if upwards else (batches - 1) * routes.max_batch[r]
        return 0.0

    def _buy(self, i: int, arrivals: range, amount: float) -> bool:
        """Order an amount for the latest of these periods that an offer reaches, if any does."""
        offers = self._arrays.offers
        for t in reversed(arrivals):
            for s in sorted(self._arrays.offers_of(i), key=lambda s: offers.unit_cost[s]):
                if (ordered := offers.ordered_in[s, t]) >= self._instance.first_open_to_orders:
                    size = max(self._bought[s, ordered] + amount, offers.min_order[s])
                    step = offers.multiple[s]
                    self._bought[s, ordered] = (
                        step * math.ceil(size / step - ROUNDING) if step else size
                    )
                    return True
        return False

    def _shrink_after(self, i: int, due: int, amount: float) -> None:
        """Take an amount off the item's next lots that arrive after a period, as sizes allow."""
        arrays = self._arrays
        jobs = []
        for t, r, quantity in self.jobs:
            size = quantity
            is_later = t >= self._instance.first_open and arrays.items.arrival[i, t] > due
            if arrays.routes.item[r] == i and is_later and amount > 0 and quantity:
                rest = quantity - amount / arrays.routes.output[r]
                size = min(quantity, self._allowed(r, rest) or quantity) if rest > ROUNDING else 0.0
                amount = 0.0 if size else amount - quantity * arrays.routes.output[r]
            jobs += [Job(t, r, size)] * bool(size or not quantity)
        self._take_if_it_fits(jobs)

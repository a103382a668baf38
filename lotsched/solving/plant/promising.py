"""Order promising, or capable-to-promise: when a new order could ship, and at what cost.

For a period, the order is added as due in it, and the plan must change so that it is on time. That
is first tried in the plan's free time (`expediting`). Then the annealer may move other lots, at a
change cost that keeps it from improving unrelated parts of the plan, and with hard limits on each
item's shortages that keep the other orders' dates. The periods between the first that is not ruled
out (`supply_ceiling`) and the first that works are bisected. Every quote's plan is checked.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.core.clock import Clock
from lotsched.core.cores import available_cores
from lotsched.core.errors import InputError, unknown_name
from lotsched.core.interrupts import Interrupt, catch_interrupts
from lotsched.problems.anchor import Anchor
from lotsched.problems.dates import as_text, fitting_orders, is_date, settled
from lotsched.problems.differences import difference
from lotsched.problems.faults import Unreadable
from lotsched.problems.plant.checker import check, replay
from lotsched.problems.plant.deliveries import Delivery, ReadyDates, deliveries, order_outcomes
from lotsched.problems.plant.disposal import early_disposals
from lotsched.problems.plant.expediting import Obstacle, expedited
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.lateness import Causes
from lotsched.problems.plant.period_dates import PeriodDates
from lotsched.problems.plant.plan import LOTS, PlantPlan, bought_of, open_jobs_of, plan_of
from lotsched.problems.plant.tables import Order
from lotsched.problems.questions import Inquiry, Promise, Quote, Reason
from lotsched.problems.rounding import MARGIN
from lotsched.solving.request import Budget

SEARCH_SHARE = 0.8  # of the time limit
CHANGE_COST = 2.0  # in typical lots' costs
NEVER = "9999"  # sorts after every date
PERIODS_AFTER = 2  # the order's own, in which moves may begin


class _Case(NamedTuple):
    """The factory with the new order due in one period."""

    instance: PlantInstance
    for_it: Floats  # [item, period]: the most that may lack if it is to be on time
    for_all: Floats  # the same if no other order is to be later either


def promise(instance: PlantInstance, plan: PlantPlan, inquiry: Inquiry, budget: Budget) -> Promise:
    """Return the earliest date for a new order, and what its asked date would take.

    Raises:
        InputError: The item is unknown, or the date is no date or period within the horizon.
    """
    if inquiry.item not in instance.numbers.items:
        raise InputError(f"item: {unknown_name('item', inquiry.item, instance.numbers.items)}")
    due, asked, notes = _asked_period(instance, inquiry.due)
    with catch_interrupts() as interrupt:
        desk = _OrderDesk(instance, plan, inquiry, budget, interrupt)
        first = next((t for t in range(len(instance.periods)) if not desk.proof(t)), None)
        earliest, as_asked, obstacle = desk.quotes(
            first, asked, due if desk.causes.when.timeline else None
        )
    when = desk.causes.when
    if desk.must_stop() and first is not None:
        notes.append("The time ran out, so a longer limit may find an earlier or cheaper plan.")
    if as_asked and when.timeline and as_asked.date < due:
        as_asked = replace(as_asked, date=due)
    if as_asked and when.timeline and as_asked.date > due:
        notes.append(
            f"The plan does not say when in period {as_asked.period} a lot is made, so it backs "
            f"{when.spoken(as_asked.date)}, and not {when.spoken(due)}."
        )
    return Promise(
        item=inquiry.item,
        quantity=inquiry.quantity,
        due=due,
        earliest=earliest,
        as_asked=as_asked,
        not_before=when.start(first) if first else None,
        is_ruled_out=first is None,
        obstacle=obstacle,
        notes=tuple(notes),
    )


def _asked_period(instance: PlantInstance, given: object) -> tuple[str, int, list[str]]:
    """Return the asked date or period's name, the number of its period, and notes."""
    names = instance.numbers
    name = str(given).strip()
    if name in names.periods and not (names.timeline and is_date(name)):
        t = names.periods[name]
        return PeriodDates(instance).last_working_day(t), t, []
    if not (names.timeline and is_date(given)):
        raise InputError(f"due: {unknown_name('period', name, names.periods)}")
    if isinstance(date := settled(given, fitting_orders([given])), Unreadable):
        raise InputError(f"due: {date.cause}")
    if (t := names.timeline.period_at(date)) == len(names.periods):
        raise InputError(
            f"due: {date} is after the horizon, which ends on {as_text(names.timeline.edges[-1])}"
        )
    return (
        date,
        max(t, 0),
        [f"{date} is before the horizon, so its first period is taken."] * (t < 0),
    )


class _OrderDesk:
    """The search for plans that have one new order on time."""

    def __init__(
        self,
        instance: PlantInstance,
        plan: PlantPlan,
        inquiry: Inquiry,
        budget: Budget,
        interrupt: Interrupt,
    ) -> None:
        self._clock = Clock(SEARCH_SHARE * budget.time_limit)
        self._instance = instance
        self._plan = plan
        self._inquiry = inquiry
        self._interrupt = interrupt
        self._rng = np.random.default_rng(budget.seed)
        self._threads = budget.threads or available_cores()
        self._item = instance.numbers.items[inquiry.item]
        self._cost = check(instance, plan).objective
        self.causes = Causes(instance, plan, None)
        self._before = deliveries(instance, self.causes.stocks)
        self._ready = ReadyDates(instance, plan)
        self._promised = [each.promised or NEVER for each in order_outcomes(instance, plan)]
        taken = {row.order for row in instance.orders}
        self._name = next(
            name for n in range(len(taken) + 1) if (name := "new" + "+" * n) not in taken
        )
        self._cases: dict[int, _Case] = {}
        self._obstacles: dict[int, Obstacle | None] = {}

    def must_stop(self) -> bool:
        return self._clock.left() <= 0 or self._interrupt.requested

    def proof(self, t: int) -> Reason | None:
        """Return why no plan has the order on time in a period, after the orders due by then."""
        instance = self._instance
        ordered = sum(
            each.order.quantity
            for each in self._before
            if each.due == t and each.order.item == self._inquiry.item
        )
        earlier = instance.whole.items.demand[self._item, :t].sum()
        owed = instance.items[self._item].initial_backlog * (t == 0)
        return self.causes.proof(self._item, t, earlier + owed + ordered + self._inquiry.quantity)

    def quotes(
        self, first: int | None, asked: int, date: str | None
    ) -> tuple[Quote | None, Quote | None, Reason | None]:
        """Return the earliest quote without delays, that for the asked period, and its obstacle."""
        periods = len(self._instance.periods)
        low = periods if first is None else first
        high = periods
        earliest = None
        is_possible = first is not None and not self.proof(asked)
        as_asked = self._in_free_time(asked) if is_possible else None
        for t in range(low, high):
            if (t == asked and as_asked) or not self.must_stop():
                earliest = as_asked if t == asked else self._in_free_time(t)
            if earliest:
                high = t
                break
        if is_possible and not as_asked and high > asked:
            as_asked = self._by_annealing(asked, 0.25, keeps_all=True)
            if as_asked:
                earliest = as_asked
                high = asked
            as_asked = as_asked or self._by_annealing(asked, 0.3, keeps_all=False)
        while low < high and not self.must_stop():
            middle = (low + high) // 2
            share = 1 / (high - low).bit_length()
            if found := self._by_annealing(middle, share, keeps_all=True):
                earliest = found
                high = middle
            else:
                low = middle + 1
        if earliest and high <= asked:
            # A plan for an earlier period may keep a date that lies inside the asked one.
            before = self._in_free_time(asked - 1) if high < asked - 1 else None
            sooner = (self._quote(asked, each.plan) for each in (earliest, before) if each)
            as_asked = _best([each for each in (as_asked, *sooner) if each], date)
        if as_asked:
            return earliest, as_asked, None
        obstacle = self._obstacles.get(asked) or Obstacle("time", self._item, asked, 0.0)
        return earliest, None, self.proof(asked) or self.causes.in_this_plan(obstacle, self._item)

    def _case(self, t: int) -> _Case:
        """Return the factory with the order due in period t, where it is served last."""
        if t not in self._cases:
            due = self.causes.when.last_moment(t)
            order = Order(
                order=self._name, item=self._inquiry.item, quantity=self._inquiry.quantity, due=due
            )
            instance = self._instance.model_copy(update={"orders": (*self._instance.orders, order)})
            now = deliveries(instance, replay(instance, self._plan)[1])
            [new] = (each for each in now if each.order.order == self._name)
            others = [each for each in now if each is not new]
            for_it, for_all = np.full((2, *instance.whole.items.demand.shape), np.inf)
            _limit(instance, for_it, new, 0 * new.lacking)
            _limit(instance, for_all, new, 0 * new.lacking)
            for each, old, date in zip(others, self._before, self._promised, strict=True):
                _limit(instance, for_all, each, old.lacking)
                if old.complete_in and self._is_promised_early(old, date):
                    _keep_in_stock(instance, for_all, each, old.complete_in, self._ready.fixed)
            self._cases[t] = _Case(instance, for_it, for_all)
        return self._cases[t]

    def _is_promised_early(self, order: Delivery, date: str) -> bool:
        """Return whether an order has a date that a lot of its own period would not keep."""
        when = self.causes.when
        if not when.timeline or order.complete_in is None or self._ready.needs_a_lot(order):
            return False
        return date < when.last_working_day(order.complete_in)

    def _in_free_time(self, t: int) -> Quote | None:
        """Return the best quote that moves no other lot.

        The order may take stock that nothing else needs, or its quantity may be added as a whole.
        """
        case = self._case(t)
        limits = case.for_all[self._item]
        plans = [self._plan]
        for most in (limits, np.minimum(limits, self.causes.lack(self._item))):
            found, obstacle = expedited(case.instance, self._plan, self._item, most)
            plans += (each.plan for each in found[:1])
            self._obstacles.setdefault(t, obstacle)
            if not found:
                break
        quotes = (self._quote(t, plan) for plan in plans)
        return _best([each for each in quotes if each and not each.delayed])

    def _by_annealing(self, t: int, share: float, *, keeps_all: bool) -> Quote | None:
        """Return a quote for which other lots may change, found in a share of the time left."""
        # numba is slow to load.
        from lotsched.core.kernel_loading import make_ready
        from lotsched.heuristics.plant.least_change import least_changed
        from lotsched.heuristics.plant.search import KERNELS

        if self.must_stop():
            return None
        make_ready(KERNELS, self._clock, self._threads)
        instance, for_it, for_all = self._case(t)
        own = Clock(share * self._clock.left())
        plan = least_changed(
            instance,
            Anchor(self._plan, LOTS, list(instance.numbers.periods), change_cost=CHANGE_COST),
            t + 1 + PERIODS_AFTER,
            self._rng,
            lambda: own.left() <= 0 or self.must_stop(),
            most_short=for_all if keeps_all else for_it,
        )
        if plan is None:
            return None
        quotes = (self._quote(t, each) for each in (self._with_old_purchases(instance, plan), plan))
        return _best([each for each in quotes if each and not (keeps_all and each.delayed)])

    def _with_old_purchases(self, instance: PlantInstance, plan: PlantPlan) -> PlantPlan:
        """Return the plan's lots with the old purchases, which the annealer has planned anew."""
        bought = bought_of(instance, self._plan)
        disposals = early_disposals(instance.whole, replay(instance, plan)[0].made, bought)
        bought[:, : instance.first_open_to_orders] = 0.0
        return plan_of(instance, open_jobs_of(instance, plan), bought, disposals)

    def _quote(self, t: int, plan: Any) -> Quote | None:
        """Return the quote of a plan, or None if it fails the check or has the order late."""
        instance = self._case(t).instance
        verdict = check(instance, plan)
        now = deliveries(instance, replay(instance, plan)[1])
        if not verdict.feasible or any(e.late for e in now if e.order.order == self._name):
            return None
        pairs = list(zip(now, order_outcomes(instance, plan), strict=True))
        [(own, outcome)] = (pair for pair in pairs if pair[1].order == self._name)
        others = (pair for pair in pairs if pair[1] is not outcome)
        delayed = tuple(
            each
            for (new, each), old, date in zip(others, self._before, self._promised, strict=True)
            if (new.lacking > old.lacking + MARGIN * each.quantity).any()
            or (self.causes.when.timeline and (each.promised or NEVER) > date)
        )
        return Quote(
            date=ReadyDates(instance, plan).of(own) or outcome.due,
            period=instance.periods[t].period,
            extra_cost=verdict.objective - self._cost,
            changed_lots=len(difference(LOTS, "cost", self._plan, plan).lots),
            delayed=delayed,
            plan=plan,
        )


def _limit(instance: PlantInstance, limits: Floats, order: Delivery, lacking: Floats) -> None:
    """Lower the limits on an item's shortages so that an order lacks at most so much."""
    items = instance.whole.items
    i = instance.numbers.items[order.order.item]
    behind = items.demand[i].cumsum()[order.due :] - order.ahead - order.order.quantity
    most = np.where(lacking < order.order.quantity, (behind + lacking).clip(min=0), np.inf)
    end = None if items.may_be_late[i] else 1  # What is lost is lost in its own period.
    limits[i, order.due :][:end] = np.minimum(limits[i, order.due :], most)[:end]


def _keep_in_stock(
    instance: PlantInstance, limits: Floats, order: Delivery, t: int, fixed: Floats
) -> None:
    """Lower the limits so that an order needs no lot of period t. A negative one asks for stock."""
    i = instance.numbers.items[order.order.item]
    spare = instance.whole.items.demand[i, :t].sum() + fixed[i, t] - order.ahead
    limits[i, t - 1] = min(limits[i, t - 1], spare - order.order.quantity)


def _best(quotes: list[Quote], date: str | None = None) -> Quote | None:
    """Return the quote that delays the fewest orders, then keeps the date, and then is cheapest."""

    def rank(quote: Quote) -> tuple[int, bool, float]:
        return len(quote.delayed), date is not None and quote.date > date, quote.extra_cost

    return min(quotes, key=rank, default=None)

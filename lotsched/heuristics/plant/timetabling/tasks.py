"""A plan's lots as the tasks of a scheduling problem, with calendars, stocks and crews as arrays.

Times are seconds from the start of the horizon. The index j is a lot, k a line, c a watched stock
and m a resource. A stock is watched if it could run out, or expire, under some timetable.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Bools, Floats, Floats2D, Ints, passed_by_reference
from lotsched.core.errors import InputError
from lotsched.problems.plant.checker import replay
from lotsched.problems.plant.clock_time import (
    DAY,
    HOUR,
    WEEK,
    Interval,
    WallClock,
    covered,
    fixed_flows,
    merged,
    without,
)
from lotsched.problems.plant.deliveries import deliveries
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.plan import PlantPlan
from lotsched.problems.plant.replay import Stocks, Work

NONE = -1
MOST_BATCHES = 100_000  # in one timetable, with a lot that has none counted as one
MOST_SPARE_WEEKS = 520  # of shifts after the last period, in which late lots may run
# An even run hands over its output in at most this many parts, of at least that many seconds.
MOST_TRANSFERS = 8
LEAST_TRANSFER = 900.0


class Lots(NamedTuple):
    """The lots that get times, in the plan's order."""

    route: Ints
    line: Ints
    slot: Ints
    family: Ints
    period: Ints
    quantity: Floats
    seconds: Floats  # of its run
    pieces: Ints  # its batches, or the parts in which an even run hands over
    in_batches: Bools
    planned_start: Floats  # if the plan's lots followed each other without waiting
    order_deadline: Floats  # after which it delays an order, or infinity
    stock: Ints  # the watched stock that it adds to, or `NONE`
    output: Floats  # what it adds there
    lead_seconds: Floats
    lead_periods: Ints
    need_starts: Ints  # its entries in `Needs` are range(need_starts[j], need_starts[j + 1])


class Needs(NamedTuple):
    """What the lots take from watched stocks."""

    stock: Ints
    per_unit: Floats
    reserved: Floats  # what the plan sells or throws away before the lot's period


class WatchedStocks(NamedTuple):
    """The watched stocks. The arrivals of stock c have the places from `starts[c]` on."""

    item: Ints
    starts: Ints
    shelf_seconds: Floats
    fixed_counts: Ints  # the arrivals that no lot makes
    fixed_times: Floats
    fixed_totals: Floats  # cumulative


class Calendars(NamedTuple):
    """When lines are open. Calendar 2k is line k's planned time, and 2k + 1 has all overtime."""

    starts: Ints  # the windows of a calendar
    opens: Floats
    closes: Floats
    is_extra: Bools  # whether the window is overtime that the plan does not have


@passed_by_reference
class Tasks(NamedTuple):
    """All data of a timetabling problem."""

    lots: Lots
    needs: Needs
    stocks: WatchedStocks
    calendars: Calendars
    edges: Floats  # the starts of the periods, continued after the horizon
    use: Floats2D  # [resource, line]
    amount: Floats  # [resource]
    change_seconds: Floats2D  # [state, slot]
    change_effort: Floats2D  # [state, slot]: time and cost, with a typical setup at 1
    initial_state: Ints
    blank_state: Ints
    carry_over: bool
    first_open: int


def tasks_of(instance: PlantInstance, plan: PlantPlan, periods: int, clock: WallClock) -> Tasks:
    """Return the tasks for the lots of the first so many periods. Empty lots need no time.

    Raises:
        InputError: There are too many batches.
    """
    arrays = instance.whole
    routes = arrays.routes
    work, stocks = replay(instance, plan)
    chosen = [n for n, job in enumerate(work.jobs) if job.period < periods and job.quantity > 0]
    if (count := work.batches[chosen].sum()) > MOST_BATCHES:
        raise InputError(
            f"These periods have {count:,.0f} lots and batches, and a timetable takes at most "
            f"{MOST_BATCHES:,}; choose an earlier period for through."
        )
    table = np.array([work.jobs[n] for n in chosen]).reshape(-1, 3)
    period, route = table[:, :2].T.astype(np.int64, order="C")
    quantity = table[:, 2].copy()
    item = routes.item[route]
    seconds = work.run_times[chosen] * HOUR
    in_batches = np.isfinite(routes.max_batch[route])

    flows = fixed_flows(instance, plan, stocks)
    used = stocks.used[:, :periods].sum(axis=1)
    may_run_out = used + flows.gone_before[:, periods - 1] > flows.supply[:, 0]
    may_expire = np.isin(np.arange(len(used)), item) & arrays.items.perishes
    watched = np.flatnonzero((used > 0) & (may_run_out | may_expire))
    stock_of = np.full(len(used), NONE)
    stock_of[watched] = np.arange(len(watched))
    # With a lead time in periods, all of a run counts from the period in which it ends.
    rows = [instance.items[i] for i in item.tolist()]
    lead_periods = np.array([row.lead_time for row in rows], dtype=np.int64)
    hands_over = (stock_of[item] != NONE) & (lead_periods == 0)
    transfers = np.where(hands_over, (seconds // LEAST_TRANSFER).clip(1, MOST_TRANSFERS), 1)
    pieces = np.where(in_batches, work.batches[chosen], transfers).astype(np.int64)
    needs = [
        (j, stock_of[component], per_unit, flows.gone_before[component, period[j]])
        for j, i in enumerate(item.tolist())
        for component, per_unit in arrays.components_of(i)
        if stock_of[component] != NONE
    ]
    need_lots, need_stocks, per_unit, reserved = np.array(needs).reshape(-1, 4).T.copy()

    lead_seconds = np.array([(row.lead_days or 0.0) * DAY for row in rows])
    until = _calendar_end(instance, clock, work, periods, lead_seconds)
    calendars, planned = _calendars(instance, clock, work, until)
    lots = Lots(
        route=route,
        line=routes.line[route],
        slot=routes.slot[route],
        family=routes.family[route],
        period=period,
        quantity=quantity,
        seconds=seconds,
        pieces=pieces,
        in_batches=in_batches,
        planned_start=_planned_starts(instance, clock, work, planned)[chosen],
        order_deadline=_order_deadlines(instance, clock, stocks, item, period),
        stock=stock_of[item],
        output=quantity * routes.output[route],
        lead_seconds=lead_seconds,
        lead_periods=lead_periods,
        need_starts=np.searchsorted(need_lots, np.arange(len(route) + 1)),
    )
    scarce = (
        row.amount for row in instance.resources if row.resource in instance.numbers.resources
    )
    last = min(clock.period_ending(until), arrays.period_count + MOST_BATCHES)
    return Tasks(
        lots=lots,
        needs=Needs(need_stocks.astype(np.int64), per_unit, reserved),
        stocks=_watched_stocks(instance, clock, watched, flows.supply, lots),
        calendars=calendars,
        edges=np.array([clock.edge(t) for t in range(max(last, periods) + 2)]),
        use=arrays.resources.use,
        amount=np.fromiter(scarce, float),
        change_seconds=routes.change_time * HOUR,
        change_effort=_effort(routes.change_time) / 2 + _effort(routes.change_cost) / 2,
        initial_state=arrays.lines.initial_state,
        blank_state=arrays.lines.blank_state,
        carry_over=arrays.carry_over,
        first_open=instance.first_open,
    )


def _effort(changes: Floats) -> Floats:
    """Return the setups' times or costs in units of their median."""
    return changes / np.median(changes[changes > 0]) if changes.any() else changes


def _calendar_end(
    instance: PlantInstance, clock: WallClock, work: Work, periods: int, lead_seconds: Floats
) -> float:
    """Return a time by which all lots end, even if levels and crews make lines take turns."""
    arrays = instance.whole
    last_stop = max((clock.seconds(row.to) for row in instance.downtime), default=0.0)
    end = max(clock.edges[-1], min(last_stop, clock.edges[-1] + MOST_SPARE_WEEKS * WEEK))
    weeks = np.zeros(len(instance.lines))
    for k in np.flatnonzero(work.load[:, :periods].any(axis=1)).tolist():
        shifts = merged(
            shift
            for overtime in (False, True)
            for shift in clock.shifts(instance.lines[k].line, end + WEEK, overtime=overtime)
        )
        weekly = np.diff(covered(shifts, np.array([end, end + WEEK])))[0]
        weeks[k] = 2 * work.load[k, :periods].sum() * HOUR / weekly if weekly else 0.0
    longest_lead = max(
        lead_seconds.max(initial=0), clock.edge(max(row.lead_time for row in instance.items))
    )
    in_turn = weeks.max() + ((arrays.resources.use > 0) @ weeks).max(initial=0)
    spare = (arrays.bill.level.max() + 1) * (1 + in_turn + longest_lead / WEEK)
    return float(end + min(math.ceil(spare), MOST_SPARE_WEEKS) * WEEK)


def _first_hours(shifts: Sequence[Interval], edges: Floats, hours: Floats) -> list[Interval]:
    """Return the shifts with only the first so many hours in each period, and all after them."""
    before = covered(shifts, edges)
    allowed = before[:-1] + hours * HOUR
    cut = np.flatnonzero(allowed < before[1:] - 1)
    starts = np.maximum(_times_after(shifts, allowed[cut]), edges[cut])
    return without(shifts, zip(starts.tolist(), edges[cut + 1].tolist(), strict=True))


def _times_after(shifts: Sequence[Interval], seconds: Floats) -> Floats:
    """Return the first times by which the shifts have had so many seconds, or 0 without shifts."""
    if not shifts:
        return np.zeros(len(seconds))
    starts, ends = np.array(shifts).T
    totals = (ends - starts).cumsum()
    n = np.searchsorted(totals, seconds).clip(max=len(shifts) - 1)
    times: Floats = ends[n] - (totals[n] - seconds)
    return times


def _calendars(
    instance: PlantInstance, clock: WallClock, work: Work, until: float
) -> tuple[Calendars, list[list[Interval]]]:
    """Return the calendars, and each line's planned time as intervals.

    Where `calendar` gives a line fewer hours than its shifts, it has the first of them. So it is
    with the overtime that the plan has.
    """
    lines = instance.whole.lines
    edges = clock.edges
    windows: list[list[tuple[float, float, bool]]] = []
    planned = []
    for k, row in enumerate(instance.lines):
        regular, overtime = (
            _first_hours(clock.shifts(row.line, until, overtime=kind), edges, hours)
            for kind, hours in ((False, lines.capacity[k]), (True, lines.overtime_capacity[k]))
        )
        paid = _first_hours(overtime, edges, (work.load[k] - lines.capacity[k]).clip(min=0))
        planned.append(merged([*regular, *without(paid, [(edges[-1], until)])]))
        own = [(start, end, False) for start, end in planned[-1]]
        extra = [(start, end, True) for start, end in without(overtime, planned[-1])]
        windows += own, sorted(own + extra)
    opens, closes, is_extra = np.array([w for own in windows for w in own]).reshape(-1, 3).T.copy()
    starts = np.cumsum([0, *map(len, windows)])
    return Calendars(starts, opens, closes, is_extra.astype(bool)), planned


def _planned_starts(
    instance: PlantInstance, clock: WallClock, work: Work, planned: list[list[Interval]]
) -> Floats:
    """Return when each job would start its run, if each line's lots followed without waiting."""
    routes = instance.whole.routes
    worked = np.array([covered(shifts, clock.edges) for shifts in planned])
    starts = np.zeros(len(work.jobs))
    for n, (t, r, _) in enumerate(work.jobs):
        k = routes.line[r]
        starts[n] = worked[k, t] + routes.change_time[work.comes_from[n], routes.slot[r]] * HOUR
        worked[k, t] = starts[n] + work.run_times[n] * HOUR
    period, route = np.array([job[:2] for job in work.jobs], dtype=int).reshape(-1, 2).T
    for k, shifts in enumerate(planned):
        own = routes.line[route] == k
        starts[own] = _times_after(shifts, starts[own] + 1)
    return starts.clip(clock.edges[period], clock.edges[period + 1])


def _order_deadlines(
    instance: PlantInstance, clock: WallClock, stocks: Stocks, item: Ints, period: Ints
) -> Floats:
    """Return the time by which each lot must end for the first order that it serves."""
    items = instance.whole.items
    orders: dict[int, list[tuple[int, float, float]]] = {}
    for each in deliveries(instance, stocks):
        own = orders.setdefault(instance.numbers.items[each.order.item], [])
        own.append((each.due, each.ahead, each.ahead + each.order.quantity))
    # This is how far along its cumulative demand an item's supply reaches, after each period.
    reach = (stocks.arrivals - stocks.discarded + stocks.lost).cumsum(axis=1)
    reach += items.initial_stock[:, None]
    deadlines = np.full(len(item), np.inf)
    for j, (i, t) in enumerate(zip(item.tolist(), period.tolist(), strict=True)):
        if (arrival := int(items.arrival[i, t])) < len(instance.periods):
            top = reach[i, arrival] - stocks.lost[i, arrival]
            bottom = top - stocks.arrivals[i, arrival] + items.receipts[i, arrival]
            bottom += stocks.slack[i, arrival]
            dues = (due for due, first, last in orders.get(i, ()) if last > bottom and first < top)
            if (due := min(dues, default=None)) is not None:
                deadlines[j] = clock.edges[t + max(0, due - arrival) + 1]
    return deadlines


def _watched_stocks(
    instance: PlantInstance, clock: WallClock, watched: Ints, supply: Floats, lots: Lots
) -> WatchedStocks:
    counts = np.count_nonzero(supply[watched], axis=1).astype(np.int64)
    is_watched = lots.stock != NONE
    made = np.bincount(lots.stock[is_watched], lots.pieces[is_watched], len(watched))
    starts = np.append(0, np.cumsum(counts + made)).astype(np.int64)
    times, totals = np.zeros((2, starts[-1]))
    for c, i in enumerate(watched.tolist()):
        periods = np.flatnonzero(supply[i])
        places = slice(starts[c], starts[c] + len(periods))
        times[places] = clock.edges[periods]
        totals[places] = supply[i, periods].cumsum()
    shelf_days = (instance.items[i].shelf_days for i in watched.tolist())
    return WatchedStocks(
        item=watched,
        starts=starts,
        shelf_seconds=np.array([np.inf if days is None else days * DAY for days in shelf_days]),
        fixed_counts=counts,
        fixed_times=times,
        fixed_totals=totals,
    )

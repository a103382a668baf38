"""What a timetable's steps mean for its plan: late lots and orders, overtime and long waits."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from lotsched.problems.plant.clock_time import DAY, HOUR, covered, merged, without
from lotsched.problems.plant.deliveries import deliveries
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.other_periods import dates_of
from lotsched.problems.plant.plan import PlantPlan, bought_of, disposals_of
from lotsched.problems.plant.replay import replay_stocks
from lotsched.problems.plant.timetable_checker import ROUNDING, LotKey, Replay, so_far
from lotsched.problems.rounding import MARGIN, without_noise
from lotsched.problems.timetable import ExtraOvertime, LateLot, LongWait, Step, Timetable

LEAST_OVERTIME = 30.0  # seconds; less is the rounding of many steps


def timetable_of(
    instance: PlantInstance, plan: PlantPlan, through: str, steps: Sequence[Step]
) -> Timetable:
    """Return the timetable that has these steps."""
    replayed = Replay(instance, plan, through, steps)
    routes = instance.whole.routes
    edges = replayed.clock.edges
    ends = {lot: runs[-1].end for lot, runs in replayed.runs.items()}
    late = {lot: end for lot, end in sorted(ends.items()) if end > edges[lot[0] + 1]}
    hours = {lot: sum(run.end - run.start for run in runs) for lot, runs in replayed.runs.items()}
    total = sum(hours.values())
    changes = ((setup.comes_from, routes.slot[setup.run.route]) for setup in replayed.setups())
    return Timetable(
        problem=instance.problem,
        through=through,
        steps=(*(each.step for each in replayed.steps), *replayed.without_route),
        on_time_share=1 - sum(hours[lot] for lot in late) / total if total else 1.0,
        late_lots=tuple(_late_lots(replayed, late)),
        extra_overtime=tuple(_extra_overtime(replayed)),
        long_waits=tuple(_long_waits(replayed)),
        setup_cost=float(sum(routes.change_cost[change] for change in changes)),
        planned_setup_cost=float(replayed.work.setup_cost[:, : replayed.periods].sum()),
        notes=tuple(_work_left_over(replayed)),
        periods=tuple(instance.numbers.periods),
        dates=tuple(dates_of(instance)),
        plan=plan,
    )


def _work_left_over(replayed: Replay) -> Iterator[str]:
    end = replayed.clock.edges[replayed.periods]
    if seconds := sum(max(0.0, each.end - max(each.start, end)) for each in replayed.steps):
        last = replayed.instance.periods[replayed.periods - 1].period
        yield (
            f"{seconds / HOUR:.3g} hour(s) of work fall after period {last}, and take that time "
            "from the plan's later lots."
        )


def _late_lots(replayed: Replay, late: dict[LotKey, float]) -> Iterator[LateLot]:
    instance = replayed.instance
    arrays = instance.whole
    clock = replayed.clock
    orders = _delayed_orders(replayed, late)
    late_by_item = defaultdict(list)
    for lot in late:
        late_by_item[int(arrays.routes.item[lot[1]])].append(lot)
    # A late component also delays the orders of the late lots that had to wait for it.
    for i in arrays.parents_first():
        for component, _ in arrays.components_of(i):
            for parent in late_by_item[i]:
                for lot in late_by_item[component]:
                    if lot[0] <= parent[0] and late[lot] <= late[parent]:
                        waited = clock.edges[parent[0] + 1] < late[lot]
                        orders[lot] += orders[parent] * bool(waited)
    for (t, r), end in late.items():
        route = instance.numbers.route_rows[r]
        yield LateLot(
            line=route.line,
            item=route.item,
            period=instance.periods[t].period,
            quantity=without_noise(sum(run.step.quantity for run in replayed.runs[t, r])),
            end=clock.moment(end),
            hours_late=round((end - clock.edges[t + 1]) / HOUR, 4),
            orders=tuple(dict.fromkeys(orders[t, r])),
        )


def _delayed_orders(replayed: Replay, late: dict[LotKey, float]) -> dict[LotKey, list[str]]:
    """Return for each late lot the orders of its item that lack more while the lot is missing.

    The plan is replayed with each late part of a lot in the period in which it is finished.
    """
    instance = replayed.instance
    arrays = instance.whole
    clock = replayed.clock
    made = replayed.work.made.copy()
    for t, r in late:
        batches = replayed.batches((t, r))
        for group in batches or ([run] for run in replayed.runs[t, r]):
            quantity = sum(run.step.quantity for run in group)
            start, end = group[-1].end if batches else group[0].start, group[-1].end
            ends = clock.edges[t + 1 :]
            share = np.interp(ends, (start, end), (0, 1)) if end > start else ends >= end
            made[r, t] -= quantity
            made[r, t:] += np.diff(quantity * share, prepend=0)
    plan = replayed.plan
    stocks = replay_stocks(arrays, made, bought_of(instance, plan), disposals_of(instance, plan))
    orders = defaultdict[LotKey, list[str]](list)
    pairs = zip(deliveries(instance, replayed.stocks), deliveries(instance, stocks), strict=True)
    for planned, timed in pairs:
        is_worse = timed.lacking > planned.lacking + MARGIN * planned.order.quantity
        i = instance.numbers.items[planned.order.item]
        periods = planned.due + np.flatnonzero(is_worse)
        if not arrays.items.may_be_late[i]:
            periods = periods[:1]
        for (t, r), end in late.items() if len(periods) else ():
            until = clock.period_ending(end) + arrays.items.arrival[i, t] - t
            is_missing = (arrays.items.arrival[i, t] <= periods) & (periods < until)
            if arrays.routes.item[r] == i and is_missing.any():
                orders[t, r].append(planned.order.order)
    return orders


def _extra_overtime(replayed: Replay) -> Iterator[ExtraOvertime]:
    instance = replayed.instance
    clock = replayed.clock
    planned = (replayed.work.load - instance.whole.lines.capacity).clip(min=0)
    for k, own in replayed.by_line():
        row = instance.lines[k]
        until = max(clock.edges[-1], *(each.end for each in own))
        worked = merged((each.start, each.end) for each in own)
        overtime = without(worked, clock.shifts(row.line, until, overtime=False))
        seconds = np.diff(covered(overtime, np.append(clock.edges, until)))
        seconds[:-1] -= planned[k] * HOUR
        for t in np.flatnonzero(seconds >= LEAST_OVERTIME).tolist():
            hours = round(seconds[t] / HOUR, 4)
            period = instance.periods[t].period if t < len(instance.periods) else ""
            yield ExtraOvertime(
                line=row.line, period=period, hours=hours, cost=hours * row.overtime_cost
            )


def _long_waits(replayed: Replay) -> Iterator[LongWait]:
    """Yield the batches that wait too long, if each run takes the oldest stock that it may."""
    instance = replayed.instance
    given, taken = replayed.flows
    for i in sorted(given.keys() & taken.keys()):
        if (shelf_days := instance.items[i].shelf_days) is None:
            continue
        supply = sorted(replayed.supply_of(i), key=lambda flow: flow.end)
        tops = np.cumsum([flow.quantity for flow in supply])
        last_use = np.zeros(len(supply))
        for start, end, quantity, cause in taken[i]:
            assert cause is not None
            over = replayed.clock.period_ending(start + ROUNDING)
            top = so_far(taken[i], np.array([end]))[0]
            top += replayed.fixed.gone_before[i, min(over, cause.period)]
            bottom = top - quantity
            if end > start:  # Other runs may take at the same time.
                bottom += np.diff(so_far(taken[i], np.array([end, start])))[0] + quantity
            bottoms = tops - [flow.quantity for flow in supply]
            is_used = np.minimum(tops, top) - np.maximum(bottoms, bottom) > MARGIN * tops[-1]
            used_until = np.interp(tops, (bottom, top), (start, end))
            last_use = np.maximum(last_use, used_until * is_used)
        for flow, used in zip(supply, last_use.tolist(), strict=True):
            if flow.cause and used - flow.end > shelf_days * DAY + ROUNDING:
                step = flow.cause.step
                days = round((used - flow.end) / DAY, 2)
                yield LongWait(
                    line=step.line, item=step.item, end=step.end, days=days, shelf_days=shelf_days
                )

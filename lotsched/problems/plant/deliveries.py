"""When each customer's order ships under a plan.

An item's supply goes to its initial backlog first, and then by due period. Within a period it goes
to orders by priority, the lowest first and those without one last, and then to plain demand. Orders
that tie go by their due dates, and then as they are listed. Priority does not change the cost.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.problems.dates import DAY, as_moment, as_text
from lotsched.problems.plant.checker import replay
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.period_dates import PeriodDates
from lotsched.problems.plant.plan import PlantPlan, bought_of
from lotsched.problems.plant.replay import Stocks, arrivals_and_use
from lotsched.problems.plant.tables import Order
from lotsched.problems.result import OrderOutcome
from lotsched.problems.rounding import MARGIN, without_noise


class Delivery(NamedTuple):
    """What becomes of an order that is due within the horizon. Periods are numbers."""

    order: Order
    due: int
    complete_in: int | None  # the period by whose end all of it has shipped, if there is one
    late: float  # not shipped by the end of the due period
    lost: float  # the part of that which is never shipped
    ahead: float  # the item's demand that is served before it, over the whole horizon
    lacking: Floats  # what has not shipped by the end of each period from `due` on


def in_serving_order(instance: PlantInstance) -> list[tuple[int, Order]]:
    """Return the orders within the horizon, each with its due period, as they are served."""
    names = instance.numbers

    def rank(pair: tuple[int, Order]) -> tuple[int, float, str]:
        due, row = pair
        # A period's name says no more than its end.
        date = "~" if row.due in names.periods and not row.due[:1].isdigit() else row.due
        return due, np.inf if row.priority is None else row.priority, date

    pairs = ((names.period_of(row.due), row) for row in instance.orders)
    return sorted((pair for pair in pairs if pair[0] < len(names.periods)), key=rank)


def deliveries(instance: PlantInstance, stocks: Stocks) -> list[Delivery]:
    """Return what becomes of each order, in the order of serving."""
    items = instance.whole.items
    taken = defaultdict[tuple[int, int], float](float)  # by the orders of an item and period so far
    due_by = {
        i: items.demand[i].cumsum()
        for i in {instance.numbers.items[row.item] for row in instance.orders}
    }
    found = []
    for due, row in in_serving_order(instance):
        i = instance.numbers.items[row.item]
        ahead = (due_by[i][due - 1] if due else instance.items[i].initial_backlog) + taken[i, due]
        taken[i, due] += row.quantity
        # This is how far along its cumulative demand the item has come in each period from `due`
        # on.
        reached = due_by[i][due:] - stocks.short[i, due:]
        if not items.may_be_late[i] and items.may_be_lost[i]:
            reached[:] = due_by[i][due] - stocks.lost[i, due]
        lacking = (ahead + row.quantity - reached).clip(0, row.quantity)
        lacking *= lacking > stocks.slack[i, due:]
        complete_in = None if lacking[-1] else due + int(np.argmin(lacking > 0))
        late, lost = map(without_noise, lacking[[0, -1]])
        found.append(Delivery(row, due, complete_in, late, lost, float(ahead), lacking))
    return found


class ReadyDates:
    """The days on which orders can be complete under a plan.

    A plan does not say when in a period a lot is made. So an order that needs a lot of the period
    is ready on the last working day of that lot's lines, after any `lead_days`, and any other on
    the period's first day.
    """

    def __init__(self, instance: PlantInstance, plan: PlantPlan) -> None:
        self._instance = instance
        work, stocks = replay(instance, plan)
        self._work = work
        self.stocks = stocks
        self.when = PeriodDates(instance)
        self.fixed = fixed_arrivals(instance, plan)
        items = instance.whole.items
        self._has_overtime = work.load > instance.whole.lines.capacity * (1 + MARGIN)
        lost_now = stocks.lost * ~items.may_be_late[:, None]
        made = stocks.arrivals - self.fixed
        spare = stocks.stock + stocks.discarded - stocks.short - lost_now - made
        # This is how far along its cumulative demand an item comes without the period's lots.
        self._reach = items.demand.cumsum(axis=1) + spare + stocks.slack

    def needs_a_lot(self, delivery: Delivery) -> bool:
        """Return whether an order is complete only with a lot that arrives in its last period."""
        i = self._instance.numbers.items[delivery.order.item]
        t = delivery.complete_in
        return t is None or self._reach[i, t] < delivery.ahead + delivery.order.quantity

    def of(self, delivery: Delivery) -> str | None:
        """Return the first day on which an order is complete, or None if it never is."""
        if (t := delivery.complete_in) is None:
            return None
        instance = self._instance
        arrays = instance.whole
        i = instance.numbers.items[delivery.order.item]
        start = self.when.start(t)
        routes = arrays.routes_of(i)
        is_made = (self._work.made[routes] > 0) & (arrays.items.arrival[i] == t)
        has_times = self.when.timeline and not instance.items[i].lead_time
        if not (has_times and self.needs_a_lot(delivery) and is_made.any()):
            return start
        last = int(np.flatnonzero(is_made.any(axis=0))[-1])
        lines = {
            instance.lines[k].line: bool(self._has_overtime[k, last])
            for k in arrays.routes.line[routes][is_made[:, last]].tolist()
        }
        made = self.when.last_working_day(last, lines)
        days = instance.items[i].lead_days or 0.0
        return max(
            start, as_text(as_moment(made) + (days if "T" in made else math.ceil(days)) * DAY)
        )


def order_outcomes(instance: PlantInstance, plan: PlantPlan) -> list[OrderOutcome]:
    """Return what a customer can be told of each order, in the order of serving."""
    if not instance.orders:
        return []
    ready = ReadyDates(instance, plan)
    when = ready.when
    outcomes = []
    for each in deliveries(instance, ready.stocks):
        order = each.order
        is_a_period = order.due in instance.numbers.periods and order.due != when.start(each.due)
        promised = ready.of(each)
        due = order.due
        if is_a_period:
            own = [promised] if promised and each.complete_in == each.due else []
            due = max([when.last_working_day(each.due), *own])
        outcomes.append(
            OrderOutcome(
                order=order.order,
                item=order.item,
                customer=order.customer,
                quantity=order.quantity,
                due=due,
                promised=max(promised, due) if promised and when.timeline else promised,
                period=None
                if each.complete_in is None
                else instance.periods[each.complete_in].period,
                late=each.late,
                lost=each.lost,
            )
        )
    return outcomes


def fixed_arrivals(instance: PlantInstance, plan: PlantPlan) -> Floats:
    """Return the receipts and the plan's purchases, by item and the period of their arrival."""
    arrays = instance.whole
    no_lots = np.zeros((len(arrays.routes.item), arrays.period_count))
    return arrays.items.receipts + arrivals_and_use(arrays, no_lots, bought_of(instance, plan))[0]

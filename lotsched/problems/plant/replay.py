"""What happens when lots are carried out."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Floats, Ints
from lotsched.problems.plant.factory import Factory, Items
from lotsched.problems.verdict import tolerance


class Job(NamedTuple):
    """A lot by numbers. Those of a line and period are in the order in which they come."""

    period: int
    route: int
    quantity: float


@dataclass(frozen=True)
class Work:
    """What the lines do."""

    jobs: list[Job]  # in time order
    comes_from: list[int]  # for each job, its line's state; it needs a setup unless that is its own
    made: Floats  # [route, period]
    run_time: Floats  # these three by line and period
    setup_time: Floats
    setup_cost: Floats
    final_state: Ints  # [line, period]

    @property
    def load(self) -> Floats:
        return self.run_time + self.setup_time


@dataclass(frozen=True)
class Stocks:
    """All by item and period."""

    arrivals: Floats
    used: Floats  # as a component
    stock: Floats
    short: Floats  # carried on: backlog, or a shortage that is not allowed
    lost: Floats  # of an item with backlog, what is left after the last period
    slack: Floats  # the rounding that an amount may have


def worked(factory: Factory, jobs: Iterable[Job]) -> Work:
    routes, lines, periods = factory.routes, factory.lines, factory.period_count
    by_period: list[list[Job]] = [[] for _ in range(periods)]
    for job in jobs:
        by_period[job.period].append(job)
    line_of, state, comes_from = routes.line.tolist(), lines.initial_state.tolist(), []
    final_state = np.empty(lines.capacity.shape, dtype=np.int64)
    for t, own in enumerate(by_period):
        for job in own:
            comes_from.append(state[line_of[job.route]])
            state[line_of[job.route]] = job.route
        final_state[:, t] = state
        if not factory.carry_over and t >= factory.first_open:
            state = lines.blank_state.tolist()
    ordered = [job for own in by_period for job in own]
    table = np.array(ordered, dtype=float).reshape(-1, 3)
    period, route, quantity = table[:, 0].astype(int), table[:, 1].astype(int), table[:, 2]
    made = np.zeros((len(line_of), periods))
    np.add.at(made, (route, period), quantity)

    def by_line(amounts: Floats) -> Floats:
        totals = np.zeros(lines.capacity.shape)
        np.add.at(totals, (routes.line[route], period), amounts)
        return totals

    change = np.array(comes_from, dtype=int), routes.slot[route]
    amounts = (
        routes.unit_time[route] * quantity,
        routes.change_time[change],
        routes.change_cost[change],
    )
    run_time, setup_time, setup_cost = map(by_line, amounts)
    return Work(ordered, comes_from, made, run_time, setup_time, setup_cost, final_state)


def arrivals_and_use(factory: Factory, made: Floats) -> tuple[Floats, Floats]:
    """By item and period, of what the routes make."""
    items, bill = factory.items, factory.bill
    by_item, used = np.zeros((2, *items.demand.shape))
    np.add.at(by_item, factory.routes.item, made)
    np.add.at(used, bill.component, bill.quantity[:, None] * by_item[bill.item])
    made_in = np.arange(factory.period_count) - items.lead_time[:, None]
    return np.take_along_axis(by_item, made_in.clip(min=0), axis=1) * (made_in >= 0), used


def stocked(factory: Factory, made: Floats) -> Stocks:
    items = factory.items
    arrivals, used = arrivals_and_use(factory, made)
    arrivals += items.receipts
    net = items.initial_stock[:, None] + (arrivals - items.demand - used).cumsum(axis=1)
    lost_so_far = np.maximum.accumulate((-net).clip(min=0), axis=1)
    lost_so_far *= (items.may_be_lost & ~items.may_be_late)[:, None]
    net += lost_so_far
    short, lost = (-net).clip(min=0), np.diff(lost_so_far, axis=1, prepend=0)
    lost[:, -1] += short[:, -1] * (items.may_be_lost & items.may_be_late)
    scale = (items.demand + used + arrivals).cumsum(axis=1)
    scale += (items.initial_stock + items.safety_stock)[:, None]
    return Stocks(arrivals, used, net.clip(min=0), short, lost, tolerance(scale))


def fresh_stock(items: Items, arrivals: Floats) -> Floats:
    """What arrived within each item's shelf life, by period."""
    so_far = np.column_stack([np.zeros(len(arrivals)), items.initial_stock, arrivals]).cumsum(
        axis=1
    )
    too_old = (np.arange(arrivals.shape[1]) + 2 - items.shelf_life[:, None]).clip(min=0)
    fresh: Floats = so_far[:, 2:] - np.take_along_axis(so_far, too_old, axis=1)
    return fresh


def charged(rate: Floats, amounts: Floats) -> Floats:
    """By item and period. What is not allowed has no cost: it is a violation."""
    return np.where(np.isfinite(rate), rate, 0.0)[:, None] * amounts


def line_costs(factory: Factory, work: Work) -> dict[str, float]:
    lines = factory.lines
    overtime = (work.load - lines.capacity).clip(0, lines.overtime_capacity)
    return {
        "setup": float(work.setup_cost.sum()),
        "production": float(factory.routes.unit_cost @ work.made.sum(axis=1)),
        "overtime": float(lines.overtime_cost @ overtime.sum(axis=1)),
    }


def stock_costs(items: Items, stocks: Stocks) -> dict[str, float]:
    below_safety = (items.safety_stock[:, None] - stocks.stock).clip(min=0)
    parts = {
        "holding": (items.holding_cost, stocks.stock),
        "backlog": (items.backlog_cost, stocks.short),
        "lost_sales": (items.lost_sale_cost, stocks.lost),
        "safety": (items.safety_cost, below_safety),
    }
    return {name: float(charged(*part).sum()) for name, part in parts.items()}


def after_frozen(factory: Factory, frozen: Iterable[Job], first_open: int) -> Factory:
    """What is left to plan. Its plans cost the same as with the frozen lots before them."""
    if not first_open:
        return factory
    work, items, lines = worked(factory, frozen), factory.items, factory.lines
    arrivals, used = arrivals_and_use(factory, work.made)
    state = work.final_state[:, first_open - 1].copy() if factory.carry_over else lines.blank_state
    return factory._replace(
        items=items._replace(receipts=items.receipts + arrivals, demand=items.demand + used),
        lines=lines._replace(initial_state=state),
        first_open=first_open,
        frozen_cost=sum(line_costs(factory, work).values()),
    )

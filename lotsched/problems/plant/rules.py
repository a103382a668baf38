"""The rules that lots can break, by numbers and in words."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.problems.plant.arranging import Names
from lotsched.problems.plant.factory import Factory
from lotsched.problems.plant.replay import Stocks, Work, fresh_stock
from lotsched.problems.verdict import Violation, tolerance


class Breach(NamedTuple):
    job: int  # its place in the work's jobs
    violation: Violation


def lot_breaches(factory: Factory, names: Names, work: Work) -> Iterator[Breach]:
    periods, setups = list(names.periods), Counter[tuple[int, int]]()
    for number, ((t, r, quantity), before) in enumerate(
        zip(work.jobs, work.comes_from, strict=True)
    ):
        route, broken = names.route_rows[r], []
        if -quantity > tolerance(1.0):
            broken.append(("quantity", -quantity, f"has a negative lot of {quantity:g}"))
        if route.multiple:
            off = abs(quantity - round(quantity / route.multiple) * route.multiple)
            if off > tolerance(max(abs(quantity), route.multiple)):
                words = f"has a lot of {quantity:.10g}, which is no multiple of {route.multiple:g},"
                broken.append(("multiple", off, words))
        if before != r:
            setups[r, t] += 1
            if route.min_lot and route.min_lot - quantity > tolerance(route.min_lot):
                words = f"is set up for {quantity:.10g}, below its min_lot of {route.min_lot:g},"
                broken.append(("min_lot", route.min_lot - quantity, words))
            if setups[r, t] > 1:
                broken.append(("one_setup", 1.0, "is set up a second time"))
        for rule, amount, words in broken:
            place = {"item": route.item, "line": route.line, "period": periods[t]}
            message = f"item {route.item} {words} on line {route.line} in period {periods[t]}"
            yield Breach(number, Violation(rule, place, amount, message))


def overloads(factory: Factory, names: Names, work: Work) -> Iterator[Violation]:
    lines, periods = list(names.lines), list(names.periods)
    most, load = factory.lines.capacity + factory.lines.overtime_capacity, work.load
    for k, t in np.argwhere(load - most > tolerance(most)):
        excess = float(load[k, t] - most[k, t])
        has = f"{most[k, t]:g}" + " with overtime" * bool(factory.lines.overtime_capacity[k, t])
        yield Violation(
            "capacity",
            {"line": lines[k], "period": periods[t]},
            excess,
            f"line {lines[k]} needs {load[k, t]:g} in period {periods[t]} and has {has}: "
            f"{excess:g} too much",
        )


def stock_violations(factory: Factory, names: Names, stocks: Stocks) -> Iterator[Violation]:
    items, stock = factory.items, stocks.stock
    forbidden = stocks.short * ~items.may_be_late[:, None]
    forbidden[:, -1] = stocks.short[:, -1] * ~items.may_be_lost
    is_used = stocks.used.cumsum(axis=1) > 0
    excesses: dict[str, tuple[Floats, str]] = {
        "demand": (forbidden * ~is_used, "is {:g} short"),
        "component": (forbidden * is_used, "is {:g} short, with its use as a component,"),
        "safety_stock": (items.least_stock[:, None] - stock, "is {:g} below its safety_stock"),
        "max_stock": (stock - items.max_stock[:, None], "is {:g} above its max_stock"),
        "shelf_life": (stock - fresh_stock(items, stocks.arrivals), "has {:g} past its shelf_life"),
    }
    item_names, periods = list(names.items), list(names.periods)
    for rule, (excess, words) in excesses.items():
        for i, t in np.argwhere(excess > stocks.slack):
            item, period, amount = item_names[i], periods[t], float(excess[i, t])
            message = f"item {item} {words.format(amount)} at the end of period {period}"
            yield Violation(rule, {"item": item, "period": period}, amount, message)

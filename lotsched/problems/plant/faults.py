"""What can be wrong with a factory's tables, and what has no effect in them."""

import graphlib
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from lotsched.core.errors import unknown_name
from lotsched.problems.faults import MOST_ALIKE, Fault
from lotsched.problems.names import are_names, spelling


def bill_faults(data: Any) -> Iterator[Fault]:
    rows = {
        (row.item, row.component): number
        for number, row in enumerate(data.components)
        if are_names(row.item, row.component)
    }
    parents = defaultdict(list)
    for item, component in rows:
        parents[component].append(item)
    try:
        graphlib.TopologicalSorter(parents).prepare()
    except graphlib.CycleError as error:
        ring = error.args[1]
        last = max(rows[pair] for pair in pairwise(ring))
        cause = f"closes a ring in the bill of materials: {' needs '.join(ring)}"
        yield Fault(cause, "components", last, "component")
    for number, row in enumerate(data.items):
        for column in ("backlog_cost", "lost_sale_cost") if row.item in parents else ():
            if getattr(row, column) is not None:
                cause = f"must be empty, since {row.item} is a component of {parents[row.item][0]}"
                yield Fault(f"{cause} and cannot be short", "items", number, column)


def changeover_faults(data: Any) -> Iterator[Fault]:
    names = (name for row in data.items for name in (row.item, row.family))
    known, count = dict.fromkeys(name for name in names if isinstance(name, str)), 0
    for number, row in enumerate(data.changeovers):
        for column in ("from_", "to"):
            if isinstance(name := getattr(row, column), str) and name not in known:
                count += 1
                cause = f"unknown item or family {name!r}"
                if count <= 4 * MOST_ALIKE:  # the nearest name is slow to find
                    cause = unknown_name("item or family", name, known)
                yield Fault(cause, "changeovers", number, spelling(column))


def frozen_route_faults(data: Any) -> Iterator[Fault]:
    routes = {(row.item, row.line) for row in data.routes}
    items, lines = {row.item for row in data.items}, {row.line for row in data.lines}
    for number, row in enumerate(data.frozen):
        if row.item in items and row.line in lines and (row.item, row.line) not in routes:
            yield Fault(f"{row.item} has no route on line {row.line}", "frozen", number, "item")


def idle_rows(data: Any) -> Iterator[Fault]:
    made = {row.item for row in data.routes}
    for number, row in enumerate(data.components):
        if row.item not in made:
            yield Fault("has no effect, since its item has no route", "components", number)
    for number, row in enumerate(data.items):
        if row.safety_cost and not row.safety_stock:
            yield Fault("has no effect without a safety_stock", "items", number, "safety_cost")
        if row.lead_time and row.item not in made:
            cause = "has no effect: an item without a route has only its stock and receipts"
            yield Fault(cause, "items", number, "lead_time")
    with_overtime = {row.line for row in (*data.lines, *data.calendar) if row.overtime_capacity}
    for number, row in enumerate(data.lines):
        if row.overtime_cost and row.line not in with_overtime:
            yield Fault("has no effect without overtime_capacity", "lines", number, "overtime_cost")
    yield from _idle_changeovers(data)


def _idle_changeovers(data: Any) -> Iterator[Fault]:
    """A matrix for all items may well have more than a line makes, and that loses nothing."""
    items = {row.item for row in data.items}
    families = {row.family or row.item for row in data.items}
    of_several = {row.family for row in data.items if row.family != row.item}
    for number, row in enumerate(data.changeovers):
        if not ({row.from_, row.to} <= items or {row.from_, row.to} <= families):
            cause = "is ignored: it must name two items or two families, and has one of each"
            yield Fault(cause, "changeovers", number)
        elif row.from_ == row.to and row.to not in of_several and (row.time or row.cost):
            yield Fault(
                "is ignored, since an item needs no setup after itself", "changeovers", number
            )


def inherited_blanks(data: Any) -> Iterator[Fault]:
    """As for any default that is taken in a column that is otherwise filled."""
    inherited = {
        ("calendar", "capacity"): "the line's capacity",
        ("calendar", "overtime_capacity"): "the line's overtime_capacity",
        ("changeovers", "time"): "the route's setup_time",
        ("changeovers", "cost"): "the route's setup_cost",
    }
    for (table, column), default in inherited.items():
        rows = getattr(data, table)
        blank = [number for number, row in enumerate(rows) if getattr(row, column) is None]
        cause = f"is blank in a column that is otherwise filled, so {default} is taken"
        yield from (
            Fault(cause, table, number, column) for number in blank if len(blank) < len(rows)
        )

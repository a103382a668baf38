"""An old plan in the periods of a factory whose horizon has other dates or other lengths."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.problems.dates import as_text
from lotsched.problems.period_matching import Span
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.plan import Lot, PlantPlan
from lotsched.problems.plant.shifts import hours_by_period
from lotsched.problems.plant.timeline import Timeline


def dates_of(instance: PlantInstance) -> list[str]:
    """Return the starts of the periods and the end of the last, or nothing if there are none."""
    timeline = instance.numbers.timeline
    return list(map(as_text, timeline.edges)) if timeline and timeline.has_starts else []


def in_new_periods(
    instance: PlantInstance,
    plan: PlantPlan,
    spans: Mapping[str, Span],
    targets: Mapping[str, Sequence[str]],
) -> PlantPlan:
    """Return the plan with the rows of each old period in its `targets`. Other rows stay.

    A line's lots are spread over several periods in their order, as its capacity is. Those that
    then lie before the horizon are left out. Purchases go to the first period, and disposals to
    the last. Rows that come to have the same key are added up.
    """
    by_line = defaultdict[tuple[str, str], list[Lot]](list)
    rank = {name: number for number, name in enumerate(targets)}
    for lot in sorted(plan.lots, key=lambda lot: (rank.get(lot.period, -1), lot.position)):
        by_line[lot.period, lot.line].append(lot)
    placed = defaultdict[tuple[str, str], list[Lot]](list)
    for (period, line), lots in by_line.items():
        new: Sequence[str | None] = [period] * len(lots)
        if targets.get(period):
            new = _spread(instance, line, lots, spans[period], targets[period])
        for lot, name in zip(lots, new, strict=True):
            if name is not None:
                placed[name, line].append(lot)
    rows: list[Lot] = []
    for (period, _), lots in placed.items():
        is_merged = len({lot.period for lot in lots}) > 1
        own = _added_up(lots, lambda lot: lot.item) if is_merged else lots
        rows += (
            lot.model_copy(update={"period": period, "position": position})
            for position, lot in enumerate(own, start=1)
        )
    tables: dict[str, Any] = {"lots": rows}
    for table, which in (("purchases", 0), ("disposals", -1)):
        moved = (
            row.model_copy(update={"period": (targets.get(row.period) or [row.period])[which]})
            for row in getattr(plan, table)
            if which or not (targets.get(row.period) and _has_begun(instance, spans[row.period]))
        )
        tables[table] = _added_up(list(moved), lambda row: row.key_values())
    return plan.model_copy(update=tables)


def _has_begun(instance: PlantInstance, span: Span) -> bool:
    assert instance.numbers.timeline is not None
    return span[0] < instance.numbers.timeline.edges[0]


def _added_up(rows: Sequence[Any], key: Any) -> list[Any]:
    totals: dict[object, Any] = {}
    for row in rows:
        first = totals.get(key(row))
        totals[key(row)] = (
            first.model_copy(update={"quantity": first.quantity + row.quantity}) if first else row
        )
    return list(totals.values())


def _spread(
    instance: PlantInstance, line: str, lots: Sequence[Lot], span: Span, periods: Sequence[str]
) -> list[str | None]:
    """Return the period of each lot, or None for one that lies before the horizon."""
    names = instance.numbers
    if line not in names.lines or not (periods[1:] or _has_begun(instance, span)):
        return [periods[0]] * len(lots)
    routes = (names.routes.get((lot.item, line)) for lot in lots)
    unit_times = [0.0 if r is None else names.route_rows[r].unit_time for r in routes]
    work = np.array([lot.quantity for lot in lots]).clip(min=0) * unit_times + 1e-9
    shares = _hours(instance, line, span, [names.periods[name] for name in periods]).cumsum()
    middles = (work.cumsum() - work / 2) / work.sum()
    places = np.searchsorted(shares, middles * shares[-1]).tolist()
    return [periods[place - 1] if place else None for place in places]


def _hours(instance: PlantInstance, line: str, span: Span, periods: list[int]) -> Floats:
    """Return the line's time in the old period before the horizon, and in each new period."""
    timeline = instance.numbers.timeline
    assert timeline is not None
    hours = instance.whole.lines.capacity[instance.numbers.lines[line], periods] + 1e-9
    past = 0.0
    if _has_begun(instance, span):
        edges = span[0], timeline.edges[0]
        if shifts := [row for row in instance.shifts if row.line == line and not row.overtime]:
            past = hours_by_period(Timeline(edges, has_starts=True), shifts, ())[0]
        else:
            past = hours.sum() * ((edges[1] - edges[0]) / (span[1] - edges[1]))
    return np.append(past, hours)

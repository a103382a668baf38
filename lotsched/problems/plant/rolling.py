"""The rolling horizon for a factory: dropping the periods that are past, or freezing them."""

import bisect
import datetime
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.core.errors import InputError
from lotsched.problems.dates import DAY, as_moment, as_text
from lotsched.problems.notes import listing
from lotsched.problems.plant.checker import replay
from lotsched.problems.plant.closing_stock import NEVER, closing_stock
from lotsched.problems.plant.deliveries import deliveries
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.plan import PlantPlan, Purchase, bought_of
from lotsched.problems.plant.replay import Stocks, Work
from lotsched.problems.plant.tables import Dated, Order, StockOnHand
from lotsched.problems.plant.timeline import Timeline
from lotsched.problems.rolling import Horizon, Values, largest_by, left_over, with_more_stock
from lotsched.problems.rounding import counted, without_noise
from lotsched.problems.verdict import Violation

MONTH_DAYS = (28, 31)
WEEK = 7 * DAY


def rest_of(
    instance: PlantInstance,
    past: PlantPlan,
    horizon: Horizon,
    counts: Sequence[StockOnHand] | None = None,
) -> tuple[Values, list[str]]:
    """Return the tables of the instance that is left after `horizon.gone`, and notes on them.

    The stocks, backlog and line states that the lots in `past` leave become the initial ones, and
    lots and purchases that are still on their way become receipts. Orders that have shipped go.
    An item with rows in `counts` begins with that stock.
    """
    work, stocks = replay(instance, past)
    now = len(horizon.gone)
    slack = stocks.slack[:, now - 1]
    periods, settings, timeline = _next_periods(instance, horizon)
    undated, dated, owed, notes = closing_stock(instance, stocks, now, counts)
    orders, overdue = _open_orders(instance, stocks, horizon)
    with_dates = {row["item"] for row in dated}
    rows = [
        dict(row)
        | {"initial_stock": undated[i]}
        | {"initial_backlog": left_over(owed[i] - overdue[row.item], np.zeros(0), slack[i])}
        for i, row in enumerate(instance.items)
    ]
    is_older = stocks.stock[:, now - 1] - stocks.arrivals[:, now - 1] > slack
    aged = [
        row.item
        for row, old in zip(instance.items, is_older, strict=True)
        if old and row.shelf_life and row.item not in with_dates
    ]
    if aged:
        notes.append(
            f"Some stock of {listing(aged)} arrived before period {horizon.gone[-1]}, and now "
            "counts as having arrived in it. So its shelf life ends later than it truly does."
        )
    if not horizon.kept and (stocks.short[:, -1] > stocks.slack[:, -1]).any():
        notes.append(
            "What the old plan lost for being late at its end is still owed, as initial_backlog."
        )
    calendar, capacities = _calendar(instance, horizon)
    receipts = _receipts(instance, past, horizon, timeline, notes)
    is_still_frozen = instance.first_open > now
    return {
        "settings": settings | ({} if is_still_frozen else {"frozen_through": None}),
        "periods": periods,
        "items": rows,
        "lines": _lines(instance, work, now),
        "calendar": calendar,
        "demand": _still_to_come(instance, instance.demand, now),
        "receipts": receipts,
        "frozen": horizon.remaining(instance.frozen),
        "stock": dated,
        "orders": orders,
        "downtime": [
            row
            for row in instance.downtime
            if not timeline or timeline.edges[now] < as_moment(row.to)
        ],
    }, notes + _added_in_words(instance, horizon, capacities)


def _next_periods(
    instance: PlantInstance, horizon: Horizon
) -> tuple[list[Values], Values, Timeline | None]:
    """Return the new periods and settings, and the dates of all periods if they have a start."""
    settings = dict(instance.settings)
    names = (*horizon.kept, *horizon.added)
    timeline = instance.numbers.timeline
    if not (timeline and timeline.has_starts):
        return [{"period": name} for name in names], settings, None
    edges = list(timeline.edges)
    try:
        for _ in horizon.added:
            edges.append(_next_edge(edges))
    except (OverflowError, ValueError):
        raise InputError("add: the added periods would end after the year 9999") from None
    starts = edges[len(horizon.gone) : -1]
    periods = [{"period": n, "start": as_text(at)} for n, at in zip(names, starts, strict=True)]
    return periods, settings | {"end": as_text(edges[-1])}, Timeline(edges, has_starts=True)


def _next_edge(edges: Sequence[datetime.datetime]) -> datetime.datetime:
    """Return the end of a further period: a month, as a week earlier, or as long as the last."""
    before, last = edges[-2:]
    if before.day == last.day == 1 and MONTH_DAYS[0] <= (last - before).days <= MONTH_DAYS[1]:
        return (last + (MONTH_DAYS[1] + 1) * DAY).replace(day=1)
    week_ago = bisect.bisect_left(edges, last - WEEK)
    return edges[week_ago + 1] + WEEK if edges[week_ago] == last - WEEK else last + (last - before)


def _added_in_words(instance: PlantInstance, horizon: Horizon, capacities: str) -> list[str]:
    """Return the note on added periods, which get any demand that is dated in them."""
    dates = chain((row.period for row in instance.demand), (row.due for row in instance.orders))
    has_more = any(instance.numbers.period_of(date) == len(instance.periods) for date in dates)
    notes = horizon.added_in_words(capacities)
    return (
        [note.replace("no demand", "only the demand that is dated in them") for note in notes]
        if has_more
        else notes
    )


def _still_to_come(instance: PlantInstance, rows: Sequence[Dated], now: int) -> list[Values]:
    return [dict(row) for row in rows if instance.numbers.period_of(row.period) >= now]


def _open_orders(
    instance: PlantInstance, stocks: Stocks, horizon: Horizon
) -> tuple[list[Values], dict[str, float]]:
    """Return the orders without what has shipped or is lost, and what is overdue of each item."""
    now = len(horizon.gone)
    names = instance.numbers
    items = instance.whole.items
    rows: dict[tuple[str, str, str], Values] = {}
    overdue = defaultdict[str, float](float)

    def keep(order: Order, quantity: float, due: str) -> None:
        row = rows.setdefault((order.order, order.item, due), dict(order) | {"quantity": 0.0})
        row |= {"quantity": row["quantity"] + quantity, "due": due}

    for order, due, *_, ahead, _ in deliveries(instance, stocks):
        i = names.items[order.item]
        shipped = items.demand[i, :now].sum() - stocks.short[i, now - 1] - ahead
        rest = without_noise(min(order.quantity, order.quantity - shipped))
        if due < now and rest > stocks.slack[i, now - 1]:
            overdue[order.item] += rest
            # A period that is gone has no name any more. A date before the horizon still counts.
            if not (start := instance.periods[due].start):
                keep(order, rest, (*horizon.kept, *horizon.added)[0])
            else:
                keep(order, rest, start if order.due in names.periods else order.due)
    for order in instance.orders:
        if names.period_of(order.due) >= now:
            keep(order, order.quantity, order.due)
    return list(rows.values()), overdue


def _calendar(instance: PlantInstance, horizon: Horizon) -> tuple[list[Values], str]:
    """Return the new calendar, and words that say where the new periods' capacities come from.

    A calendar holds exceptions, so new periods get the line's own capacity. Only a line that has
    that in no period goes on as in its last working one.
    """
    rows = horizon.remaining(instance.calendar)
    copied = []
    with_shifts = {row.line for row in instance.shifts}
    for line, capacity in zip(instance.lines, instance.whole.lines.capacity, strict=True):
        is_usual = line.line in with_shifts or (capacity == line.capacity).any()
        if horizon.added and capacity.any() and not is_usual:
            like = horizon.last_working(capacity)
            [last] = (r for r in instance.calendar if (r.line, r.period) == (line.line, like))
            rows += (dict(last) | {"period": new} for new in horizon.added)
            copied.append(f"{line.line} as in {like}")
    return rows, "the lines' own capacities" + (f" (but {listing(copied)})" if copied else "")


def absorbing(rest: PlantInstance, violations: Sequence[Violation]) -> Iterator[Values]:
    """Yield alternative changes to the tables that absorb violations which are only rounding.

    The first changes the initial stocks. The second adds a receipt or a demand in the first period
    in which each item has such a violation.
    """
    too_little = ("demand", "component", "safety_stock", "disposal")
    shortages = [each for each in violations if each.rule in too_little]
    excesses = [each for each in violations if each.rule in ("max_stock", "shelf_life")]
    more = {item: -amount for item, amount in largest_by("item", excesses).items()}
    yield {"items": with_more_stock(rest.items, "item", more | largest_by("item", shortages))}

    tables = {"receipts": rest.receipts, "demand": rest.demand}
    amounts = {
        name: {(row.item, row.period): row.quantity for row in rows}
        for name, rows in tables.items()
    }
    in_time = sorted(
        shortages + excesses, key=lambda each: -rest.numbers.periods[each.place["period"]]
    )
    for item, first in {each.place["item"]: each for each in in_time}.items():
        table = amounts["receipts" if first in shortages else "demand"]
        key = item, first.place["period"]
        table[key] = table.get(key, 0.0) + first.amount
    yield {
        name: [{"item": i, "period": t, "quantity": q} for (i, t), q in table.items()]
        for name, table in amounts.items()
    }


def _lines(instance: PlantInstance, work: Work, now: int) -> list[Values]:
    """Return the lines' rows, each with the item that it is set for as period `now` begins."""
    routes = instance.numbers.route_rows
    rows = []
    for row, state in zip(instance.lines, work.final_state[:, now - 1], strict=True):
        item = routes[state].item if state < len(routes) else row.initial_item
        rows.append(dict(row) | {"initial_item": item if instance.settings.carry_over else None})
    return rows


def _receipts(
    instance: PlantInstance,
    past: PlantPlan,
    horizon: Horizon,
    timeline: Timeline | None,
    notes: list[str],
) -> list[Values]:
    """Return the remaining receipts, together with the lots and purchases that are on their way.

    With a `timeline`, which has all periods' dates, what comes after the horizon keeps its date.
    """
    names = instance.numbers
    periods = [*horizon.gone, *horizon.kept, *horizon.added]
    coming = defaultdict[tuple[str, str], float](float)
    beyond = {}
    for row in _still_to_come(instance, instance.receipts, len(horizon.gone)):
        coming[row["item"], row["period"]] += row["quantity"]
    lots = (
        (
            lot,
            instance.items[names.items[lot.item]],
            names.route_rows[names.routes[lot.item, lot.line]].yield_,
        )
        for lot in past.lots
    )
    orders = (
        (row, names.offer_rows[names.offers[row.item, row.supplier]], 1.0) for row in past.purchases
    )
    for started, terms, share in chain[tuple[Any, Any, float]](lots, orders):
        t = names.periods[started.period]
        arrival = t + terms.lead_time
        if timeline and terms.lead_days:
            arrival = timeline.arrivals(terms.lead_days)[t]
        if started.quantity <= 0 or arrival < len(horizon.gone):
            continue
        if arrival < len(periods):
            coming[started.item, periods[arrival]] += share * started.quantity
        elif timeline and 0 < (terms.lead_days or 0) < (NEVER - timeline.edges[-1]).days:
            date = max(timeline.edges[t] + terms.lead_days * DAY, timeline.edges[-1])
            coming[started.item, as_text(date)] += share * started.quantity
        else:
            beyond[started.item] = True
    if beyond:
        what = "Lots or purchases" if past.purchases else "Lots"
        notes.append(f"{what} of {listing(beyond)} arrive after the last period, and are left out.")
    return [{"item": i, "period": t, "quantity": without_noise(q)} for (i, t), q in coming.items()]


class _WithFrozenPurchases(PlantInstance):
    """A factory whose frozen periods also fix what is ordered in them. It is never saved."""

    ordered: tuple[Purchase, ...] = ()
    ordered_through: str

    @property
    def first_open_to_orders(self) -> int:
        return self.numbers.periods[self.ordered_through] + 1

    @property
    def frozen_purchases(self) -> Floats:
        return bought_of(self, PlantPlan(lots=(), purchases=self.ordered))


def with_frozen(instance: PlantInstance, past: PlantPlan, through: str) -> PlantInstance:
    """Return the instance with the lots and purchases of `past` frozen up to the period `through`.

    An instance that is already frozen further keeps its own lots.
    """
    if instance.first_open <= instance.numbers.periods[through]:
        settings = dict(instance.settings) | {"frozen_through": through}
        frozen = [dict(lot) | {"quantity": counted(lot.quantity, 1.0)} for lot in past.lots]
        instance = instance.model_copy(update={"settings": settings, "frozen": frozen})
    return with_frozen_purchases(instance, past, through)


def with_frozen_purchases(instance: PlantInstance, past: PlantPlan, through: str) -> PlantInstance:
    """Return the instance in which the purchases of `past` are all that is ordered until then."""
    if not instance.suppliers:
        return instance
    tables = {name: getattr(instance, name) for name in PlantInstance.model_fields}
    kept = _WithFrozenPurchases(**tables, ordered=past.purchases, ordered_through=through)
    return kept._set_notes(instance._notes)


def may_discard(instance: PlantInstance) -> bool:
    """Return whether any item may be thrown away, which is a choice in frozen periods too."""
    return bool(instance.whole.items.may_be_discarded.any())

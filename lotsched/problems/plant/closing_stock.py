"""The stock with which the next horizon begins: by the plan's books, or as it was counted."""

import datetime
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lotsched.problems.dates import DAY, as_moment, as_text
from lotsched.problems.notes import listing
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.replay import Stocks
from lotsched.problems.plant.tables import Item, StockOnHand
from lotsched.problems.remedies import figure
from lotsched.problems.rolling import Values, left_over
from lotsched.problems.rounding import MARGIN, NOISE, without_noise

NEVER = datetime.datetime.max  # the expiry of what does not expire

Layers = dict[datetime.datetime, float]  # an item's stock by its expiry


class ClosingStock(NamedTuple):
    """The stocks after the periods that are gone."""

    undated: list[float]  # by item
    dated: list[Values]  # the rows of the table `stock`
    owed: list[float]  # by item
    notes: list[str]


def closing_stock(
    instance: PlantInstance, stocks: Stocks, now: int, counts: Sequence[StockOnHand] | None
) -> ClosingStock:
    """Return the stocks before period `now`. An item that has rows in `counts` has those.

    With counts, what the books lack of a component for its lots is taken for an error in them.
    What they lack for sales is still owed.
    """
    items = instance.whole.items
    given = _by_item(instance.stock)
    counted = _by_item(counts or ())
    closing = ClosingStock([], [], [], [])
    books = []
    for i, item in enumerate(instance.items):
        slack = stocks.slack[i, now - 1]
        books.append(left_over(stocks.stock[i, now - 1], items.demand[i, now:], slack))
        owed = left_over(stocks.short[i, now - 1], np.zeros(0), slack)
        layers = {NEVER: books[i]}
        is_dated = item.shelf_days is not None or any(row.expires for row in given[item.item])
        if is_dated and instance.numbers.timeline:
            layers = _by_the_books(instance, stocks, i, given[item.item], books[i], now)
        if own := counted[item.item]:
            layers = _as_counted(instance, item, layers, own, now, is_dated)
        if counts is not None:
            owed = min(owed, float(items.demand[i, :now].sum()))
        is_dated = is_dated or any(row.expires for row in own)
        closing.undated.append(0.0 if is_dated else without_noise(sum(layers.values())))
        closing.dated.extend(_rows(item, layers) if is_dated else ())
        closing.owed.append(owed)
    if counts is not None:
        closing.notes.extend(_counts_in_words(instance, books, counted))
        short = np.flatnonzero(np.array(closing.owed) * ~items.may_be_late).tolist()
        if named := [f"{figure(closing.owed[i])} of {instance.items[i].item}" for i in short]:
            closing.notes.append(
                f"The plan's lots fall short by {listing(named)}, which stays owed."
            )
    return closing


def _by_item(rows: Sequence[StockOnHand]) -> defaultdict[str, list[StockOnHand]]:
    by_item = defaultdict(list)
    for row in rows:
        by_item[row.item].append(row)
    return by_item


def _rows(item: Item, layers: Layers) -> Iterator[Values]:
    for expiry, quantity in sorted(layers.items(), reverse=True):
        if quantity > NOISE * sum(layers.values()):
            expires = None if expiry == NEVER else as_text(expiry)
            yield {"item": item.item, "quantity": without_noise(quantity), "expires": expires}


def _by_the_books(
    instance: PlantInstance,
    stocks: Stocks,
    i: int,
    given: Sequence[StockOnHand],
    on_hand: float,
    now: int,
) -> Layers:
    """Return what is left of an item: what expires last, since the rest went first."""
    item = instance.items[i]
    layers = defaultdict[datetime.datetime, float](float)
    undated = _expiry(instance, item, -1)
    layers[undated] += item.initial_stock
    for row in given:
        layers[as_moment(row.expires) if row.expires else undated] += row.quantity
    for t in range(now):
        layers[_expiry(instance, item, t)] += stocks.arrivals[i, t]
    return _first_of(sorted(layers.items(), reverse=True), on_hand)


def _first_of(layers: Sequence[tuple[datetime.datetime, float]], quantity: float) -> Layers:
    """Return the first layers, up to a quantity in all."""
    taken = {}
    left = quantity
    for expiry, size in layers:
        if (part := min(left, size)) > NOISE * quantity:
            taken[expiry] = part
            left -= part
    return taken


def _as_counted(
    instance: PlantInstance,
    item: Item,
    books: Layers,
    rows: Sequence[StockOnHand],
    now: int,
    is_dated: bool,
) -> Layers:
    """Return an item's counted stock. What has no date of its own gets its age from the books.

    In doubt it is the older: what is missing was the newest, and a surplus is as old as the oldest.
    """
    undated = sum(row.quantity for row in rows if not row.expires)
    layers = defaultdict(float, _first_of(sorted(books.items()), undated))
    newest = _expiry(instance, item, now - 1) if is_dated and instance.numbers.timeline else NEVER
    layers[min(layers, default=newest)] += max(0.0, undated - sum(layers.values()))
    for row in (row for row in rows if row.expires):
        layers[as_moment(row.expires or "")] += row.quantity
    return layers


def _counts_in_words(
    instance: PlantInstance, books: Sequence[float], counted: dict[str, list[StockOnHand]]
) -> Iterator[str]:
    differences = []
    uncounted = []
    for item, expected in zip(instance.items, books, strict=True):
        found = sum(row.quantity for row in counted[item.item])
        if not counted[item.item]:
            uncounted += [item.item] * bool(expected)
        elif abs(found - expected) > MARGIN * max(found, expected):
            words = f"{item.item} ({figure(found)}, not {figure(expected)})"
            differences.append((-abs(found - expected) / max(found, expected), words))
    if differences:
        named = listing(words for _, words in sorted(differences))
        yield f"The counted stock differs from the plan's, and is taken: {named}."
    if uncounted:
        yield f"The count has no row for {listing(uncounted)}, so that stock is the plan's."


def _expiry(instance: PlantInstance, item: Item, arrival: int) -> datetime.datetime:
    """Return the last moment at which an arrival is good. Initial stock has the arrival -1."""
    assert instance.numbers.timeline is not None
    edges = instance.numbers.timeline.edges
    if item.shelf_days is not None:
        start = edges[max(0, arrival)]
        return start + item.shelf_days * DAY if item.shelf_days < (NEVER - start).days else NEVER
    if item.shelf_life is None:
        return NEVER
    beyond = arrival + item.shelf_life + 1 - len(edges)  # in periods after the horizon
    if beyond <= 0:
        return edges[arrival + item.shelf_life]
    length = edges[-1] - edges[-2]
    return edges[-1] + beyond * length if beyond < (NEVER - edges[-1]) / length else NEVER

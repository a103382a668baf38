"""The factory that is left after some periods, and the one in which they are frozen."""

from collections import defaultdict

import numpy as np

from lotsched.problems.notes import listing
from lotsched.problems.plant.checker import replay
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.plan import PlantPlan
from lotsched.problems.plant.replay import Work
from lotsched.problems.rolling import Horizon, Values, left_over
from lotsched.problems.rounding import without_noise


def rest_of(instance: PlantInstance, past: PlantPlan, horizon: Horizon) -> tuple[Values, list[str]]:
    (work, stocks), now, items = replay(instance, past), len(horizon.gone), instance.whole.items
    scale = items.initial_stock + (stocks.arrivals + stocks.used + items.demand)[:, :now].sum(
        axis=1
    )
    rows = [
        dict(row)
        | {"initial_stock": left_over(stocks.stock[i, now - 1], items.demand[i, now:], scale[i])}
        | {"initial_backlog": left_over(stocks.short[i, now - 1], np.zeros(0), scale[i])}
        for i, row in enumerate(instance.items)
    ]
    is_older = stocks.stock[:, now - 1] - stocks.arrivals[:, now - 1] > stocks.slack[:, now - 1]
    aged = [
        row.item
        for row, old in zip(instance.items, is_older, strict=True)
        if old and row.shelf_life
    ]
    notes = []
    if aged:
        notes.append(
            f"Some stock of {listing(aged)} arrived before period {horizon.gone[-1]}, and now "
            "counts as having arrived in it. So its shelf life ends later than it truly does."
        )
    if not horizon.kept and (stocks.short[:, -1] > stocks.slack[:, -1]).any():
        notes.append(
            "What the old plan lost for being late at its end is still owed, as initial_backlog."
        )
    is_still_frozen = instance.first_open > now
    return {
        "settings": dict(instance.settings) | ({} if is_still_frozen else {"frozen_through": None}),
        "periods": horizon.extended(instance.periods),
        "items": rows,
        "lines": _lines(instance, work, now),
        "calendar": horizon.extended(instance.calendar),
        "demand": horizon.remaining(instance.demand),
        "receipts": _receipts(instance, past, horizon, notes),
        "frozen": horizon.remaining(instance.frozen),
    }, notes


def _lines(instance: PlantInstance, work: Work, now: int) -> list[Values]:
    routes, rows = instance.numbers.route_rows, []
    for row, state in zip(instance.lines, work.final_state[:, now - 1], strict=True):
        item = routes[state].item if state < len(routes) else row.initial_item
        rows.append(dict(row) | {"initial_item": item if instance.settings.carry_over else None})
    return rows


def _receipts(
    instance: PlantInstance, past: PlantPlan, horizon: Horizon, notes: list[str]
) -> list[Values]:
    """With the lots that are still on their way."""
    names, periods = instance.numbers, [*horizon.gone, *horizon.kept, *horizon.added]
    coming, beyond = defaultdict[tuple[str, str], float](float), {}
    for row in horizon.remaining(instance.receipts):
        coming[row["item"], row["period"]] += row["quantity"]
    for lot in (lot for lot in past.lots if lot.quantity > 0):
        arrival = names.periods[lot.period] + instance.items[names.items[lot.item]].lead_time
        if arrival >= len(periods):
            beyond[lot.item] = True
        elif arrival >= len(horizon.gone):
            coming[lot.item, periods[arrival]] += lot.quantity
    if beyond:
        notes.append(f"Lots of {listing(beyond)} arrive after the last period, and are left out.")
    return [{"item": i, "period": t, "quantity": without_noise(q)} for (i, t), q in coming.items()]


def with_frozen(instance: PlantInstance, past: PlantPlan, through: str) -> PlantInstance:
    """The instance's own frozen lots after `through` stay."""
    periods = instance.numbers.periods
    if instance.first_open > periods[through]:
        return instance
    settings = dict(instance.settings) | {"frozen_through": through}
    return instance.model_copy(
        update={"settings": settings, "frozen": [dict(lot) for lot in past.lots]}
    )

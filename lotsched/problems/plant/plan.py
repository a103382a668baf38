"""A factory's plan, and its conversion to and from jobs, which are lots by number."""

from collections import Counter
from collections.abc import Iterable
from typing import Annotated

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.problems.base import Plan, PlanRow
from lotsched.problems.fields import Count, Name, Number, RefersTo
from lotsched.problems.lots import LotColumns
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.replay import Job
from lotsched.problems.plant.tables import ItemName, LineName, PeriodName
from lotsched.problems.rounding import counted, without_noise

LOTS = LotColumns(("item",), ("line",))


class Lot(PlanRow):
    """A quantity of an item that a line makes in a period, at a position in its sequence."""

    key = ("period", "line", "position")
    period: PeriodName
    line: LineName
    position: Count
    item: ItemName
    quantity: Number


class Purchase(PlanRow):
    """A quantity of an item that is ordered from a supplier in a period."""

    key = ("period", "item", "supplier")
    period: PeriodName
    item: ItemName
    supplier: Annotated[Name, RefersTo("suppliers", "supplier")]
    quantity: Number


class Disposal(PlanRow):
    """A quantity of an item that is thrown away at a period's end, or more if it must be."""

    key = ("period", "item")
    period: PeriodName
    item: ItemName
    quantity: Number


class PlantPlan(Plan):
    """The lots, purchases and disposals of all periods. Setups and stocks follow from them."""

    problem = "plant"

    lots: tuple[Lot, ...]
    purchases: tuple[Purchase, ...] = ()
    disposals: tuple[Disposal, ...] = ()

    _once_ignored = ("purchases", "disposals")


def plan_of(
    instance: PlantInstance,
    open_jobs: Iterable[Job],
    bought: Floats | None = None,
    disposals: Floats | None = None,
) -> PlantPlan:
    """Return the plan that consists of what is frozen and these decisions.

    Args:
        instance: The factory.
        open_jobs: The lots, measured by their yield as in `instance.arrays`.
        bought: The purchases, by offer and the period of the order.
        disposals: What is thrown away, by item and period.
    """
    names = instance.numbers
    placed = Counter[tuple[int, str]]()
    periods = list(names.periods)
    line_of = instance.whole.routes.line.tolist()
    jobs = [*instance.frozen_jobs.values()]
    output = instance.whole.routes.output.tolist()
    jobs += (Job(t, r, without_noise(quantity / output[r])) for t, r, quantity in open_jobs)
    lots = []
    for t, r, quantity in sorted(jobs, key=lambda job: (job.period, line_of[job.route])):
        route = names.route_rows[r]
        placed[t, route.line] += 1
        where = {"period": periods[t], "line": route.line, "position": placed[t, route.line]}
        lots.append(Lot.model_construct(None, **where, item=route.item, quantity=quantity))
    offers = names.offer_rows
    purchases = [
        Purchase(period=periods[t], item=offers[s].item, supplier=offers[s].supplier, quantity=q)
        for t, s, q in sorted(
            [*_entries(instance.frozen_purchases), *_entries(bought)],
            key=lambda entry: (entry[0], offers[entry[1]].supplier, entry[1]),
        )
    ]
    thrown = [
        Disposal(period=periods[t], item=instance.items[i].item, quantity=q)
        for t, i, q in _entries(disposals)
    ]
    return PlantPlan(lots=tuple(lots), purchases=tuple(purchases), disposals=tuple(thrown))


def _entries(amounts: Floats | None) -> list[tuple[int, int, float]]:
    """Return the period, row and amount of each positive entry, in time order."""
    if amounts is None:
        return []
    return [(t, k, without_noise(amounts[k, t])) for t, k in np.argwhere(amounts.T > 0).tolist()]


def bought_of(instance: PlantInstance, plan: PlantPlan) -> Floats:
    """Return the plan's purchases by offer and period, without those that nobody offers."""
    names = instance.numbers
    bought = np.zeros(instance.whole.offers.arrival.shape)
    for row in plan.purchases:
        if (s := names.offers.get((row.item, row.supplier))) is not None:
            bought[s, names.periods[row.period]] = counted(row.quantity, 1.0)
    return bought


def open_purchases_of(instance: PlantInstance, plan: PlantPlan) -> Floats:
    """Return the purchases that are not frozen, with those that arrive together merged.

    That is as good, and so is leaving out those that arrive after the horizon.
    """
    offers = instance.arrays.offers
    bought = bought_of(instance, plan)
    bought[:, : instance.first_open_to_orders] = 0.0
    s, t = np.nonzero(bought * (offers.arrival < instance.arrays.period_count))
    merged = np.zeros(bought.shape)
    np.add.at(merged, (s, offers.ordered_in[s, offers.arrival[s, t]]), bought[s, t])
    return merged


def disposals_of(instance: PlantInstance, plan: PlantPlan) -> Floats | None:
    """Return the plan's disposals by item and period, or None if it has none."""
    if not plan.disposals:
        return None
    names = instance.numbers
    amounts = np.zeros(instance.whole.items.demand.shape)
    for row in plan.disposals:
        amounts[names.items[row.item], names.periods[row.period]] = counted(row.quantity, 1.0)
    return amounts


def jobs_of(instance: PlantInstance, plan: PlantPlan) -> list[Job]:
    """Return the plan's lots as jobs, without those that have no route."""
    names = instance.numbers
    return [
        Job(names.periods[lot.period], names.routes[lot.item, lot.line], counted(lot.quantity, 1.0))
        for lot in sorted(plan.lots, key=lambda lot: lot.position)
        if (lot.item, lot.line) in names.routes
    ]


def open_jobs_of(instance: PlantInstance, plan: PlantPlan) -> list[Job]:
    """Return the jobs of the open periods, with at most one for a route and period.

    They are measured by their yield. Two lots are merged in the place of the later one, which is
    as good: together they need no more batches, and so keep the minimum for each.
    """
    output = instance.whole.routes.output.tolist()
    first_open = instance.first_open
    merged = dict[tuple[int, int], float]()
    for t, r, quantity in jobs_of(instance, plan):
        if t >= first_open:
            merged[t, r] = merged.pop((t, r), 0.0) + quantity * output[r]
    return [Job(t, r, quantity) for (t, r), quantity in merged.items()]

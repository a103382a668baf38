"""A factory's orders, purchases and waste under a plan, in dates where the periods have them."""

from typing import NamedTuple

import numpy as np

from lotsched.problems.dates import DAY
from lotsched.problems.notes import listing
from lotsched.problems.plant.deliveries import in_serving_order, order_outcomes
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.period_dates import PeriodDates
from lotsched.problems.plant.plan import PlantPlan, bought_of
from lotsched.problems.plant.replay import Stocks, purchase_costs
from lotsched.problems.result import OrderOutcome
from lotsched.reports.parts import Section, Table, amount, order_table
from lotsched.reports.view import Concern

WEEK = 7 * DAY


class Topic(NamedTuple):
    """One subject of a report: what needs attention, under a title, and a table of all of it."""

    sheet: str
    title: str
    concerns: list[Concern]
    section: Section


def topics(instance: PlantInstance, plan: PlantPlan, stocks: Stocks) -> list[Topic]:
    """Return the late orders, the purchases and the waste, as far as the factory has them."""
    when = PeriodDates(instance)
    found = []
    if instance.orders:
        found.append(_orders(instance, plan, when))
    if instance.suppliers:
        found.append(_purchases(instance, plan, when))
    if instance.whole.items.may_be_discarded.any():
        found.append(_waste(instance, stocks, when))
    return found


def _order_in_words(each: OrderOutcome, when: PeriodDates) -> str:
    """Say what is late of an order, and when it is complete."""
    whose = f" for {each.customer}" if each.customer else ""
    outcome = f"{amount(each.lost)} never delivered"
    if each.promised is not None:
        outcome = f"complete by {when.spoken(each.promised)}"
    late = f"{amount(each.late)} of {amount(each.quantity)} late"
    return f"{each.item}{whose}: {late}, due {when.spoken(each.due)}, {outcome}"


def _orders(instance: PlantInstance, plan: PlantPlan, when: PeriodDates) -> Topic:
    names = instance.numbers

    def lateness(pair: tuple[int, OrderOutcome]) -> float:
        due, each = pair
        until = len(instance.periods) if each.period is None else names.periods[each.period]
        return float(each.late * instance.whole.cost_weight[due:until].sum())

    every = order_outcomes(instance, plan)
    pairs = zip((due for due, _ in in_serving_order(instance)), every, strict=True)
    late = [
        Concern(each.order, _order_in_words(each, when), item=names.items[each.item], period=due)
        for due, each in sorted(pairs, key=lateness, reverse=True)
        if each.late
    ]
    caption = (
        "The late ones come first. An order is on time if it is complete by the end of the period "
        "in which it is due. One that needs a lot of that period is promised for its last working "
        "day."
    )
    table = order_table(sorted(every, key=lambda each: not each.late))
    return Topic("deliveries", "late orders", late, Section("Orders", caption, table=table))


def _purchases(instance: PlantInstance, plan: PlantPlan, when: PeriodDates) -> Topic:
    offers = instance.whole.offers
    bought = bought_of(instance, plan)
    costs = purchase_costs(instance.whole, bought)
    names = instance.numbers
    soon = 1  # the periods whose purchases need attention now
    title = f"to buy in {when.start(0)}"
    if when.timeline:
        edges = when.timeline.edges
        soon = sum(edge - edges[0] < WEEK for edge in edges[:-1])
        title = f"to buy in the week from {when.spoken(when.start(0))}"
    rows = []
    now = []
    for t, s in sorted(
        np.argwhere(bought.T).tolist(), key=lambda at: (at[0], names.offer_rows[at[1]].supplier)
    ):
        offer = names.offer_rows[s]
        is_in_time = offers.arrival[s, t] < len(instance.periods)
        arrival = when.start(offers.arrival[s, t]) if is_in_time else "after the last period"
        quantity = amount(bought[s, t])
        rows.append(
            (when.start(t), offer.supplier, offer.item, quantity, arrival, amount(costs[s, t]))
        )
        if t < soon:
            words = f"{quantity} from {offer.supplier}: order {when.spoken(when.start(t))}"
            words += f", for {when.spoken(arrival)}" if is_in_time else f", arrives {arrival}"
            now.append(Concern(offer.item, words, item=int(offers.item[s]), period=t))
    header = ("order", "supplier", "item", "quantity", "in stock", "cost")
    caption = "What to order when. A purchase is in stock from the start of a period."
    return Topic(
        "buying",
        title,
        now,
        Section("Purchases", caption, table=Table(header, rows, numeric=(3, 5))),
    )


def _waste(instance: PlantInstance, stocks: Stocks, when: PeriodDates) -> Topic:
    discarded = stocks.discarded * (stocks.discarded > stocks.slack)
    items = instance.whole.items
    costs = np.where(items.may_be_discarded, items.disposal_cost, 0.0)[:, None] * discarded
    concerns = []
    for i in np.argsort(-costs.sum(axis=1), kind="stable").tolist():
        if days := [when.spoken(when.end(t)) for t in np.flatnonzero(discarded[i]).tolist()]:
            total = f"{amount(discarded[i].sum())}, costing {amount(costs[i].sum())}"
            words = f"{total}: {listing(days, 3)}"
            concerns.append(
                Concern(
                    instance.items[i].item,
                    words,
                    item=i,
                    period=int(discarded[i].astype(bool).argmax()),
                )
            )
    rows = [
        (when.end(t), instance.items[i].item, amount(discarded[i, t]), amount(costs[i, t]))
        for t, i in np.argwhere(discarded.T).tolist()
    ]
    table = Table(("thrown away", "item", "quantity", "cost"), rows, numeric=(2, 3))
    caption = "What expires, exceeds its limit, or costs more to hold. It goes at a period's end."
    return Topic("waste", "thrown away", concerns, Section("Waste", caption, table=table))

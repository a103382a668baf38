"""What each item must supply over time, with all that is needed of it for the items above."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Floats, Ints
from lotsched.problems.plant.factory import Factory


class Echelons(NamedTuple):
    """Amounts are by item and period, and count from the start.

    An item's supply is what has arrived of its lots, plus what it is spared by lost sales, its own
    or those of the items that it goes into. Supply falls behind `need` only by backlog, likewise.
    """

    need: Floats  # negative while stock and receipts last
    # For each item: how many of it one unit of an item that may be short takes, by that item and
    # by how many periods earlier it is needed. An item that may be short has itself.
    feeds: list[dict[tuple[int, int], float]]


def later(periods: int, lead: int) -> Ints:
    return (np.arange(periods) + lead).clip(max=periods - 1)


def echelons(factory: Factory) -> Echelons:
    items = factory.items
    need = (items.demand - items.receipts).cumsum(axis=1) - items.initial_stock[:, None]
    need[abs(need) < 1e-12 * items.demand.cumsum(axis=1)] = 0.0
    feeds = [defaultdict[tuple[int, int], float](float) for _ in need]
    may_be_short = (items.may_be_late | items.may_be_lost) & (items.least_stock == 0)
    for i in factory.parents_first():
        if may_be_short[i]:
            feeds[i][i, 0] = 1
        lead = int(items.lead_time[i])
        for component, quantity in factory.components_of(i):
            need[component] += quantity * need[i, later(factory.period_count, lead)].clip(min=0)
            for (top, ahead), each in feeds[i].items():
                feeds[component][top, ahead + lead] += quantity * each
    return Echelons(need, [dict(each) for each in feeds])

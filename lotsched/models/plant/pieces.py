"""An item's cumulative supply, cut into pieces wherever its cost bends."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.problems.plant.echelons import Echelons, echelons
from lotsched.problems.plant.factory import Factory

SHORTEST_REACH, LONGEST_REACH = 3, 12  # periods
DUST = 1e-9  # of all that is needed: a smaller piece is left out


class Piece(NamedTuple):
    item: int
    number: int  # among the item's
    low: float
    high: float
    wanted: int  # the first period whose safety stock has it
    due: int  # the first period that needs it; past the last if none does
    window: range  # the arrivals in which it is told which lot supplies it


def pieces_of(factory: Factory) -> tuple[Echelons, list[Piece]]:
    items, periods, demands, pieces = factory.items, factory.period_count, echelons(factory), []
    for i, need in enumerate(demands.need):
        if not factory.routes_of(i):
            continue
        wanted = need + items.safety_stock[i]
        firm = need + items.least_stock[i]
        cuts = np.unique(np.concatenate([[0.0], firm, wanted]).clip(min=0))
        before, after = _reach(factory, i, need)
        may_be_late = any(items.may_be_late[top] for top, _ in demands.feeds[i])
        earliest = factory.first_open + int(items.lead_time[i])
        for number, (low, high) in enumerate(pairwise(cuts)):
            if high - low > DUST * cuts[-1]:
                first, due = (
                    int(np.append(each >= high, True).argmax()) for each in (wanted, firm)
                )
                end = min(periods, min(due, first + 2 * before) + 1 + after * may_be_late)
                window = range(first - before if first - before > earliest else 0, end)
                pieces.append(Piece(i, number, float(low), float(high), first, due, window))
    return demands, pieces


def _reach(factory: Factory, i: int, need: Floats) -> tuple[int, int]:
    """How far before and after its date a piece may well be made, by the economic lot."""
    items = factory.items
    setup = max(_mean_setup_cost(factory, r) for r in factory.routes_of(i))
    added = items.holding_cost[i] - sum(
        q * items.holding_cost[c] for c, q in factory.components_of(i)
    )
    holding = max(added, 0.2 * items.holding_cost[i]) * max(need[-1], 0.0) / len(need)
    cover = np.sqrt(2 * setup / holding) if holding else np.inf
    before = int(np.clip(1.5 * cover + 1, SHORTEST_REACH, LONGEST_REACH))
    share = (
        items.holding_cost[i] / max(items.backlog_cost[i], 1e-300) if items.may_be_late[i] else 1
    )
    return before, int(np.clip(before * share + 1, 2, before))


def _mean_setup_cost(factory: Factory, r: int) -> float:
    routes, k = factory.routes, factory.routes.line[r]
    states = [*factory.routes_on(k), factory.lines.blank_state[k]]
    return float(routes.change_cost[states, routes.slot[r]].mean())

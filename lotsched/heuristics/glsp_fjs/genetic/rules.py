"""Section 3.3: planning jobs by a random mix of rules, for the first population and mutation."""

from bisect import bisect
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import TypeVar

import numpy as np

from lotsched.core.arrays import Bools
from lotsched.heuristics.drawing import Rng
from lotsched.heuristics.glsp_fjs.genetic.quantities import needed_by, size_at_random
from lotsched.heuristics.glsp_fjs.genetic.shifting import mend_order
from lotsched.heuristics.glsp_fjs.layout import Layout
from lotsched.problems.glsp_fjs.shop import NONE, Shop

Choice = TypeVar("Choice")

PERIOD_RULES = ("random", "setup-based", "stock-based")
ORDER_RULES = ("random", "most setups remaining")
MACHINE_RULES = ("random", "earliest free", "shortest setup")


def plan_jobs(shop: Shop, layout: Layout, jobs: Bools, rng: Rng, lot_for_lot: float = 0) -> None:
    """Plan `jobs` afresh. The lots of other jobs keep their machines and their order.

    `lot_for_lot` is the chance that an operation is made just when it is needed, without a draw.
    """
    is_new = jobs[shop.job]
    for o in np.flatnonzero(is_new)[::-1].tolist():
        needed = needed_by(shop, layout, o)
        if rng.random() < lot_for_lot:
            layout.made_before[1:, o] = needed
            continue
        has_demand = [
            after > before for before, after in pairwise([layout.made_before[0, o], *needed])
        ]
        periods = draw_periods(_any_of(PERIOD_RULES, rng), has_demand, rng)
        size_at_random(shop, layout, o, periods, rng)
    has_lot = is_new & (np.diff(layout.made_before, axis=0) > 0)
    order_rule = _any_of(ORDER_RULES, rng)
    for t in range(len(shop.length)):
        kept = [o for o in layout.lots(t) if not is_new[o]]
        new = order_lots(order_rule, has_lot[t:], rng)
        takes_new = rng.permutation(len(kept) + len(new)) < len(new)
        layout.set_lots(t, [new.pop(0) if is_turn else kept.pop(0) for is_turn in takes_new])
    layout.machine[:, is_new] = NONE
    mend_order(shop, layout)
    assign_machines(_any_of(MACHINE_RULES, rng), shop, layout, rng)


def _any_of(choices: Sequence[Choice], rng: Rng) -> Choice:
    return choices[int(rng.random() * len(choices))]


def period_weight(rule: str, has_demand: Sequence[bool], t1: int, t2: int) -> float:
    """How much the rule favours t2 as the next production period after t1."""
    if rule == "setup-based":
        return t2 - t1 - 1  # (29) and (30)
    if rule == "stock-based":  # (31) and (32)
        free = sum(t - t1 + 1 for t in range(t1, t2) if t < 0 or not has_demand[t])
        return free / ((t2 - t1) * (t2 - t1 + 1) / 2)
    return 1


def draw_periods(rule: str, has_demand: Sequence[bool], rng: Rng) -> list[int]:
    """The first comes no later than the first demand; drawing the horizon's end stops."""
    periods: list[int] = []
    t1, latest = -1, has_demand.index(True) if True in has_demand else -1
    while t1 < latest:
        choices = range(t1 + 1, latest + 1)
        weights = list(accumulate(period_weight(rule, has_demand, t1, t2) for t2 in choices))
        t1 = choices[bisect(weights, rng.random() * weights[-1]) if weights[-1] else 0]
        periods.append(t1)
        latest = len(has_demand)
    return periods[:-1]


def order_lots(rule: str, has_lot: Bools, rng: Rng) -> list[int]:
    """The operations with a lot in the first of the remaining periods in `has_lot`."""
    operations: list[int] = rng.permutation(np.flatnonzero(has_lot[0])).tolist()
    if rule == "most setups remaining":
        remaining = has_lot.sum(axis=0)
        operations.sort(key=lambda o: -remaining[o])
    return operations


def assign_machines(rule: str, shop: Shop, layout: Layout, rng: Rng) -> None:
    """Give each lot without a machine one that has a free position, as long as there is one."""
    machines = range(shop.can_run.shape[1])
    routes = [np.flatnonzero(row).tolist() for row in shop.can_run]
    quantity = (np.diff(layout.made_before, axis=0) * shop.units).tolist()
    set_for = shop.initial_operation.tolist()
    for t, machine in enumerate(layout.machine.tolist()):
        lots, free = [machine.count(m) for m in machines], [0.0 for _ in machines]
        end: dict[int, float] = {}
        for o in layout.lots(t):
            if (m := machine[o]) == NONE:
                choices = [m for m in routes[o] if lots[m] < shop.max_lots] or routes[o]
                scores = [0.0] * len(choices)
                if rule == "earliest free":
                    scores = [free[m] for m in choices]
                elif rule == "shortest setup":
                    scores = [shop.setup_time[m, set_for[m], o] for m in choices]
                best = [m for m, score in zip(choices, scores, strict=True) if score == min(scores)]
                layout.machine[t, o] = m = _any_of(best, rng)
                lots[m] += 1
            source = shop.upstream[o]
            waits = source in end and layout.made_before[t + 1, o] > layout.made_before[t, source]
            duration = shop.setup_time[m, set_for[m], o] + shop.unit_time[o, m] * quantity[t][o]
            end[o] = free[m] = max(free[m], end[source] if waits else 0.0) + duration
            set_for[m] = o

"""Each operation's cheapest lots on its own, when keeping a machine set up has a price."""

from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Bools, Floats, Ints
from lotsched.problems.glsp_fjs.shop import NONE


class Lots(NamedTuple):
    cost: float
    made: Floats  # [period, operation, route]
    holds: Floats  # [period, operation, route]: the setups that are kept as the period begins


class _Ways(NamedTuple):
    """The cheapest way to be ready for a lot, by [period, operation, route]."""

    cost: Floats
    last_period: Ints  # of the lot before; NONE for a first lot
    last_route: Ints
    set_since: Ints


def cheapest_lots(unit_cost: Floats, setup_cost: Floats, hold_price: Floats, due: Floats) -> Lots:
    """Wagner and Whitin's recursion, for all operations at once.

    `due[t]` is the demand before period t, and has a last row for all of it. `setup_cost` is by
    operation and route, and infinite where there is no route.
    """
    periods, held = len(unit_cost), hold_price.cumsum(axis=0)
    ways = _Ways(np.zeros(held.shape), *(np.zeros(held.shape, dtype=np.int64) for _ in range(3)))

    def up_to(t: int) -> Floats:
        """By the period and route of the last lot, the cost of all demand before period t."""
        costs: Floats = ways.cost[:t] + unit_cost[:t] * (due[t] - due[:t])[..., None]
        return costs

    for t in range(periods):
        _choose_ways(ways, t, up_to(t), setup_cost, held, due[t] == 0)
    totals = up_to(periods).transpose(1, 0, 2).reshape(len(setup_cost), -1)
    period, route = np.divmod(totals.argmin(axis=1), setup_cost.shape[1])
    is_needed = due[-1] > 0
    made, holds = _trace_back(ways, np.where(is_needed, period, NONE), route, due)
    return Lots(float(totals.min(axis=1)[is_needed].sum()), made, holds)


def _choose_ways(
    ways: _Ways, t: int, before: Floats, setup_cost: Floats, held: Floats, can_be_first: Bools
) -> None:
    operations, routes = np.arange(len(setup_cost))[:, None], np.arange(setup_cost.shape[1])
    ways.cost[t] = np.where(can_be_first[:, None], setup_cost, np.inf)
    ways.last_period[t], ways.set_since[t] = NONE, t
    if t == 0:
        return
    any_route, best_route = before.min(axis=2, keepdims=True), before.argmin(axis=2)

    def consider(costs: Floats, *, is_same_route: bool, kept_longer: int | None) -> None:
        period, cost = costs.argmin(axis=0), costs.min(axis=0)
        route = routes if is_same_route else best_route[period, operations]
        since = t if kept_longer is None else period - kept_longer
        is_better = (cost < ways.cost[t]) & np.isfinite(setup_cost)
        for column, value in zip(ways, (cost, period, route, since), strict=True):
            np.copyto(column[t], value, where=is_better)

    consider(any_route + setup_cost, is_same_route=False, kept_longer=None)
    consider(before + held[t] - held[:t], is_same_route=True, kept_longer=0)
    # A setup that is kept during a lot on another machine was made a period before it, at least.
    elsewhere = np.full(before.shape, np.inf)
    elsewhere[1:] = any_route[1:] + held[t] - held[: t - 1]
    consider(elsewhere, is_same_route=False, kept_longer=1)


def _trace_back(ways: _Ways, period: Ints, route: Ints, due: Floats) -> tuple[Floats, Floats]:
    made, changes = np.zeros(ways.cost.shape), np.zeros((len(due), *ways.cost.shape[1:]))
    made_later_from = due[-1].copy()
    for t in reversed(range(len(made))):
        o = np.flatnonzero(period == t)
        lot = t, o, route[o]
        made[lot], made_later_from[o] = made_later_from[o] - due[t, o], due[t, o]
        changes[ways.set_since[lot] + 1, o, route[o]] += 1
        changes[t + 1, o, route[o]] -= 1
        period[o], route[o] = ways.last_period[lot], ways.last_route[lot]
    return made, changes.cumsum(axis=0)[:-1]

"""A lower bound at once and at any size, though a weak one."""

import numpy as np

from lotsched.problems.glsp_fjs.shop import NONE, Shop


def cheapest_paths_bound(shop: Shop) -> float:
    """One setup for each operation, and each unit on its cheapest way with time unlimited."""
    setups = np.where(shop.can_run, shop.setup_cost, np.inf).min(axis=1) @ (shop.need > 0)
    run_cost = np.where(shop.can_run, shop.unit_time * shop.run_cost[:, None, :], np.inf).min(
        axis=2
    )
    # The least cost of having a finished unit's worth of each operation in each period.
    reach = np.zeros(shop.holding_cost.shape)
    for t, o in np.ndindex(reach.shape):
        made_now = shop.units[o] * run_cost[t, o]
        made_now += reach[t, shop.upstream[o]] if shop.upstream[o] != NONE else 0.0
        held = reach[t - 1, o] + shop.units[o] * shop.holding_cost[t - 1, o] if t else np.inf
        reach[t, o] = min(made_now, held)
    unstarted = (shop.due - shop.head_start[shop.first_operation[:-1]]).clip(min=0)
    demand = np.diff(unstarted, axis=0, prepend=0) if shop.head_start.any() else shop.demand
    runs = (demand * reach[:, shop.first_operation[1:] - 1]).sum()
    return float(max(0.0, setups - saved_by_initial_setups(shop)) + runs)


def saved_by_initial_setups(shop: Shop) -> float:
    """At most: a bound for machines that are set for nothing is that much too high."""
    machines = np.flatnonzero(shop.initial_operation != NONE)
    return float(shop.setup_cost[shop.initial_operation[machines], machines].sum())

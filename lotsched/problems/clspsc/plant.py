"""An instance as arrays, indexed [item], [period] or [item, period]."""

from typing import Any, NamedTuple

import numpy as np

from lotsched.core.arrays import Floats

NOTHING = -1  # in place of an item: the machine is not set for any


class Plant(NamedTuple):
    """The paper's symbols are in the comments."""

    demand: Floats  # d
    initial_stock: Floats
    unit_cost: Floats  # C
    holding_cost: Floats  # h
    setup_cost: Floats  # S
    unit_time: Floats  # a
    setup_time: Floats  # b
    capacity: Floats  # R
    carry_over: bool
    initial_item: int
    # The demand that the initial stock leaves to be made.
    net_demand: Floats
    # Capacity, but no more than a plan can use: an "unlimited" 1e12 would swamp tolerances.
    usable_time: Floats
    # The cost of making a unit and holding it to the end. A plan that meets demand costs
    # its setups + sum(lifetime_cost * quantity) + fixed_cost, so stocks need not be priced.
    lifetime_cost: Floats
    fixed_cost: float
    # For a search that is to stay near an old plan: what a lot costs for not being in it.
    move_cost: Floats

    @classmethod
    def of(cls, **data: Any) -> "Plant":
        """Build a plant from the instance's own data, and derive the rest."""
        demand, holding_cost = data["demand"], data["holding_cost"][:, None]
        uncovered = demand.cumsum(axis=1) - data["initial_stock"][:, None]
        # A stock of 0.3 against demands of 0.1 and 0.2 must not leave a crumb that needs a setup.
        net_demand = np.where(
            uncovered > 1e-12 * demand.cumsum(axis=1), np.minimum(demand, uncovered), 0.0
        )
        need_from = net_demand[:, ::-1].cumsum(axis=1)[:, ::-1]
        most_work = data["unit_time"] @ need_from + data["setup_time"].sum()
        periods_to_end = np.arange(demand.shape[1], 0, -1)
        return cls(
            **data,
            net_demand=net_demand,
            move_cost=np.zeros(demand.shape),
            usable_time=np.minimum(data["capacity"], most_work),
            lifetime_cost=data["unit_cost"] + holding_cost * periods_to_end,
            fixed_cost=-float((holding_cost * uncovered).sum()),
        )

"""About how many variables and constraints each model has, without building it."""

import numpy as np

from lotsched.problems.glsp_fjs.instance import JobShopInstance
from lotsched.problems.glsp_fjs.shop import Shop


def arcs(shop: Shop) -> int:
    """The ways for one lot to follow another on a machine."""
    on_machine = shop.can_run.sum(axis=0)
    return len(shop.length) * int(on_machine @ (on_machine - 1))


def shares(shop: Shop) -> int:
    """The machines and periods in which each operation can work for each demand."""
    periods_before_demand = np.arange(1, len(shop.length) + 1) @ (shop.demand > 0)
    return int(shop.can_run.sum(axis=1) @ periods_before_demand[shop.job])


def tight_size(instance: JobShopInstance) -> float:
    shop = instance.shop
    return 3 * arcs(shop) + 4 * shares(shop) + 20 * len(instance.routes) * len(shop.length)


def paper_size(instance: JobShopInstance) -> float:
    shop = instance.shop
    on_machine = shop.can_run.sum(axis=0).astype(float)
    positions = np.minimum(shop.max_lots, on_machine)
    pairs = positions.sum() * (6 * positions.sum() + 5 * positions @ on_machine)
    return float(len(shop.length) * (pairs + 2 * positions @ on_machine**2))

"""The amounts of cumulative supply at which an item's costs bend or its limits lie."""

import numpy as np

from lotsched.bounds.plant.single_item import Axes
from lotsched.core.arrays import Floats
from lotsched.problems.plant.echelons import Echelons
from lotsched.problems.plant.factory import Factory

ROUNDING = 1e-9  # of an item's largest amount


def axes_of(factory: Factory, demands: Echelons, largest_total: Floats) -> Axes:
    items, need = factory.items, demands.need
    may_lag = np.array([any(items.may_be_late[top] for top, _ in each) for each in demands.feeds])
    may_be_spared = np.array(
        [any(not items.may_be_late[top] for top, _ in each) for each in demands.feeds]
    )
    floor = np.where(may_lag[:, None], 0.0, need + items.least_stock[:, None])
    floor[:, -1] = np.where(items.may_be_late & ~items.may_be_lost, need[:, -1], floor[:, -1])
    ceiling = np.where(factory.is_component[:, None], np.inf, _ceiling(factory, need))
    top = largest_total + may_be_spared * _most_spared(factory, demands)
    bends = np.hstack([need, need + items.safety_stock[:, None], ceiling, top[:, None]])
    dust = ROUNDING * np.maximum(abs(need).max(axis=1), items.safety_stock)[:, None]
    cuts = [
        np.unique(np.append(0.0, own.clip(0, most))) for own, most in zip(bends, top, strict=True)
    ]
    starts = np.cumsum([0, *map(len, cuts)])
    return Axes(np.concatenate(cuts), starts, need, floor - dust, ceiling + dust)


def _most_spared(factory: Factory, demands: Echelons) -> Floats:
    """The most that lost sales can spare each item."""
    total = factory.items.demand.sum(axis=1)
    return np.array(
        [sum(q * total[top] for (top, _), q in each.items()) for each in demands.feeds], dtype=float
    )


def _ceiling(factory: Factory, need: Floats) -> Floats:
    """By the stock's limit, and since what has come by a period must be gone a shelf life later."""
    items, periods = factory.items, factory.period_count
    expiry = np.arange(periods) + items.shelf_life[:, None]
    due = np.take_along_axis(items.demand.cumsum(axis=1), expiry.clip(max=periods - 1), axis=1)
    by_life = due - items.initial_stock[:, None] - items.receipts.cumsum(axis=1)
    return np.minimum(need + items.max_stock[:, None], np.where(expiry < periods, by_life, np.inf))

"""About how many variables and constraints each model has, without building it."""

import numpy as np

from lotsched.problems.plant.instance import PlantInstance

USUAL_WINDOW = 8


def arcs(instance: PlantInstance) -> int:
    lines = instance.factory.lines
    widths = np.diff(lines.route_starts)
    return int(widths**2 @ lines.has_changeovers) * len(instance.factory.open_periods)


def textbook_size(instance: PlantInstance) -> float:
    return 2 * arcs(instance) + (9 * len(instance.routes) + 4 * len(instance.items)) * len(
        instance.periods
    )


def tight_size(instance: PlantInstance) -> float:
    factory, periods = instance.factory, len(instance.periods)
    items, routes = factory.items, factory.routes
    due = np.where(factory.is_component, periods, np.count_nonzero(items.demand, axis=1))
    pieces = (due * (1 + (items.safety_stock > items.least_stock)))[routes.item]
    tokens = 1 + (np.bincount(routes.family)[routes.family] > 1)
    per_share = 1 + tokens * (3 if factory.carry_over else 1)
    shares = float(pieces @ per_share) * min(periods, USUAL_WINDOW)
    return textbook_size(instance) + arcs(instance) + shares

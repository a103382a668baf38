"""The two rules by which the paper's heuristics choose which lot to extend."""

import math
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Extension:
    """Adding an item's next demand to its current lot."""

    setup_cost: float  # S
    holding_cost: float  # h
    holding_so_far: float  # of the demands already in the lot
    periods: int  # n: from now to that demand, both counted
    quantity: float  # d
    time: float  # a * d


Priority = Callable[[Extension], float]


def dixon_silver_priority(lot: Extension) -> float:
    """The fall in cost per period, per unit of capacity."""
    n = lot.periods
    saving = lot.setup_cost + lot.holding_so_far - lot.holding_cost * (n - 1) ** 2 * lot.quantity
    return _ratio(saving, n * (n - 1) * lot.time)


def groff_priority(lot: Extension) -> float:
    """The marginal setup saving less the marginal holding cost, per unit of capacity."""
    n = lot.periods
    saving = _ratio(2 * lot.setup_cost, lot.holding_cost) - n * (n - 1) * lot.quantity
    return _ratio(saving, lot.time)


def _ratio(numerator: float, denominator: float) -> float:
    if denominator > 0:
        return numerator / denominator
    return math.copysign(math.inf, numerator) if numerator else 0.0

"""Lower bounds on every cycle's cost. Each rests on lots of one size being cheapest to hold."""

from collections.abc import Callable

import numpy as np

from lotsched.bounds.elsp.frequency_bound import frequency_bound
from lotsched.problems.elsp.instance import ElspInstance
from lotsched.problems.elsp.machine import Machine


def independent_bound(machine: Machine) -> float:
    """Each product as if it had the machine to itself."""
    return float(machine.own_costs().sum())


def price_of_setup_time(machine: Machine) -> float:
    """The Lagrange multiplier at which the products' own cycles leave time for their setups."""

    def fits(price: float) -> bool:
        return machine.own_setup_share(price) <= machine.free_share

    if fits(0.0):
        return 0.0
    # This much would do even if setups cost nothing.
    low, high = (
        0.0,
        (np.sqrt(machine.setup_time * machine.holding / 2).sum() / machine.free_share) ** 2,
    )
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (low, middle) if fits(middle) else (middle, high)
    return float(high)


def capacity_bound(machine: Machine) -> float:
    price = price_of_setup_time(machine)
    return float(machine.own_costs(price).sum()) - price * machine.free_share


def best_bound(instance: ElspInstance, should_stop: Callable[[], bool] = lambda: False) -> float:
    machine, most = instance.machine, instance.settings.max_lots
    bound = max(independent_bound(machine), capacity_bound(machine))
    if most is None:
        return bound
    return max(bound, frequency_bound(machine, most, price_of_setup_time(machine), should_stop))

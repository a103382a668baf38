"""A lower bound that needs no LP: price each period's time and its one carry-over.

At any prices, the items' own best plans less the worth of what is available cost no more than any
real plan. The prices are improved with a deflected subgradient (the volume algorithm of Barahona
and Anbil).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from lotsched.bounds.clspsc.single_item import Prices, Table, Usage, plan_items
from lotsched.core.arrays import Bools, Floats
from lotsched.problems.clspsc.plant import Plant

MOST_STEPS = 2000
PATIENCE = 12  # steps without a better bound before the step length shrinks
SHORTEST_STEP = 1e-4
NEW_DIRECTION_WEIGHT = 0.1
STATES_PER_CALL = 2_000_000  # keeps one kernel call to some tens of milliseconds


@dataclass(frozen=True)
class Relaxation:
    """The relaxed problem, solved at one set of prices."""

    bound: float
    prices: Floats  # [2, period]: time and carry-out
    excess: Floats  # [2, period]: how much more of each the items take than there is
    ready: Bools  # [item, period]: where the items' own plans make them


def relaxations(plant: Plant, should_stop: Callable[[], bool]) -> Iterator[Relaxation]:
    """Ever better bounds, until the prices settle, the bound passes the ceiling, or a stop."""
    table = Table.empty(len(plant.capacity))
    prices = np.zeros((2, len(plant.capacity)))
    prices[1] = _dearest_period_of_an_item(plant)
    best = _relax(plant, prices, table, should_stop)
    if best is None:
        return
    yield best
    # Measure time in lots, so that both kinds of price move at a like pace.
    scale = np.array([[1 / _lot_time(plant, best) ** 2], [1.0]])
    aim = 0.05 * max(_setup_and_holding_scale(plant, best), 1e-9)
    ceiling = cost_ceiling(plant)
    direction, step, failures = best.excess, 0.1, 0
    for _ in range(MOST_STEPS):
        usable = np.where((best.prices > 0) | (direction > 0), direction, 0.0)
        length = float((scale * usable**2).sum())
        if length == 0 or step < SHORTEST_STEP or best.bound > ceiling:
            break
        prices = (best.prices + step * aim / length * scale * usable).clip(min=0)
        trial = _relax(plant, prices, table, should_stop)
        if trial is None:
            break
        if trial.bound > best.bound:
            if (scale * trial.excess * usable).sum() > 0:
                step *= 1.2
            best, failures = trial, 0
            yield best
        elif (failures := failures + 1) == PATIENCE:
            step, failures = step / 2, 0
        direction = direction + NEW_DIRECTION_WEIGHT * (trial.excess - direction)


def at_nearby_prices(
    plant: Plant,
    around: Relaxation,
    spread: float,
    rng: np.random.Generator,
    should_stop: Callable[[], bool],
) -> Iterator[Relaxation]:
    """Relaxations at random prices, which make a lot dearer or cheaper by about `spread`."""
    table = Table.empty(len(plant.capacity))
    deviation = np.array([[spread / _lot_time(plant, around)], [spread]])
    while relaxed := _relax(plant, rng.normal(around.prices, deviation), table, should_stop):
        # Prices below 0 give useful plans, but no bound.
        yield replace(relaxed, bound=-np.inf)


def cost_ceiling(plant: Plant) -> float:
    """If there is any plan, there is one that costs less than this."""
    dearest_units = plant.lifetime_cost.max(axis=1) @ plant.net_demand.sum(axis=1)
    all_setups = plant.setup_cost.sum() * len(plant.capacity)
    return 1.01 * float(dearest_units + all_setups + abs(plant.fixed_cost)) + 1.0


def _relax(
    plant: Plant, prices: Floats, table: Table, should_stop: Callable[[], bool]
) -> Relaxation | None:
    items, periods = plant.demand.shape
    used, ready = np.zeros((2, periods)), np.zeros((items, periods), dtype=np.bool_)
    batch = max(1, STATES_PER_CALL // periods**2)
    cost = 0.0
    for first in range(0, items, batch):
        if should_stop():
            return None
        end = min(items, first + batch)
        cost += plan_items(
            plant, Prices(*prices), first, end, table, Usage(used[0], used[1], ready)
        )
    available = np.stack([plant.usable_time, np.ones(periods)])
    worth = float((prices * available).sum())
    rounding = 1e-12 * (cost + worth + abs(plant.fixed_cost))
    return Relaxation(cost - worth + plant.fixed_cost - rounding, prices, used - available, ready)


def _lot_time(plant: Plant, relaxed: Relaxation) -> float:
    time = max(0.0, float((plant.usable_time + relaxed.excess[0]).sum()))
    return time / max(1, int(relaxed.ready.sum())) or 1.0


def _dearest_period_of_an_item(plant: Plant) -> float:
    """Roughly the most that a carry-over saves: one period of an item's economic cost."""
    if not plant.carry_over:
        return 0.0
    holding = plant.holding_cost * plant.net_demand.mean(axis=1)
    return float(np.minimum(plant.setup_cost, np.sqrt(2 * plant.setup_cost * holding)).max())


def _setup_and_holding_scale(plant: Plant, relaxed: Relaxation) -> float:
    """The size of the costs that prices can change; production cost may dwarf them."""
    setups = plant.setup_cost @ relaxed.ready.sum(axis=1)
    return float(setups + 0.1 * plant.holding_cost @ plant.net_demand.sum(axis=1))

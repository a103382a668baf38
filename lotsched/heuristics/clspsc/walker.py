"""The lot-sizing walk, as the shared cooling schedule sees it."""

from itertools import islice

import numpy as np

from lotsched.bounds.clspsc.lagrangian import Relaxation, at_nearby_prices
from lotsched.core.arrays import Bools
from lotsched.heuristics.clspsc.annealing import BEST, Walk, anneal, settle
from lotsched.heuristics.interface import HeuristicRun
from lotsched.problems.anchor import Anchor
from lotsched.problems.clspsc.checker import replay
from lotsched.problems.clspsc.instance import ClspscInstance
from lotsched.problems.clspsc.plan import ClspscPlan, sequence_lots
from lotsched.problems.clspsc.plant import NOTHING, Plant

MOST_PATTERNS, PATTERN_WORK = 128, 20_000_000  # the work is items times periods squared
PATTERN_SPREAD = 0.15  # of a typical setup's worth


class SetupWalker:
    """Its parts are the periods."""

    def __init__(self, run: HeuristicRun, relaxation: Relaxation, anchor: Anchor | None) -> None:
        self._instance: ClspscInstance = run.instance
        self._plant = plant = _anchored(self._instance, anchor)
        self._relaxation, self._rng = relaxation, run.rng
        self.part_size, self.parts = plant.demand.shape
        self.cost_scale, self.usual_penalty = _scales(plant, relaxation)
        count = min(MOST_PATTERNS, PATTERN_WORK // (self.part_size * self.parts**2))
        spread = PATTERN_SPREAD * self.cost_scale
        nearby = at_nearby_prices(plant, relaxation, spread, run.rng, run.should_stop)
        patterns = [each.ready for each in (relaxation, *islice(nearby, count))]
        self._walk = Walk.empty(np.stack(patterns, axis=1))

    def restart(self, plan: ClspscPlan | None, window: range) -> None:
        """Without a plan, begin at the relaxation's plans."""
        trial, plant = self._walk.trial, self._plant
        self._walk.changes.window[:] = window.start, window.stop
        trial.price[:] = self._relaxation.prices[0]
        trial.carried_in[:] = NOTHING
        if plan is None:
            trial.ready[:] = self._relaxation.ready
        else:
            played = replay(self._instance, plan)
            carried = np.arange(len(trial.ready))[:, None] == played.carried_in
            trial.ready[:] = (played.setups > 0) | carried
            trial.carried_in[:-1] = played.carried_in
            _open_first_demands(plant, trial.ready)
        trial.carried_in[0] = plant.initial_item
        if plant.initial_item != NOTHING:
            trial.ready[plant.initial_item, 0] = True

    def walk(self, moves: int, temperature: float, penalty: float) -> float:
        settle(self._plant, self._walk, penalty)
        return anneal(self._plant, self._walk, moves, temperature, penalty, self._rng)

    def best_cost(self) -> float:
        return float(self._walk.costs[BEST])

    def best_plan(self) -> ClspscPlan:
        return sequence_lots(self._instance, self._walk.best.quantity, self._walk.best.carried_in)


def _anchored(instance: ClspscInstance, anchor: Anchor | None) -> Plant:
    if anchor is None or not anchor.move_cost:
        return instance.plant
    move_cost = np.full(instance.plant.demand.shape, float(anchor.move_cost))
    for item, _, period in anchor.lots:
        move_cost[instance.item_index[item], instance.period_index[period]] = 0.0
    return instance.plant._replace(move_cost=move_cost)


def _open_first_demands(plant: Plant, ready: Bools) -> None:
    """A plan may pass the check without making a demand that is as small as its tolerance."""
    ready |= (plant.net_demand > 0) & (ready.cumsum(axis=1) == 0)


def _scales(plant: Plant, relaxation: Relaxation) -> tuple[float, float]:
    """What a typical setup is worth, and a price of time that is about a setup per lot."""
    lots = relaxation.ready.sum(axis=1)
    count, periods = max(1, lots.sum()), len(plant.capacity)
    setup = (plant.setup_cost + plant.setup_time * relaxation.prices[0].mean()) @ lots / count
    holding = float(plant.holding_cost @ plant.net_demand.mean(axis=1)) / len(lots)
    cost = float(setup) or holding or float(plant.unit_cost.mean() * plant.net_demand.mean()) or 1.0
    work = plant.unit_time @ plant.net_demand.sum(axis=1) + plant.setup_time @ lots
    time_per_cell = float(work) / len(lots) / periods or 1.0
    return cost, max(cost / time_per_cell, 2 * float(relaxation.prices[0].max()))

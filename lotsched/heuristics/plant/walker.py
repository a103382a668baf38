"""The annealer as the cooling schedule sees it.

Each shift and item has its own weight for a broken rule. That rises while the rule is broken and
sinks while it is kept, so it comes near to the rule's true price.
"""

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.heuristics.drawing import Rng
from lotsched.heuristics.plant.annealing import anneal, recount
from lotsched.heuristics.plant.explosion import exploded
from lotsched.heuristics.plant.walk import Draft, Lots, Walk
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.plan import PlantPlan, open_jobs_of, plan_of

RISE, SINKING = 1.15, 0.04  # of a weight, in one step
LOWEST, HIGHEST = 0.02, 1e7  # times the usual weight


class LotWalker:
    usual_penalty = 1.0  # at this penalty and above, weights no longer sink

    def __init__(self, instance: PlantInstance, rng: Rng) -> None:
        self._instance, self._rng = instance, rng
        self._factory = factory = instance.factory
        self._walk = walk = Walk.of(factory, Lots.of(factory, exploded(factory)))
        self._draft, self._best, self._best_cost = Draft.of(factory), Lots.of(factory), np.array([np.inf])
        self._window, self._restarted_from = (factory.first_open, factory.period_count), None
        self.parts, self.part_size = len(factory.open_periods), len(factory.routes.item)
        recount(factory, walk)
        self.cost_scale, self._usual_weights = self._scales()
        self._weights = [usual.copy() for usual in self._usual_weights]
        walk.time_price[:] = 0.3 * np.maximum(
            factory.lines.overtime_cost, 0.1 * self._usual_weights[0][:, 0]
        )

    def restart(self, plan: PlantPlan | None, window: range) -> None:
        factory = self._factory
        self._window = factory.first_open + window.start, factory.first_open + window.stop
        if plan is not None:
            lots = Lots.of(factory, open_jobs_of(self._instance, plan))
            for own, given in zip(self._walk.lots, lots, strict=True):
                np.copyto(own, given)

    def walk(self, moves: int, temperature: float, penalty: float) -> float:
        factory, walk = self._factory, self._walk
        for weight, own in zip((walk.shift_weight, walk.item_weight), self._weights, strict=True):
            weight[:] = own * max(1.0, penalty)
        standing = recount(factory, walk)
        anneal(
            *(factory, walk, self._draft, self._rng, standing, self._window),
            *(moves, temperature, self._best, self._best_cost),
        )
        broken, sinking = (walk.overload > 0, walk.item_breach > 0), SINKING * max(0.0, 1 - 2 * penalty)
        for own, usual, is_broken in zip(self._weights, self._usual_weights, broken, strict=True):
            own *= np.where(is_broken, RISE, 1 - sinking)
            own.clip(LOWEST * usual, HIGHEST * usual, out=own)
        return float(any(each.any() for each in broken))

    def best_cost(self) -> float:
        return float(self._best_cost[0])

    def best_plan(self) -> PlantPlan:
        return plan_of(self._instance, self._best.jobs(self._factory))

    def _scales(self) -> tuple[float, list[Floats]]:
        """What a lot of the first plan costs, and that as a price of its time and its units."""
        factory, walk = self._factory, self._walk
        items, routes = factory.items, factory.routes
        made = walk.lots.quantity.clip(min=0)
        lots = max(1, np.count_nonzero(made))
        setups = routes.change_cost[factory.lines.blank_state[routes.line], routes.slot]
        setup = max(
            float(setups @ np.count_nonzero(made, axis=1)),
            float(walk.shift_cost.sum() - routes.unit_cost @ made.sum(axis=1)),
        )
        holding = float(items.holding_cost[routes.item] @ made.sum(axis=1))
        cost = (setup or 0.2 * holding or float(walk.item_cost.sum() + walk.shift_cost.sum()) or lots) / lots
        time = np.maximum(walk.load.sum(axis=1), 1e-300) / walk.lots.count.sum(axis=1).clip(min=1)
        time = np.where(walk.load.any(axis=1), time, factory.lines.capacity.mean(axis=1) + 1)
        amount = np.maximum(walk.arrived, abs(walk.flow)).mean(axis=1) + items.safety_stock
        shifts = np.repeat(cost / time[:, None], factory.period_count, axis=1)
        return cost, [shifts, 5 * cost / np.where(amount > 0, amount, 1.0)]

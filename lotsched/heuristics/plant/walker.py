"""The annealer as the cooling schedule sees it.

A hot walk has soft walls, as in an augmented Lagrangian: each shift has a price of time that rises
while it is overloaded and sinks while it has room, and load is charged from a little below the
limit. A move that frees or takes time is then judged before any quantity has made way for it. As
the walk cools, the walls close in on the limit and grow steep.
"""

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.heuristics.drawing import Rng
from lotsched.heuristics.plant.annealing import anneal, recount
from lotsched.heuristics.plant.explosion import exploded
from lotsched.heuristics.plant.walk import Draft, Lots, Walk
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.plan import PlantPlan, open_jobs_of, plan_of

WIDTH = 1.5  # of a soft wall, in the time of a usual lot
LEARNING = 0.03  # the most by which a price changes in one step, as a logarithm
STEEPNESS, RISE = 0.2, 0.2  # of a hard wall, in prices; and of that in a step, while it is crossed
LOWEST, HIGHEST = 0.1, 1e6  # times the usual price
STEP = 0.01
FADING = 0.05
STIFFENING, POWER, LOCAL = 3, 0.5, 10
SWEEP, SHORTEST_STEP = 2, 1000
TIDYING = 0.5
BREACH = 1e5  # what it costs to break a stock rule by a period's amount, in usual lots


class LotWalker:
    usual_penalty = 1.0  # from this penalty on, the walls are hard

    def __init__(self, instance: PlantInstance, rng: Rng) -> None:
        self._instance, self._rng = instance, rng
        self._factory = factory = instance.factory
        self._walk = walk = Walk.of(factory, Lots.of(factory, exploded(factory)))
        self._draft, self._best, self._best_cost = (
            Draft.of(factory),
            Lots.of(factory),
            np.array([np.inf]),
        )
        self._window, self._restarted_from = (factory.first_open, factory.period_count), None
        self.parts, self.part_size = len(factory.open_periods), len(factory.routes.item)
        recount(factory, walk)
        self.cost_scale, self._lot_time, amounts = self._scales()
        self._limit, self._width = (
            factory.lines.capacity + factory.lines.overtime_capacity,
            WIDTH * self._lot_time,
        )
        self._surcharge = 1.0
        self._usual_price = self.cost_scale / self._lot_time
        self._prices = np.zeros(walk.load.shape)
        self._breach_weight = BREACH * self.cost_scale / amounts
        self._shift_surcharge, self._item_surcharge = (
            np.ones(walk.load.shape),
            np.ones(len(amounts)),
        )
        routes = factory.routes
        alone = np.bincount(routes.family)[routes.family] == 1
        lone_share = np.bincount(routes.line, alone, len(walk.load)) / np.diff(
            factory.lines.route_starts
        ).clip(min=1)
        walk.tidying_chance[:] = TIDYING * lone_share * factory.lines.has_changeovers
        walk.time_price[:] = 0.3 * np.maximum(
            factory.lines.overtime_cost, 0.1 * self._usual_price[:, 0]
        )

    def restart(self, plan: PlantPlan | None, window: range) -> None:
        factory = self._factory
        self._window = factory.first_open + window.start, factory.first_open + window.stop
        if plan is not None:
            lots = Lots.of(factory, open_jobs_of(self._instance, plan))
            for own, given in zip(self._walk.lots, lots, strict=True):
                np.copyto(own, given)
        self._shift_surcharge[:] = self._item_surcharge[:] = self._surcharge = 1.0

    def walk(self, moves: int, temperature: float, penalty: float) -> float:
        factory, walk = self._factory, self._walk
        sweep = SWEEP * self.part_size * (self._window[1] - self._window[0])
        steps = max(1, moves // max(SHORTEST_STEP, sweep))
        for step in range(steps):
            count = (moves + step) // steps
            self._raise_walls(penalty)
            anneal(
                *(factory, walk, self._draft, self._rng, recount(factory, walk), self._window),
                *(count, temperature, self._best, self._best_cost),
            )
            self._learn(penalty, min(1.0, count / sweep))
        return float(walk.overload.any() or walk.item_breach.any())

    def _raise_walls(self, penalty: float) -> None:
        walls, hardness = self._walk.walls, min(1.0, 2 * penalty)
        highest = np.maximum(self._prices.max(axis=1, keepdims=True), self._usual_price)
        stiffness = highest / self._width * (1 + STIFFENING * min(1.0, penalty) ** POWER)
        walls.foot[:] = self._limit - (1 - hardness) * self._prices / stiffness
        walls.curvature[:] = stiffness / 2
        walls.slope[:] = STEEPNESS * penalty * highest * self._surcharge * self._shift_surcharge
        walls.step[:] = STEP * hardness * walls.slope * self._width
        weight = self._surcharge * self._item_surcharge * max(1.0, penalty)
        self._walk.item_weight[:] = self._breach_weight * weight
        self._walk.item_step[:] = 10 * STEP * self.cost_scale * weight

    def _learn(self, penalty: float, pace: float) -> None:
        walk, hardness = self._walk, min(1.0, 2 * penalty)
        highest = np.maximum(self._prices.max(axis=1, keepdims=True), self._usual_price)
        pressure = (2 * walk.walls.curvature * (walk.load - self._limit)).clip(
            -self._prices, 0.5 * highest + self._prices
        )
        self._prices += pace * LEARNING * (1 - hardness) * pressure
        self._prices.clip(0, HIGHEST * self._usual_price, out=self._prices)
        is_broken = bool(walk.overload.any() or walk.item_breach.any())
        self._surcharge = min(
            HIGHEST, self._surcharge * (1 + RISE * pace * hardness**2 * is_broken)
        )
        for surcharge, excess in (
            (self._shift_surcharge, walk.overload),
            (self._item_surcharge, walk.item_breach),
        ):
            surcharge *= np.where(excess > 0, 1 + 0.2 * pace * hardness, 1 - FADING * pace)
            surcharge.clip(1, LOCAL, out=surcharge)

    def best_cost(self) -> float:
        return float(self._best_cost[0])

    def best_plan(self) -> PlantPlan:
        return plan_of(self._instance, self._best.jobs(self._factory))

    def _scales(self) -> tuple[float, Floats, Floats]:
        """What a lot of the first plan costs, its time by line, and a period's amount by item."""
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
        cost = (
            setup or 0.2 * holding or float(walk.item_cost.sum() + walk.shift_cost.sum()) or lots
        ) / lots
        time = np.maximum(walk.load.sum(axis=1), 1e-300) / walk.lots.count.sum(axis=1).clip(min=1)
        time = np.where(walk.load.any(axis=1), time, factory.lines.capacity.mean(axis=1) + 1)
        amount = np.maximum(walk.arrived, abs(walk.flow)).mean(axis=1) + items.safety_stock
        return cost, time[:, None], np.where(amount > 0, amount, 1.0)

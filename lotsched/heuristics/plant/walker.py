"""The annealer as the cooling schedule sees it."""

from copy import deepcopy
from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.heuristics.drawing import Rng
from lotsched.heuristics.plant.annealing import anneal, recount
from lotsched.heuristics.plant.explosion import exploded, in_allowed_sizes
from lotsched.heuristics.plant.scales import Scales
from lotsched.heuristics.plant.tours import with_tours
from lotsched.heuristics.plant.walk import Draft, Lots, Walk
from lotsched.heuristics.plant.walls import Penalties
from lotsched.problems.anchor import Anchor
from lotsched.problems.plant.factory import Factory
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.plan import PlantPlan, open_jobs_of, plan_of

SWEEP, SHORTEST_STEP = (
    2,
    1000,
)  # moves between two changes of the walls: for each decision, and in all
SOFT = 0.5  # the penalty up to which time has its true price
CAUTION = 3  # times that price, for overload that has yet to be mended
HEAT = 1.5  # with the root of the worth of time, since any move then weighs more than its setups
NARROW = 12  # routes; a wider line gets a table of tours only if its items have no families
TIDYING = 0.5  # its chance on a line whose items have no families


class NearMiss(NamedTuple):
    """A plan that only overloads some shifts, and may be worth mending."""

    plan: PlantPlan
    time_prices: Floats  # by line


class _Overloaded(NamedTuple):
    lots: Lots
    cost: float
    overload: Floats  # by line


class LotWalker:
    usual_penalty = 1.0

    def __init__(
        self, instance: PlantInstance, rng: Rng, anchor: Anchor | None = None, haste: float = 1.0
    ) -> None:
        """In a short round, prices must follow the load so many times faster."""
        self._instance, self._rng = instance, rng
        self._factory = factory = instance.factory
        walk = Walk.of(factory, Lots.of(factory, exploded(factory)))
        self._draft, self._window = Draft.of(factory), (factory.first_open, factory.period_count)
        self._best, self._best_cost = Lots.of(factory), np.array([np.inf])
        self.parts, self.part_size = len(factory.open_periods), len(factory.routes.item)
        recount(factory, walk)
        scales, lines = Scales.of(factory, walk), factory.lines
        walk.time_price[:] = 0.3 * np.maximum(lines.overtime_cost, 0.1 * scales.time_price[:, 0])
        walk.tidying_chance[:] = TIDYING * _share_without_family(factory) * lines.has_changeovers
        if anchor:
            walk.move_cost[:], names = anchor.move_cost, instance.numbers
            for item, line, period in (lot for lot in anchor.lots if lot[:2] in names.routes):
                walk.move_cost[names.routes[item, line], names.periods[period]] = 0.0
        is_narrow = np.diff(lines.route_starts) <= NARROW
        is_worth_a_table = lines.has_changeovers & (is_narrow | (walk.tidying_chance > TIDYING / 2))
        self._walk = with_tours(factory, walk, is_worth_a_table & (haste == 1))
        self.cost_scale, self._penalties = scales.lot_cost, Penalties(factory, walk, scales, haste)
        self._nearest: _Overloaded | None = None

    def restart(self, plan: PlantPlan | None, window: range) -> None:
        factory = self._factory
        self._window = factory.first_open + window.start, factory.first_open + window.stop
        if plan is not None:
            lots = Lots.of(factory, in_allowed_sizes(factory, open_jobs_of(self._instance, plan)))
            for own, given in zip(self._walk.lots, lots, strict=True):
                np.copyto(own, given)
        self._penalties.forget_surcharges()

    def walk(self, moves: int, temperature: float, penalty: float) -> float:
        factory, walk = self._factory, self._walk
        sweep = SWEEP * self.part_size * (self._window[1] - self._window[0])
        steps = max(1, moves // max(SHORTEST_STEP, sweep))
        for step in range(steps):
            count = (moves + step) // steps
            self._penalties.apply(penalty)
            heat = 1 + HEAT * np.sqrt(self._penalties.scarcity())
            standing = recount(factory, walk)
            if penalty < SOFT and not walk.item_breach.any():
                self._remember_if_nearest(standing[0])
            anneal(
                *(factory, walk, self._draft, self._rng, standing, self._window),
                *(count, heat * temperature, self._best, self._best_cost),
            )
            self._penalties.learn(penalty, min(1.0, count / sweep))
        return float(walk.overload.any() or walk.item_breach.any())

    def best_cost(self) -> float:
        return float(self._best_cost[0])

    def best_plan(self) -> PlantPlan:
        return plan_of(self._instance, self._best.jobs(self._factory))

    def near_miss(self, rival: float) -> NearMiss | None:
        """If at the prices of time it is cheaper than `rival`."""
        nearest, prices = self._nearest, self._penalties.highest_prices()[:, 0]
        if nearest is None or nearest.cost + prices @ nearest.overload > 0.997 * rival:
            return None
        plan = plan_of(self._instance, nearest.lots.jobs(self._factory))
        return NearMiss(plan, CAUTION * prices)

    def _remember_if_nearest(self, cost: float) -> None:
        old, overload = self._nearest, self._walk.overload.sum(axis=1)
        prices = CAUTION * self._penalties.highest_prices()[:, 0]
        if old is None or cost + prices @ overload < old.cost + prices @ old.overload:
            self._nearest = _Overloaded(deepcopy(self._walk.lots), cost, overload)


def _share_without_family(factory: Factory) -> Floats:
    """Of each line's routes."""
    routes, counts = factory.routes, np.diff(factory.lines.route_starts)
    is_alone = np.bincount(routes.family)[routes.family] == 1
    share: Floats = np.bincount(routes.line, is_alone, len(counts)) / counts.clip(min=1)
    return share

"""The generations of `ga` and `ga-pso`."""

from collections.abc import Iterator

import numpy as np

from lotsched.core.arrays import Bools
from lotsched.core.lazy import Lazy
from lotsched.heuristics.drawing import Rng
from lotsched.heuristics.glsp_fjs.genetic.chromosome import (
    Member,
    ancestors_of_child,
    crossover,
    draw_jobs,
    elite,
    tournament,
)
from lotsched.heuristics.glsp_fjs.genetic.parameters import (
    GaParameters,
    SwarmParameters,
    nearest_size,
)
from lotsched.heuristics.glsp_fjs.genetic.quantities import swarm_step
from lotsched.heuristics.glsp_fjs.genetic.rules import plan_jobs
from lotsched.heuristics.glsp_fjs.genetic.shifting import repair
from lotsched.heuristics.glsp_fjs.layout import Layout, Timetable
from lotsched.heuristics.glsp_fjs.smallest import SMALLEST_INSTANCE
from lotsched.heuristics.interface import HeuristicRun
from lotsched.problems.glsp_fjs.instance import JobShopInstance
from lotsched.problems.glsp_fjs.shop import Shop

LOT_FOR_LOT_SHARES = (0, 0, 0, 0.25, 0.5, 0.5, 0.75, 0.75, 0.9, 0.9, *[1] * 10)


def evolve(run: HeuristicRun, parameters: GaParameters) -> None:
    """With `SwarmParameters` this is `ga-pso`."""
    if run.should_stop() or not run.load_kernels(Lazy(f"{__name__}:exercise")):
        return
    paper = nearest_size(run.instance.shop)
    size, generations = (
        parameters.population or paper.population,
        parameters.generations or paper.generations,
    )
    breeder = Breeder(run.instance.shop, parameters, run.rng)
    population: list[Member] = []
    for generation in range(generations + 1):
        newcomers = breeder.children(population) if generation else breeder.founders()
        population = elite(population, parameters.elitism)
        while len(population) < size:
            if run.should_stop():
                return
            population.append(member := next(newcomers))
            if member is breeder.best:
                run.offer_plan(member.layout.to_plan(run.instance))
        costs = [member.cost for member in population if member.is_feasible]
        run.statistics.setdefault("best_by_generation", []).append(min(costs, default=None))
        run.statistics.setdefault("worst_by_generation", []).append(max(costs, default=None))


class Breeder:
    """Makes members, repairs and evaluates them, and remembers the best."""

    def __init__(self, shop: Shop, parameters: GaParameters, rng: Rng) -> None:
        self.best: Member | None = None
        self._shop, self._parameters, self._rng = shop, parameters, rng
        self._swarm = parameters if isinstance(parameters, SwarmParameters) else None
        self._first_velocity = self._swarm.velocity if self._swarm else 0.0
        self._times = Timetable.empty(shop)

    def founders(self) -> Iterator[Member]:
        """Drawn by the paper's rules, and again with less of them while they cannot be repaired.

        In a large shop hardly any first draw can, and the tournament has no way to lead a
        population of infeasible members towards a plan.
        """
        blank = Member(Layout.empty(self._shop), np.zeros(self._shop.holding_cost.shape))
        all_jobs = np.ones(self._shop.due.shape[1], dtype=np.bool_)
        while True:
            for lot_for_lot in LOT_FOR_LOT_SHARES:
                member = self._judged(self._replanned(blank, all_jobs, lot_for_lot))
                if member.is_feasible:
                    break
            yield member

    def children(self, population: list[Member]) -> Iterator[Member]:
        shop, rng = self._shop, self._rng
        while True:
            pair = [tournament(population, rng), tournament(population, rng)]
            jobs = draw_jobs(shop, rng) if rng.random() < self._parameters.crossover else None
            for first, second in (pair, pair[::-1]):
                child = first.copy() if jobs is None else crossover(shop, first, second, jobs)
                if self._swarm:
                    parents = [first] if jobs is None else pair
                    child.ancestors = ancestors_of_child(parents, self._swarm.ancestry)
                    if jobs is not None:
                        swarm_step(shop, child, jobs, self.best, self._swarm, rng)
                if rng.random() < self._parameters.mutation:
                    child = self._replanned(child, draw_jobs(shop, rng))
                else:
                    repair(shop, child.layout, self._times, rng)
                yield self._judged(child)

    def _replanned(self, original: Member, jobs: Bools, lot_for_lot: float = 0) -> Member:
        """Section 3.6: a repaired copy in which `jobs` are planned afresh."""
        member = original.copy()
        member.ancestors = original.ancestors
        plan_jobs(self._shop, member.layout, jobs, self._rng, lot_for_lot)
        member.velocity[:, jobs[self._shop.job]] = self._first_velocity
        repair(self._shop, member.layout, self._times, self._rng)
        return member

    def _judged(self, member: Member) -> Member:
        member.is_feasible = not member.layout.overrun.any()
        member.cost = float(member.layout.cost.sum())
        if member.is_feasible and (self.best is None or member.cost < self.best.cost):
            self.best = member
        return member


def exercise() -> None:
    """Call every kernel once, with the types of a real solve."""
    shop = JobShopInstance.model_validate(SMALLEST_INSTANCE).shop
    next(Breeder(shop, GaParameters(), np.random.default_rng(0)).founders())

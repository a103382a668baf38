"""The generations of `ga` and `ga-pso`."""

from collections.abc import Iterator, Sequence

import numpy as np

from lotsched.core.arrays import Bools
from lotsched.core.lazy import Lazy
from lotsched.heuristics.drawing import Rng
from lotsched.heuristics.glsp_fjs.genetic.chromosome import (
    Member,
    ancestors_of_child,
    crossover,
    draw_job,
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

# For each draw in turn, the share of the operations that are not left to the paper's rules.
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
        self._times = Timetable.empty(shop)

    def founders(self) -> Iterator[Member]:
        blank = Member(Layout.empty(self._shop), np.full(self._shop.holding_cost.shape, np.nan))
        all_jobs = np.ones(self._shop.due.shape[1], dtype=np.bool_)
        while True:
            yield self._remembered(self._replanned(blank, all_jobs, LOT_FOR_LOT_SHARES))

    def children(self, population: list[Member]) -> Iterator[Member]:
        shop, rng = self._shop, self._rng
        while True:
            pair = [tournament(population, rng), tournament(population, rng)]
            job = draw_job(shop, rng) if rng.random() < self._parameters.crossover else None
            for first, second in (pair, pair[::-1]):
                child = first.copy() if job is None else crossover(shop, first, second, job)
                if self._swarm:
                    parents = [first] if job is None else pair
                    child.ancestors = ancestors_of_child(parents, self._swarm.ancestry)
                    if job is not None:
                        swarm_step(shop, child, job, self.best, self._swarm, rng)
                self._repair(child)
                if rng.random() < self._parameters.mutation:
                    # If the child did not fit before, the fault is seldom in the job that is drawn.
                    shares = LOT_FOR_LOT_SHARES if child.is_feasible else LOT_FOR_LOT_SHARES[:1]
                    child = self._replanned(child, draw_job(shop, rng), shares)
                yield self._remembered(child)

    def _replanned(self, original: Member, jobs: Bools, shares: Sequence[float]) -> Member:
        """Sections 3.3 and 3.6: a copy with `jobs` planned afresh, and again while it does not fit.

        In a large shop hardly any draw by the paper's rules can be repaired, and the tournament has
        no way to lead a population of infeasible members towards a plan.
        """
        for lot_for_lot in shares:
            member = original.copy()
            plan_jobs(self._shop, member.layout, jobs, self._rng, lot_for_lot)
            self._repair(member)
            if member.is_feasible:
                break
        member.ancestors = original.ancestors
        member.velocity[:, jobs[self._shop.job]] = np.nan
        return member

    def _repair(self, member: Member) -> None:
        """Shifting that gives up is undone: it has piled work into period 1, which is inherited."""
        shifted = member.copy().layout
        repair(self._shop, shifted, self._times, self._rng)
        member.is_feasible = not shifted.overrun.any()
        if member.is_feasible:
            member.layout, member.cost = shifted, float(shifted.cost.sum())

    def _remembered(self, member: Member) -> Member:
        if member.is_feasible and (self.best is None or member.cost < self.best.cost):
            self.best = member
        return member


def exercise() -> None:
    """Call every kernel once, with the types of a real solve."""
    shop = JobShopInstance.model_validate(SMALLEST_INSTANCE).shop
    next(Breeder(shop, GaParameters(), np.random.default_rng(0)).founders())

"""`ga`: the genetic algorithm of Behnamian and Dianat, section 4.2."""

import numpy as np

from lotsched.core.arrays import Floats, Ints
from lotsched.core.lazy import Lazy
from lotsched.heuristics.cyclic_hfs.keys import Code, Members, mutate_all
from lotsched.heuristics.cyclic_hfs.parameters import GaParameters
from lotsched.heuristics.drawing import Rng
from lotsched.heuristics.interface import HeuristicRun
from lotsched.heuristics.offering import Offers
from lotsched.problems.cyclic_hfs.plan import timed_plan
from lotsched.problems.cyclic_hfs.stage import Stage

TOURNAMENT_SIZE = 3


def evolve(run: HeuristicRun, parameters: GaParameters) -> None:
    if not run.load_kernels(Lazy(f"{__name__}:exercise")):
        return
    code = Code.of(run.instance.shop)
    members = _fittest(Members.drawn(code, parameters.population, run.rng), parameters.population)
    offers = Offers(run, lambda: timed_plan(run.instance, code.layout(members.keys[0])))
    for _ in range(parameters.generations):
        offers.when_due(members.loads[0].max())
        if run.should_stop():
            break
        members = next_generation(code, members, parameters, run.rng)
    offers.now(members.loads[0].max())


def next_generation(code: Code, members: Members, parameters: GaParameters, rng: Rng) -> Members:
    size = parameters.population
    pairs = round(parameters.crossover_rate * size / 2)
    first, second = (
        members.keys[select(members.cycle_times(), pairs, parameters.selection, rng)]
        for _ in range(2)
    )
    children = Members.with_keys(
        code, np.concatenate(blend(first, second, rng.random(first.shape)))
    )
    mutants = members.pick(rng.integers(size, size=round(parameters.mutation_rate * size)))
    mutate_all(code, mutants, parameters.keys_moved, parameters.step, rng)
    return _fittest(
        Members(*map(np.concatenate, zip(members, children, mutants, strict=True))), size
    )


def blend(first: Floats, second: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """Table 2."""
    shift = weight * (first - second)
    return second + shift, first - shift


def select(cycle_times: Floats, count: int, selection: str, rng: Rng) -> Ints:
    if selection == "roulette" and cycle_times.all():
        fitness = cycle_times.min() / cycle_times
        return rng.choice(len(fitness), count, p=fitness / fitness.sum())
    rivals = TOURNAMENT_SIZE if selection == "tournament" else 1
    drawn = rng.integers(len(cycle_times), size=(count, rivals))
    winners: Ints = drawn[np.arange(count), cycle_times[drawn].argmin(axis=1)]
    return winners


def _fittest(members: Members, count: int) -> Members:
    return members.pick(members.cycle_times().argsort(kind="stable")[:count])


def exercise() -> None:
    """Call each kernel once, with the types of a real solve."""
    code, rng = Code.of([Stage(np.ones(2), np.ones(2), 2, False)]), np.random.default_rng(0)
    next_generation(code, Members.drawn(code, 4, rng), GaParameters(population=4), rng)

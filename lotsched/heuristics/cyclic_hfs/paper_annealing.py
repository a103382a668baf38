"""`sa` and `population-sa` of Behnamian and Dianat, sections 4.3 and 4.4.

`sa` is the other with one member and one neighbour.
"""

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.core.compiled import kernel, kernel_step
from lotsched.core.lazy import Lazy
from lotsched.heuristics.cyclic_hfs.keys import Code, Members, mutate
from lotsched.heuristics.cyclic_hfs.parameters import AnnealingParameters, PopulationParameters
from lotsched.heuristics.drawing import Rng, allowed_rise
from lotsched.heuristics.interface import HeuristicRun
from lotsched.heuristics.offering import Offers
from lotsched.problems.cyclic_hfs.plan import timed_plan
from lotsched.problems.cyclic_hfs.stage import Stage


def anneal_one(run: HeuristicRun, parameters: AnnealingParameters) -> None:
    anneal_population(run, PopulationParameters(**dict(parameters), population=1, neighbours=1))


def anneal_population(run: HeuristicRun, parameters: PopulationParameters) -> None:
    if not run.load_kernels(Lazy(f"{__name__}:exercise")):
        return
    code = Code.of(run.instance.shop)
    members = Members.drawn(code, parameters.population, run.rng)
    best = members.pick(members.cycle_times().argsort()[:1])
    trials = members.pick(np.arange(parameters.population).repeat(parameters.neighbours))
    costs = np.empty(len(trials.keys))
    offers = Offers(run, lambda: timed_plan(run.instance, code.layout(best.keys[0])))
    fall = parameters.last_temperature / parameters.first_temperature
    for done in range(parameters.temperatures):
        offers.when_due(best.loads.max())
        if run.should_stop():
            break
        progress = done / max(1, parameters.temperatures - 1)
        _hold_temperature(
            *(code, members, trials, costs, best, parameters.first_temperature * fall**progress),
            *(parameters.moves, parameters.keys_moved, parameters.step, run.rng),
        )
    offers.now(best.loads.max())


@kernel
def _hold_temperature(
    code: Code,
    members: Members,
    trials: Members,
    costs: Floats,
    best: Members,
    temperature: float,
    moves: int,
    keys_moved: int,
    step: float,
    rng: Rng,
) -> None:
    """The best neighbours, in rising order, each challenge one member."""
    for _ in range(moves):
        for trial in range(len(costs)):
            _copy(trials, trial, members, trial * len(members.keys) // len(costs))
            mutate(code, trials, trial, keys_moved, step, rng)
            costs[trial] = _cycle_time(trials, trial)
        for member in range(len(members.keys)):
            challenger = 0
            for trial in range(len(costs)):
                challenger = trial if costs[trial] < costs[challenger] else challenger
            current = _cycle_time(members, member)
            if costs[challenger] <= current + allowed_rise(rng, temperature * current):
                _copy(members, member, trials, challenger)
            if costs[challenger] < _cycle_time(best, 0):
                _copy(best, 0, trials, challenger)
            costs[challenger] = np.inf


@kernel_step
def _cycle_time(members: Members, member: int) -> float:
    longest = 0.0
    for load in members.loads[member]:
        longest = max(longest, load)
    return longest


@kernel_step
def _copy(target: Members, into: int, source: Members, member: int) -> None:
    for key in range(source.keys.shape[1]):
        target.keys[into, key] = source.keys[member, key]
    for s in range(source.loads.shape[1]):
        target.loads[into, s] = source.loads[member, s]


def exercise() -> None:
    """Call each kernel once, with the types of a real solve."""
    code, rng = Code.of([Stage(np.ones(2), np.ones(2), 2, False)]), np.random.default_rng(0)
    members, trials, best = (Members.drawn(code, 1, rng) for _ in range(3))
    _hold_temperature(code, members, trials, np.empty(1), best, 1.0, 1, 1, 0.1, rng)

"""Our own heuristic: rounds of annealing, from the plans of the Lagrangian relaxation."""

from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

import numpy as np

from lotsched.bounds.clspsc.lagrangian import Relaxation, relaxations
from lotsched.core.clock import Clock
from lotsched.core.lazy import Lazy
from lotsched.heuristics.clspsc.annealing import Walk, anneal, settle
from lotsched.heuristics.clspsc.walker import SetupWalker
from lotsched.heuristics.cooling import Regime, anneal_in_rounds
from lotsched.heuristics.interface import HeuristicRun
from lotsched.heuristics.mending import mend
from lotsched.heuristics.parameters import SearchParameters
from lotsched.problems.clspsc.instance import ClspscInstance
from lotsched.problems.clspsc.plan import ClspscPlan

REGIME = Regime(
    whole_plan_moves=(20, 200, 1_000),
    window_moves=600,
    window_lengths=range(6, 21),
    hottest=0.15,
    coldest=0.005,
    moves_for_hottest=1_500,
    most_extra_heat=8,
    patience=100,
    penalty_factor=1.15,
    lowest_penalty=0.01,
)
REPAIR_ROUNDS = 20  # of the relaxation, whose prices are only a first guess there
RELAXATION_SHARE = 0.25  # of the time, at most
KERNELS = Lazy[Callable[[], None]](f"{__name__}:exercise")


def search(run: HeuristicRun, parameters: SearchParameters) -> None:
    if last := deque(relax(run, keep_to_time=parameters.iterations is None), maxlen=1):
        improve(run, last[0], parameters)


def prepare(run: HeuristicRun) -> bool:
    """Load the kernels. False if the run must stop."""
    return not run.should_stop() and run.load_kernels(KERNELS)


def relax(run: HeuristicRun, *, keep_to_time: bool) -> Iterator[Relaxation]:
    """Load the kernels, and yield ever better relaxations while there is time."""
    if prepare(run):
        share = Clock(RELAXATION_SHARE * run.seconds_left() if keep_to_time else np.inf)
        yield from relaxations(run.instance.plant, lambda: run.should_stop() or share.left() < 0)


def improve(run: HeuristicRun, relaxation: Relaxation, parameters: SearchParameters) -> None:
    anneal_in_rounds(run, SetupWalker(run, relaxation, run.anchor), REGIME, parameters.iterations)


def repair(run: HeuristicRun, plan: ClspscPlan) -> None:
    if last := deque(islice(relax(run, keep_to_time=True), REPAIR_ROUNDS), maxlen=1):
        mend(run, partial(SetupWalker, run, last[0]), plan)


def exercise() -> None:
    """Call each kernel once, with the types of a real solve."""
    plant = ClspscInstance.model_validate(
        {
            "items": [{"item": "A", "setup_cost": 1, "holding_cost": 1}],
            "periods": [{"period": "1", "capacity": 1}],
            "demand": [],
        }
    ).plant
    next(relaxations(plant, lambda: False))
    walk = Walk.empty(np.ones((1, 1, 1), dtype=np.bool_))
    settle(plant, walk, 1.0)
    anneal(plant, walk, 1, 1.0, 1.0, np.random.default_rng(0))

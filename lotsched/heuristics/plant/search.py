"""Our own heuristic: rounds of annealing, from the demand exploded level by level."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lotsched.core.lazy import Lazy
from lotsched.heuristics.cooling import Regime, anneal_in_rounds
from lotsched.heuristics.interface import HeuristicRun
from lotsched.heuristics.parameters import SearchParameters
from lotsched.heuristics.plant.walker import LotWalker
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.plan import plan_of

REGIME = Regime(
    whole_plan_moves=(6_000,),
    window_moves=1_500,
    window_lengths=range(5, 13),
    hottest=0.3,
    coldest=0.01,
    moves_for_hottest=500,
    most_extra_heat=2,
    patience=20,
    opening_penalty=0.002,
    hardens_without_plan=False,
    quench_share=0.02,
)
FIRST_MOVES, FIRST_SHARE = 40, 0.1  # for each route and period; and of the time, at most
KERNELS = Lazy[Callable[[], None]](f"{__name__}:exercise")


def search(run: HeuristicRun, parameters: SearchParameters) -> None:
    if parameters.iterations is None:
        first_plan(run)
    improve(run, parameters.iterations)


def first_plan(run: HeuristicRun) -> None:
    """A short round, so that there is a plan soon."""
    regime = replace(REGIME, whole_plan_moves=(FIRST_MOVES,), window_moves=0, opening_penalty=0.05)
    with run.share_of_time(FIRST_SHARE):
        improve(run, None, regime)


def improve(run: HeuristicRun, iterations: int | None, regime: Regime | None = None) -> None:
    instance: PlantInstance = run.instance
    if not (instance.routes and instance.factory.open_periods):
        run.offer_plan(plan_of(instance, ()))
    elif not run.should_stop() and run.load_kernels(KERNELS):
        anneal_in_rounds(run, LotWalker(instance, run.rng), regime or REGIME, iterations)


def smallest() -> PlantInstance:
    return PlantInstance.model_validate(
        {
            "periods": [{"period": "1"}],
            "items": [{"item": "A", "holding_cost": 1}],
            "lines": [{"line": "1", "capacity": 1}],
            "routes": [{"item": "A", "line": "1"}],
            "demand": [],
        }
    )


def exercise() -> None:
    """Call each kernel once, with the types of a real solve."""
    LotWalker(smallest(), np.random.default_rng(0)).walk(1, 1.0, 1.0)

"""Our own heuristic: rounds of annealing, from the demand exploded level by level."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from lotsched.core.lazy import Lazy
from lotsched.heuristics.cooling import HIGHEST_PENALTY, Regime, anneal_in_rounds
from lotsched.heuristics.interface import HeuristicRun
from lotsched.heuristics.mending import mend
from lotsched.heuristics.parameters import SearchParameters
from lotsched.heuristics.plant.clspsc import ONE_MACHINE_KERNELS, is_one_machine, search_one_machine
from lotsched.heuristics.plant.walker import LotWalker
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.plan import PlantPlan, plan_of

REGIME = Regime(
    whole_plan_moves=(15_000,) * 5,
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
# A hot walk, or one within soft walls, would forget the old plan.
NEAR_REGIME = replace(REGIME, hottest=0.07, opening_penalty=0.5)
FIRST_MOVES = (40, 400)  # for each route and period, until there is a plan
FIRST_SHARE, FIRST_HASTE = 0.1, 8  # of the time, at most; and of the prices
UNHURRIED_MOVES = 2_000  # for each route and period; with fewer, prices must hurry too
PRESSING_SWEEPS, SETTLING_MOVES = 200, 50_000
KERNELS = Lazy[Callable[[], None]](f"{__name__}:exercise")


def search(run: HeuristicRun, parameters: SearchParameters) -> None:
    if parameters.iterations is None:
        first_plan(run)
    improve(run, parameters.iterations)


def first_plan(run: HeuristicRun) -> None:
    """Short rounds, so that there is a plan soon."""
    with run.share_of_time(FIRST_SHARE):
        for moves in FIRST_MOVES:
            if run.best_plan is None and _is_worth_walking(run):
                walker = LotWalker(run.instance, run.rng, run.anchor, FIRST_HASTE)
                regime = replace(REGIME, whole_plan_moves=(moves,), window_moves=0)
                anneal_in_rounds(run, walker, regime, None)
                _press_out(run, walker, min(moves, PRESSING_SWEEPS))


def load_kernels(run: HeuristicRun) -> bool:
    """False if the run had to stop first."""
    return run.load_kernels(KERNELS) and (
        not searches_as_one_machine(run) or run.load_kernels(ONE_MACHINE_KERNELS)
    )


def searches_as_one_machine(run: HeuristicRun) -> bool:
    return is_one_machine(run.instance) and not (run.anchor and run.anchor.move_cost)


def improve(run: HeuristicRun, iterations: int | None) -> LotWalker | None:
    if searches_as_one_machine(run):
        search_one_machine(run, SearchParameters(iterations=iterations))
        if run.best_plan is not None:
            return None
    decisions = len(run.instance.routes) * len(run.instance.periods)
    haste = float(np.clip(UNHURRIED_MOVES * decisions / (iterations or np.inf), 1, FIRST_HASTE))
    walker = LotWalker(run.instance, run.rng, run.anchor, haste) if _is_worth_walking(run) else None
    if walker:
        stays_near = run.anchor is not None and run.anchor.move_cost > 0
        anneal_in_rounds(run, walker, NEAR_REGIME if stays_near else REGIME, iterations)
        _press_out(run, walker, PRESSING_SWEEPS)
    if walker and iterations is None:
        _settle(run, walker)
    if run.best_plan is None:  # where all demand may be lost, making nothing is a plan
        run.offer_plan(plan_of(run.instance, ()))
    return walker


def repair(run: HeuristicRun, plan: PlantPlan) -> None:
    if _is_worth_walking(run):
        mend(run, partial(LotWalker, run.instance, run.rng, haste=FIRST_HASTE), plan)


def _is_worth_walking(run: HeuristicRun) -> bool:
    has_choices = run.instance.routes and run.instance.factory.open_periods
    return bool(has_choices and not run.should_stop() and run.load_kernels(KERNELS))


def _press_out(run: HeuristicRun, walker: LotWalker, sweeps: int) -> None:
    """A short round may end before its walls have pressed the last overload out."""
    for _ in range(sweeps):
        if run.best_plan is not None or run.should_stop():
            return
        walker.walk(2 * walker.parts * walker.part_size, REGIME.coldest * walker.cost_scale, 1.0)
        if walker.best_cost() < np.inf:
            run.offer_plan(walker.best_plan())


def _settle(run: HeuristicRun, walker: LotWalker) -> None:
    """A gap that closes while the walk is warm leaves ragged quantities."""
    if run.best_plan is not None and not run.must_stop():
        walker.restart(run.best_plan, range(walker.parts))
        walker.walk(
            min(SETTLING_MOVES, 100 * walker.parts * walker.part_size), 0.0, HIGHEST_PENALTY
        )
        if walker.best_cost() < np.inf:
            run.offer_plan(walker.best_plan())


def smallest() -> PlantInstance:
    return PlantInstance.model_validate(
        {
            "periods": [{"period": "1"}],
            "items": [{"item": item, "holding_cost": 1} for item in "AB"],
            "lines": [{"line": "1", "capacity": 1}],
            "routes": [{"item": item, "line": "1"} for item in "AB"],
            "changeovers": [{"line": "1", "from": "A", "to": "B", "cost": 1}],
            "demand": [],
        }
    )


def exercise() -> None:
    """Call each kernel once, with the types of a real solve."""
    LotWalker(smallest(), np.random.default_rng(0)).walk(1, 1.0, 1.0)

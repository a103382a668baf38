"""Our own heuristic for a factory: a constructive first plan, then rounds of simulated annealing.

`first_plan` builds plans by a forward pass of MRP with finite capacity (`construction`), measures
the annealer's speed, and anneals briefly. `improve` then anneals in rounds (`cooling`), first over
the whole horizon and then over windows of a few periods. The annealer may violate capacity and
stock constraints at a penalty. The same forward pass repairs its plan from time to time, so that a
round which ends infeasible is not lost.

Plans leave only through `run.offer_plan`, which checks them, and the search proves no bound. With
a number of iterations, `search` measures no speed, so a seed reproduces its result. A decision is a
route (an item on a line) in a period, and a sweep is two moves for each decision.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from lotsched.core.clock import Clock
from lotsched.core.compiled import Kernel
from lotsched.heuristics.cooling import HIGHEST_PENALTY, CoolingSchedule, anneal_in_rounds
from lotsched.heuristics.interface import HeuristicRun, SearchParameters
from lotsched.heuristics.plant.annealer import LotAnnealer
from lotsched.heuristics.plant.annealing import anneal
from lotsched.heuristics.plant.clspsc import ONE_MACHINE_KERNELS, is_one_machine, search_one_machine
from lotsched.heuristics.plant.completion import completed
from lotsched.heuristics.plant.construction import release
from lotsched.heuristics.plant.editing import evaluate_plan
from lotsched.heuristics.plant.explosion import explode, order_by_family
from lotsched.heuristics.plant.held_karp import fill_sequence_table
from lotsched.heuristics.repair import repair_by_annealing
from lotsched.problems.plant.plan import PlantPlan

SCHEDULE = CoolingSchedule(
    whole_plan_moves=(15_000,) * 5,
    window_moves=1_500,
    window_lengths=range(5, 13),
    hottest=0.3,
    coldest=0.01,
    moves_for_hottest=500,
    most_reheating=2,
    patience=20,
    opening_penalty=0.002,
    full_penalty_until_feasible=False,
    quench_share=0.02,
)
# This is for staying near an old plan, which high temperatures or soft penalties would erase.
NEAR_SCHEDULE = replace(SCHEDULE, hottest=0.07, opening_penalty=0.5)
# This is for very little time, in which soft penalties leave no way back to a feasible plan.
BRIEF_SCHEDULE = replace(SCHEDULE, opening_penalty=0.3)

# These count the moves that the search can afford for each decision.
FEWEST_MOVES = 20  # With time for fewer, it takes `BRIEF_SCHEDULE`.
HURRIED_MOVES = 200  # With time for fewer, the multipliers adapt at `FAST_ADAPTATION`.
UNHURRIED_MOVES = 2_000  # With a budget of fewer, they adapt faster in proportion.

COVERS = (4, 12, 2, 1)  # The most periods that a lot covers, in each of the constructed plans.
FIRST_MOVES = (40, 400)  # The moves for each decision in the short rounds for a first plan.
FIRST_SHARE = 0.1  # The most of the time for the constructions, and again for those rounds.
FAST_ADAPTATION = 8  # How many times faster than usual the multipliers adapt in short rounds.
LEAST_FIRST_SECONDS = 0.8  # The first construction gets this long even past the time limit.

PROBING_SECONDS = 0.1  # The most time for measuring the annealer's speed.
PROBING_STEPS = 10  # The temperatures of that measurement.
PROBING_MOVES = 2_000  # The moves at each of them.

FEASIBILITY_SWEEPS = 200  # The most sweeps after a round that has left no feasible plan.
DESCENT_MOVES = 50_000  # The most moves of the final descent.
DESCENT_MOVES_PER_DECISION = 100  # A small factory gets only this many for each decision.

KERNELS = (explode, order_by_family, evaluate_plan, fill_sequence_table, anneal, release)


class Pace(NamedTuple):
    """How fast the search runs on this instance, as `first_plan` has measured it."""

    moves_per_second: float = np.inf
    repair_seconds: float = 0.0  # the time of one forward pass
    startup_seconds: float = 0.0  # the time to set up an annealer


UNKNOWN_PACE = Pace()


def search(run: HeuristicRun, parameters: SearchParameters) -> None:
    """Offer the run ever better plans, until the time or the iterations are used up."""
    pace = first_plan(run) if parameters.iterations is None else UNKNOWN_PACE
    improve(run, parameters.iterations, pace)


def first_plan(run: HeuristicRun) -> Pace:
    """Find a feasible plan soon, by construction and short rounds, and return the measured pace.

    Loading the compiled loops may use up a short time limit. A first plan is then still built, in
    the moment by which a run may be late.
    """
    is_over = run.should_stop() and (run.best_plan is not None or run.seconds_left() > 0)
    if is_over or not _has_choices(run) or not run.load_kernels(*KERNELS):
        return UNKNOWN_PACE

    def must_stop() -> bool:
        return run.must_stop() and (run.seconds_left() > 0 or overrun.left() <= 0)

    startup = Clock(0)
    annealer = LotAnnealer(
        run.instance, run.rng, run.anchor, adaptation_rate=FAST_ADAPTATION, must_stop=must_stop
    )
    startup_seconds = startup.elapsed()
    has_start = run.best_plan is not None
    overrun = Clock(LEAST_FIRST_SECONDS)
    repair_seconds = 0.0 if has_start else _construct(run, annealer)
    pace = Pace(_measure_speed(annealer, must_stop), repair_seconds, startup_seconds)
    if not has_start:
        _offer_best(run, annealer)
    with run.share_of_time(FIRST_SHARE):
        for moves in () if has_start else FIRST_MOVES:
            seconds = moves * annealer.parts * annealer.part_size / pace.moves_per_second
            is_affordable = moves == FIRST_MOVES[0] and seconds < run.seconds_left()
            if (run.best_plan is None or is_affordable) and not run.should_stop():
                schedule = replace(SCHEDULE, whole_plan_moves=(moves,), window_moves=0)
                anneal_in_rounds(run, annealer, schedule, iterations=None)
                _end_round(run, annealer, min(moves, FEASIBILITY_SWEEPS))
    return pace


def _construct(run: HeuristicRun, annealer: LotAnnealer) -> float:
    """Build a few first plans, and return the seconds that one takes."""
    seconds = 0.0
    budget = Clock(max(FIRST_SHARE * run.seconds_left(), PROBING_SECONDS))
    for cover in COVERS:
        if not seconds or seconds < budget.left():
            spent = Clock(0)
            annealer.construct(cover)
            seconds = spent.elapsed()
    return seconds


def _measure_speed(annealer: LotAnnealer, must_stop: Callable[[], bool]) -> float:
    """Cool the best plan very briefly, and return the moves that are made in a second."""
    annealer.return_to_best()
    spent = Clock(PROBING_SECONDS)
    moves = 0
    for temperature in np.geomspace(SCHEDULE.hottest, SCHEDULE.coldest, PROBING_STEPS):
        if spent.left() > 0 and not must_stop():
            share = temperature if annealer.parts * annealer.part_size < PROBING_MOVES else 0.0
            annealer.try_moves(PROBING_MOVES, share * annealer.cost_scale, penalty=1.0)
            moves += PROBING_MOVES
    return moves / max(spent.elapsed(), 1e-9) or np.inf


def _offer_best(run: HeuristicRun, annealer: LotAnnealer) -> None:
    if annealer.best_cost() < np.inf:
        run.offer_plan(annealer.best_plan())


def kernels_for(run: HeuristicRun) -> list[Kernel]:
    """Return the kernels that the search will call in this run."""
    return [*KERNELS, *(ONE_MACHINE_KERNELS if searches_as_one_machine(run) else ())]


def searches_as_one_machine(run: HeuristicRun) -> bool:
    """Return whether the search for lot sizing on one machine takes over this run."""
    return is_one_machine(run.instance) and not (run.anchor and run.anchor.new_lot_cost)


def improve(
    run: HeuristicRun, iterations: int | None, pace: Pace = UNKNOWN_PACE
) -> LotAnnealer | None:
    """Anneal from the run's best plan, or from scratch, for `iterations` moves or else by time.

    Returns:
        The annealer, which may hold a near miss for fix-and-optimize, or None if none was used.
    """
    if searches_as_one_machine(run):
        search_one_machine(run, SearchParameters(iterations=iterations))
        if run.best_plan is not None:
            return None
    annealer = None
    has_time = run.best_plan is None or run.seconds_left() >= 2 * pace.startup_seconds
    if has_time and _is_ready_to_anneal(run):
        adaptation_rate = _adaptation_rate(run, iterations, pace)
        annealer = LotAnnealer(run.instance, run.rng, run.anchor, adaptation_rate, run.must_stop)
        for cover in COVERS if run.best_plan is None and iterations else ():
            annealer.construct(cover)
        _offer_best(run, annealer)
        stays_near = run.anchor is not None and run.anchor.new_lot_cost > 0
        schedule = NEAR_SCHEDULE if stays_near else SCHEDULE
        if iterations is None and run.best_plan and _moves_per_decision(run, pace) < FEWEST_MOVES:
            schedule = BRIEF_SCHEDULE
        # The time for a last repair is held back.
        share = max(0.5, 1 - 2 * pace.repair_seconds / max(run.seconds_left(), 1e-9))
        with run.share_of_time(share):
            anneal_in_rounds(run, annealer, schedule, iterations, pace.moves_per_second)
        _end_round(run, annealer, FEASIBILITY_SWEEPS)
        if iterations is None:
            _final_descent(run, annealer)
    # The plan without lots is feasible where all demand may be lost, or be bought.
    may_idle = run.best_plan is None or (annealer and annealer.idle_cost() < annealer.best_cost())
    if may_idle and (not run.instance.suppliers or run.load_kernels(evaluate_plan)):
        run.offer_plan(completed(run.instance, []))
    return annealer


def _adaptation_rate(run: HeuristicRun, iterations: int | None, pace: Pace) -> float:
    """Return how many times faster than usual the multipliers must follow the load."""
    decisions = len(run.instance.routes) * len(run.instance.periods)
    if iterations:
        return float(np.clip(UNHURRIED_MOVES * decisions / iterations, 1, FAST_ADAPTATION))
    return FAST_ADAPTATION if _moves_per_decision(run, pace) < HURRIED_MOVES else 1


def _moves_per_decision(run: HeuristicRun, pace: Pace) -> float:
    """Return how many moves for each decision the remaining time allows."""
    decisions = len(run.instance.routes) * len(run.instance.periods)
    return pace.moves_per_second * max(run.seconds_left(), 1e-9) / decisions


def repair(run: HeuristicRun, plan: PlantPlan) -> None:
    """Offer a feasible plan near `plan`, which may violate any constraint, if one is found."""
    if _is_ready_to_anneal(run):
        annealer_with = partial(
            LotAnnealer,
            run.instance,
            run.rng,
            adaptation_rate=FAST_ADAPTATION,
            must_stop=run.must_stop,
        )
        repair_by_annealing(run, annealer_with, plan)


def _has_choices(run: HeuristicRun) -> bool:
    """Return whether there is any route and any period that is not frozen."""
    return bool(run.instance.routes and run.instance.arrays.open_periods)


def _is_ready_to_anneal(run: HeuristicRun) -> bool:
    """Return whether there is anything to search for, and load the kernels if so."""
    return _has_choices(run) and not run.should_stop() and run.load_kernels(*KERNELS)


def _end_round(run: HeuristicRun, annealer: LotAnnealer, sweeps: int) -> None:
    """Repair the plan that a round ends with, and go on cold while the run has no feasible plan.

    A short round may end before its penalties have driven out the last overload.
    """
    before = annealer.best_cost()
    if annealer.is_infeasible() and not run.should_stop():
        annealer.repair()
    if annealer.best_cost() < before:
        _offer_best(run, annealer)
    for _ in range(sweeps):
        if run.best_plan is not None or run.should_stop():
            return
        annealer.try_moves(
            2 * annealer.parts * annealer.part_size,
            SCHEDULE.coldest * annealer.cost_scale,
            penalty=1.0,
        )
        _offer_best(run, annealer)


def _final_descent(run: HeuristicRun, annealer: LotAnnealer) -> None:
    """Improve the best plan at temperature 0.

    If the gap closes while the temperature is still high, the plan is left with ragged quantities.
    """
    if run.best_plan is not None and not run.must_stop():
        annealer.restart(run.best_plan, range(annealer.parts))
        annealer.try_moves(
            min(DESCENT_MOVES, DESCENT_MOVES_PER_DECISION * annealer.parts * annealer.part_size),
            temperature=0.0,
            penalty=HIGHEST_PENALTY,
        )
        _offer_best(run, annealer)

"""Our own heuristic for cells: rounds of annealing, after a beam search in a plain flow shop."""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lotsched.core.clock import Clock
from lotsched.core.lazy import Lazy
from lotsched.heuristics.cell.beam import beam_search
from lotsched.heuristics.cell.cmn import cmn
from lotsched.heuristics.cell.smallest import smallest_instance
from lotsched.heuristics.cell.walkers import FloorWalker, FreshFloorWalker, LineWalker
from lotsched.heuristics.cooling import Regime, anneal_in_rounds
from lotsched.heuristics.interface import HeuristicRun
from lotsched.heuristics.parameters import SearchParameters
from lotsched.heuristics.team import Team
from lotsched.problems.cell.floor import Floor
from lotsched.problems.cell.plan import Orders, timed_plan
from lotsched.problems.cell.replay import replay
from lotsched.problems.fields import Record

LONGEST_STEP = 10_000_000  # operations timed between two looks at the clock
SHORTEST_STEP = 400  # moves; fewer would take less time than calling the kernels
# Family orders freeze early, and long rounds hardly mend them. So try many, and refine the best.
FRESH_SHARE = 0.6  # of the time or the moves
FRESH_REGIME = Regime(
    whole_plan_moves=(30,),
    window_moves=300,
    hottest=0.4,
    coldest=0.04,
    moves_for_hottest=100,
    most_extra_heat=1,
    patience=200,
)
FLOOR_REGIME = replace(
    FRESH_REGIME,
    whole_plan_moves=(),
    window_moves=1_500,
    hottest=0.2,
    coldest=0.03,
    patience=30,
    most_extra_heat=10,
)
LINE_REGIME = Regime(
    whole_plan_moves=(30, 1000, 1000),
    window_moves=50_000,
    hottest=0.1,
    coldest=0.015,
    moves_for_hottest=100,
    most_extra_heat=10,
)
CMN_SHARE = 0.9  # of the time, at most
MOST_WALKS = 8
BEAM_SHARE = 0.7  # of the time or the moves
BEAM_WEIGHTS = (0.012, 0.05)  # taken in turn, as each suits some shops
LARGEST_BEAM = 50_000_000  # width times operations
FLOOR_KERNELS = Lazy[Callable[[], None]](f"{__name__}:exercise_floor")
LINE_KERNELS = Lazy[Callable[[], None]](f"{__name__}:exercise_line")


def search(run: HeuristicRun, parameters: SearchParameters) -> None:
    improve(run, parameters, lambda _: None)


def improve(
    run: HeuristicRun, parameters: SearchParameters, prove: Callable[[float], None], cores: int = 1
) -> None:
    """Calls `prove` with the best makespan if it has tried every order that could be shorter."""
    if not prepare(run):
        return
    floor: Floor = run.instance.floor
    moves = parameters.iterations
    is_complete = max(map(len, [*floor.parts_of, *floor.families_in])) == 1
    if not is_complete and floor.is_line and len(floor.parts_of) == 1:
        beam_moves = moves and int(BEAM_SHARE * moves)
        is_complete = _widen_beam(run, beam_moves)
        moves = moves and moves - (beam_moves or 0)
    if is_complete:
        # A start may have the best orders and still wait needlessly.
        run.offer_plan(timed_plan(run.instance, replay(run.instance, run.best_plan).orders))
        prove(_best_makespan(run))
        return
    if floor.is_line:
        _anneal(run, LineWalker, LINE_REGIME, moves, cores)
        return
    fresh_moves = moves and math.ceil(FRESH_SHARE * moves)
    with run.share_of_time(FRESH_SHARE if moves is None else 1.0):
        _anneal(run, FreshFloorWalker, FRESH_REGIME, fresh_moves, cores)
    if moves is None or (moves := moves - (fresh_moves or 0)):
        _anneal(run, FloorWalker, FLOOR_REGIME, moves, cores)


def _anneal(
    run: HeuristicRun,
    kind: type[FloorWalker | LineWalker],
    regime: Regime,
    moves: int | None,
    cores: int,
) -> None:
    """A set number of moves is made on one core, so that the seed alone fixes the result."""
    walks = min(cores, MOST_WALKS) if moves is None else 1
    members = [kind(run.instance, rng) for rng in run.rng.spawn(walks)]
    # A small floor gains more from many short rounds than from long ones.
    decisions = members[0].part_size
    longest_round = decisions if kind is FreshFloorWalker else 20 * decisions**2
    fitted = replace(
        regime,
        whole_plan_moves=tuple(min(each, 2 * decisions**2) for each in regime.whole_plan_moves),
        window_moves=min(regime.window_moves, longest_round),
        shortest_step=SHORTEST_STEP,
        longest_step=max(1, LONGEST_STEP // int(run.instance.floor.visits.sum())),
    )
    anneal_in_rounds(run, Team(members) if walks > 1 else members[0], fitted, moves)


def prepare(run: HeuristicRun) -> bool:
    """Offer a first plan and load the kernels that this floor needs. False if the run must stop."""
    floor: Floor = run.instance.floor
    if run.best_plan is None:
        run.offer_plan(timed_plan(run.instance, Orders(floor.parts_of, floor.families_in)))
        if not floor.is_line:
            # On a very large floor, annealing takes seconds to catch up with it.
            with run.share_of_time(CMN_SHARE):
                cmn(run, Record())
    kernels = LINE_KERNELS if floor.is_line else FLOOR_KERNELS
    return not run.should_stop() and run.load_kernels(kernels)


def _widen_beam(run: HeuristicRun, moves: int | None) -> bool:
    """Double the width while the budget lasts. Says whether a beam was wide enough for all."""
    floor: Floor = run.instance.floor
    budget, last_seconds = Clock(BEAM_SHARE * run.seconds_left()), 0.0
    for doublings, weight in enumerate(itertools.cycle(BEAM_WEIGHTS)):
        width, spent = 2**doublings, Clock(0)
        if moves is None:
            is_affordable = 2 * last_seconds < budget.left()
        else:
            is_affordable = 2 * width * len(floor.time) <= moves
        if not is_affordable or width * floor.time.size > LARGEST_BEAM or run.should_stop():
            break
        order, was_cut = beam_search(floor, width, weight, _best_makespan(run), run.should_stop)
        if order is not None:
            run.offer_plan(timed_plan(run.instance, Orders.of_line(floor, order.tolist())))
        if not was_cut:
            return True
        last_seconds = spent.elapsed()
    return False


def _best_makespan(run: HeuristicRun) -> float:
    return float(max(operation.end for operation in run.best_plan.operations))


def exercise_floor() -> None:
    """Call each kernel once, with the types of a real solve."""
    FloorWalker(smallest_instance(), np.random.default_rng(0)).walk(1, 1.0, 0.0)


def exercise_line() -> None:
    LineWalker(smallest_instance(), np.random.default_rng(0)).walk(1, 1.0, 0.0)
    beam_search(smallest_instance().floor, 1, 1.0, np.inf, lambda: False)

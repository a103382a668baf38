"""The method `search` for lot sizing: simulated annealing, guided by Lagrangian relaxation.

The method is our own. It first solves the Lagrangian relaxation of the capacity and carry-over
constraints, which gives three things: the setups from which annealing starts, first multipliers for
the periods' capacities, and, at randomly perturbed multipliers, a pool of good setup patterns for
each item, from which moves copy.

The annealing (see `annealing`) changes only setups and carry-overs, and solves for the best
quantities of each candidate. The shared cooling schedule runs it in rounds, first over the whole
horizon and then over windows of periods. Overload is allowed at a penalty that adapts, but only
plans without it are offered to the run. The search proves no bound.
"""

from collections import deque
from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np

from lotsched.bounds.clspsc.lagrangian import Relaxation, perturbed_relaxations, relaxations
from lotsched.bounds.clspsc.single_item import solve_items
from lotsched.core.arrays import Bools
from lotsched.core.clock import Clock
from lotsched.heuristics.clspsc.annealing import BEST, AnnealingState, anneal, evaluate
from lotsched.heuristics.cooling import CoolingSchedule, anneal_in_rounds
from lotsched.heuristics.interface import HeuristicRun, SearchParameters
from lotsched.heuristics.repair import repair_by_annealing
from lotsched.problems.anchor import Anchor
from lotsched.problems.clspsc.arrays import NOTHING, ClspscArrays
from lotsched.problems.clspsc.checker import replay
from lotsched.problems.clspsc.instance import ClspscInstance
from lotsched.problems.clspsc.plan import ClspscPlan, sequence_lots

MOST_PATTERNS = 128  # setup patterns of each item, beside that of the relaxation itself
PATTERN_WORK = 20_000_000  # the limit on patterns times items times periods squared
PATTERN_SPREAD = 0.15  # of a typical setup's cost: how far the multipliers are perturbed
COOLING_SCHEDULE = CoolingSchedule(
    whole_plan_moves=(20, 200, 1_000),
    window_moves=600,
    window_lengths=range(6, 21),
    hottest=0.15,
    coldest=0.005,
    moves_for_hottest=1_500,
    most_reheating=8,
    patience=100,
    penalty_factor=1.15,
    lowest_penalty=0.01,
)
REPAIR_RELAXATIONS = 20  # improvements of the multipliers; a repair needs only a first guess
RELAXATION_SHARE = 0.25  # of the time, at most
KERNELS = (solve_items, evaluate, anneal)


def search(run: HeuristicRun, parameters: SearchParameters) -> None:
    """Solve the relaxation and anneal from it, offering each better plan to the run."""
    if last := deque(relax(run, keep_to_time=parameters.iterations is None), maxlen=1):
        improve(run, last[0], parameters)


def prepare(run: HeuristicRun) -> bool:
    """Load the kernels, and return False if the run must stop."""
    return not run.should_stop() and run.load_kernels(*KERNELS)


def relax(run: HeuristicRun, *, keep_to_time: bool) -> Iterator[Relaxation]:
    """Load the kernels, and yield relaxations with increasing bounds.

    With `keep_to_time` they get only a share of the time left. Without it, their number does not
    depend on the machine's speed, so a seed reproduces the search.
    """
    if prepare(run):
        share = Clock(RELAXATION_SHARE * run.seconds_left() if keep_to_time else np.inf)
        yield from relaxations(run.instance.arrays, lambda: run.should_stop() or share.left() < 0)


def improve(run: HeuristicRun, relaxation: Relaxation, parameters: SearchParameters) -> None:
    """Anneal in rounds, with the setups and multipliers of `relaxation` as a guide."""
    annealer = SetupAnnealer(run, relaxation, run.anchor)
    anneal_in_rounds(run, annealer, COOLING_SCHEDULE, parameters.iterations)


def repair(run: HeuristicRun, plan: ClspscPlan) -> None:
    """Offer the run a feasible plan near the broken `plan`, if annealing finds one."""
    if last := deque(islice(relax(run, keep_to_time=True), REPAIR_RELAXATIONS), maxlen=1):
        repair_by_annealing(run, partial(SetupAnnealer, run, last[0]), plan)


class SetupAnnealer:
    """The lot-sizing annealer, as the shared cooling schedule drives it. Its parts are periods."""

    def __init__(self, run: HeuristicRun, relaxation: Relaxation, anchor: Anchor | None) -> None:
        self._instance: ClspscInstance = run.instance
        self._arrays = arrays = _with_move_costs(self._instance, anchor)
        self._relaxation = relaxation
        self._rng = run.rng
        self.part_size, self.parts = arrays.demand.shape
        self.cost_scale, self.usual_penalty = _scales(arrays, relaxation)
        count = min(MOST_PATTERNS, PATTERN_WORK // (self.part_size * self.parts**2))
        spread = PATTERN_SPREAD * self.cost_scale
        nearby = perturbed_relaxations(arrays, relaxation, spread, run.rng, run.should_stop)
        patterns = [each.ready for each in (relaxation, *islice(nearby, count))]
        self._state = AnnealingState.empty(np.stack(patterns, axis=1))

    def restart(self, plan: ClspscPlan | None, window: range) -> None:
        """Continue from `plan`, or from the relaxation's setups, and change only `window`."""
        trial = self._state.trial
        arrays = self._arrays
        self._state.changes.window[:] = window.start, window.stop
        trial.multiplier[:] = self._relaxation.multipliers[0]
        trial.carried_in[:] = NOTHING
        if plan is None:
            trial.ready[:] = self._relaxation.ready
        else:
            replayed = replay(self._instance, plan)
            carried = np.arange(len(trial.ready))[:, None] == replayed.carried_in
            trial.ready[:] = (replayed.setups > 0) | carried
            trial.carried_in[:-1] = replayed.carried_in
        trial.carried_in[0] = arrays.initial_item
        if arrays.initial_item != NOTHING:
            trial.ready[arrays.initial_item, 0] = True
        # The relaxation forgives a little more than the net demand does, so it may lack a lot too.
        _open_first_demands(arrays, trial.ready)

    def try_moves(self, moves: int, temperature: float, penalty: float) -> float:
        """Try so many moves, and return the share of them spent in overload."""
        evaluate(self._arrays, self._state, penalty)
        return anneal(self._arrays, self._state, moves, temperature, penalty, self._rng)

    def best_cost(self) -> float:
        """Return the cost of the best schedule without overload, or infinity if there is none."""
        return float(self._state.costs[BEST])

    def best_plan(self) -> ClspscPlan:
        """Return the best schedule without overload as a plan."""
        return sequence_lots(self._instance, self._state.best.quantity, self._state.best.carried_in)


def _with_move_costs(instance: ClspscInstance, anchor: Anchor | None) -> ClspscArrays:
    """Return the arrays, with a penalty on each lot that the old plan in `anchor` does not have."""
    if anchor is None or not anchor.new_lot_cost:
        return instance.arrays
    move_cost = np.full(instance.arrays.demand.shape, float(anchor.new_lot_cost))
    for item, _, period in anchor.lots:
        move_cost[instance.item_index[item], instance.period_index[period]] = 0.0
    return instance.arrays._replace(move_cost=move_cost)


def _open_first_demands(arrays: ClspscArrays, ready: Bools) -> None:
    """Make each item ready wherever it has demand before its first lot.

    A plan may pass the check without making a demand that is within the checker's tolerance.
    """
    ready |= (arrays.net_demand > 0) & (ready.cumsum(axis=1) == 0)


def _scales(arrays: ClspscArrays, relaxation: Relaxation) -> tuple[float, float]:
    """Return the cost of a typical setup, and the usual penalty on a unit of overload.

    The penalty charges about one setup for an item's mean work in a period, and is at least twice
    the largest capacity multiplier.
    """
    lots = relaxation.ready.sum(axis=1)
    count = max(1, lots.sum())
    periods = len(arrays.capacity)
    setup = (
        (arrays.setup_cost + arrays.setup_time * relaxation.multipliers[0].mean()) @ lots / count
    )
    holding = float(arrays.holding_cost @ arrays.net_demand.mean(axis=1)) / len(lots)
    cost = (
        float(setup) or holding or float(arrays.unit_cost.mean() * arrays.net_demand.mean()) or 1.0
    )
    work = arrays.unit_time @ arrays.net_demand.sum(axis=1) + arrays.setup_time @ lots
    time_per_cell = float(work) / len(lots) / periods or 1.0
    return cost, max(cost / time_per_cell, 2 * float(relaxation.multipliers[0].max()))

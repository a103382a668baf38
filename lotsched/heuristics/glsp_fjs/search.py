"""`search` for the job shop: our own simulated annealing over lot sizes, machines and sequences.

This module connects the compiled loop of `annealing` to the shared cooling schedule. The search
starts from the lot-for-lot plan, or from a given one. It first cools the whole plan a few times,
and then windows of one to four jobs. Overrunning a period or a capacity is allowed at an adaptive
penalty weight, and only plans without overrun are offered to the run.

The moves require exact material balance and a lot for every positive quantity. The functions that
lay out a start establish both, even for a plan that is infeasible.
"""

from functools import partial

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.heuristics.cooling import CoolingSchedule, anneal_in_rounds
from lotsched.heuristics.glsp_fjs.annealing import AnnealingState, anneal
from lotsched.heuristics.glsp_fjs.layout import Layout
from lotsched.heuristics.interface import HeuristicRun, SearchParameters
from lotsched.heuristics.repair import repair_by_annealing
from lotsched.problems.anchor import Anchor
from lotsched.problems.glsp_fjs.arrays import NONE, JobShopArrays
from lotsched.problems.glsp_fjs.instance import JobShopInstance
from lotsched.problems.glsp_fjs.plan import JobShopPlan, negligible_quantity
from lotsched.problems.glsp_fjs.replay import replay

ROUNDING = 1e-9  # of a job's demand
SCHEDULE = CoolingSchedule(
    whole_plan_moves=(50, 500, 6_000, 6_000, 6_000),
    window_moves=600,
    window_lengths=range(1, 5),
    hottest=0.25,
    coldest=0.02,
    moves_for_hottest=500,
    most_reheating=4,
    penalty_factor=1.06,
    lowest_penalty=4,
    opening_penalty=0.1,
    quench_share=0.1,
)
KERNELS = (anneal,)


def search(run: HeuristicRun, parameters: SearchParameters) -> None:
    """Anneal until the run stops, the search stalls, or its iterations are spent."""
    if prepare(run):
        anneal_in_rounds(
            run, LotAnnealer(run.instance, run.rng, run.anchor), SCHEDULE, parameters.iterations
        )


def repair(run: HeuristicRun, plan: JobShopPlan) -> None:
    """Offer the run a feasible plan near `plan`, which may break rules."""
    if prepare(run):
        repair_by_annealing(run, partial(LotAnnealer, run.instance, run.rng), plan)


def prepare(run: HeuristicRun) -> bool:
    """Load the kernels, and return False if the run must stop instead."""
    return not run.should_stop() and run.load_kernels(*KERNELS)


class LotAnnealer:
    """The job shop's `Annealer` for the shared cooling schedule. Its parts are the jobs."""

    def __init__(
        self, instance: JobShopInstance, rng: np.random.Generator, anchor: Anchor | None = None
    ) -> None:
        self._instance = instance
        self._arrays = _with_anchor(instance, anchor)
        self._rng = rng
        self.parts = len(instance.job_index)
        self.part_size = self._arrays.holding_cost.size // self.parts
        self.cost_scale, self.usual_penalty = _scales(self._arrays)
        self._state = AnnealingState.empty(self._arrays)

    def restart(self, plan: JobShopPlan | None, window: range) -> None:
        """Continue from `plan`, or from lot for lot, with a window of `len(window)` jobs."""
        # Jobs have no natural neighbours, so the window's jobs are drawn at random.
        self._state.in_window[:] = self._rng.permutation(self.parts) < len(window)
        self._state.changed[:] = True
        if plan is None:
            _lay_out_lot_for_lot(self._arrays, self._state.trial)
        else:
            _lay_out_plan(self._instance, plan, self._state.trial)

    def try_moves(self, moves: int, temperature: float, penalty: float) -> float:
        """Try so many moves, and return the share of them spent with overrun."""
        return anneal(self._arrays, self._state, moves, temperature, penalty, self._rng)

    def best_cost(self) -> float:
        """Return the incumbent's cost, or infinity if there is none."""
        return float(self._state.best_cost[0])

    def best_plan(self) -> JobShopPlan:
        """Return the incumbent."""
        return self._state.best.to_plan(self._instance)


def _with_anchor(instance: JobShopInstance, anchor: Anchor | None) -> JobShopArrays:
    """Return the instance's arrays, with a cost for each lot that the old plan does not have."""
    if anchor is None:
        return instance.arrays
    old = instance.arrays.old_machine.copy()
    for operation, machine, period in anchor.lots:
        old[instance.period_index[period], instance.operation_index[operation]] = (
            instance.machine_index[machine]
        )
    return instance.arrays._replace(old_machine=old, move_cost=float(anchor.new_lot_cost))


def _lay_out_lot_for_lot(arrays: JobShopArrays, layout: Layout) -> None:
    """Fill `layout` so that every operation makes each demand in its due period."""
    layout.made_before[1:] = np.maximum(arrays.due[:, arrays.job], arrays.done)
    layout.machine[:] = NONE
    layout.lot_count[:] = 0
    _add_missing_lots(arrays, layout)


def _lay_out_plan(instance: JobShopInstance, plan: JobShopPlan, layout: Layout) -> None:
    """Fill `layout` from a plan. Invalid lots and surplus are dropped, and shortages are made."""
    arrays = instance.arrays
    replayed = replay(instance, plan)
    layout.machine[:] = NONE
    by_period: list[list[int]] = [[] for _ in arrays.length]
    for step in sorted(replayed.all_steps(), key=lambda step: (step.lot.start, step.lot.position)):
        if arrays.can_run[step.o, step.m] and layout.machine[step.t, step.o] == NONE:
            layout.machine[step.t, step.o] = step.m
            by_period[step.t].append(step.o)
    for t, operations in enumerate(by_period):
        layout.set_lots(t, operations)
    totals = arrays.head_start + replayed.quantity.clip(min=0).cumsum(axis=0) / arrays.units
    for j, due in enumerate(arrays.due.T):
        chain = slice(*arrays.first_operation[j : j + 2])
        layout.made_before[1:, chain] = _in_exact_balance(
            totals[:, chain], due, arrays.done[chain], negligible_quantity(arrays, ROUNDING)[j]
        )
    _add_missing_lots(arrays, layout)


def _in_exact_balance(totals: Floats, due: Floats, done: Floats, rounding: float) -> Floats:
    """Return one job's totals, by [period, operation], changed to be in exact balance.

    The moves compare totals exactly, so those that differ only by `rounding` are made equal, where
    possible to a cumulative demand. Each is then raised to cover the demand and the next operation.
    """
    levels = np.unique(np.concatenate([[0.0], due, done, totals.ravel()]).clip(max=due[-1]))
    group = np.cumsum(np.diff(levels, prepend=0) > rounding)
    chosen = np.zeros(group[-1] + 1)
    chosen[group] = levels
    chosen[0] = 0
    chosen[group[np.searchsorted(levels, done)]] = done
    chosen[group[np.searchsorted(levels, due)]] = due
    exact = np.maximum(
        chosen[group[np.searchsorted(levels, totals.clip(max=due[-1]))]],
        np.maximum(due[:, None], done),
    )
    balanced: Floats = np.maximum.accumulate(exact[:, ::-1], axis=1)[:, ::-1]
    return balanced


def _add_missing_lots(arrays: JobShopArrays, layout: Layout) -> None:
    """Give each quantity without a lot one on its quickest machine, with early steps first."""
    quickest = np.where(arrays.can_run, arrays.unit_time, np.inf).argmin(axis=1)
    step_number = np.arange(len(arrays.job)) - arrays.first_operation[arrays.job]
    for t, sizes in enumerate(np.diff(layout.made_before, axis=0)):
        missing = np.flatnonzero((sizes > 0) & (layout.machine[t] == NONE))
        layout.machine[t, missing] = quickest[missing]
        layout.set_lots(t, layout.lots(t) + sorted(missing.tolist(), key=lambda o: step_number[o]))


def _scales(arrays: JobShopArrays) -> tuple[float, float]:
    """Return a typical lot's cost, and a penalty weight that is this cost over the lot's time."""
    size = arrays.need[:, None] / len(arrays.length)
    run_time = (arrays.unit_time * size)[arrays.can_run].mean()
    setup_time = arrays.setup_time[:, NONE].T[arrays.can_run].mean()
    setup = arrays.setup_cost[arrays.can_run].mean()
    running = arrays.run_cost.mean() * run_time + (arrays.holding_cost * size.T).mean()
    cost = float(max(setup, running)) or 1.0
    return cost, cost / (float(run_time + setup_time) or 1.0)

"""Our own heuristic for the job shop: rounds of annealing, from lot for lot."""

from collections.abc import Callable
from functools import partial

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.core.lazy import Lazy
from lotsched.heuristics.cooling import Regime, anneal_in_rounds
from lotsched.heuristics.glsp_fjs.annealing import Walk, anneal
from lotsched.heuristics.glsp_fjs.layout import Layout
from lotsched.heuristics.glsp_fjs.smallest import SMALLEST_INSTANCE
from lotsched.heuristics.interface import HeuristicRun
from lotsched.heuristics.mending import mend
from lotsched.heuristics.parameters import SearchParameters
from lotsched.problems.anchor import Anchor
from lotsched.problems.glsp_fjs.instance import JobShopInstance
from lotsched.problems.glsp_fjs.plan import JobShopPlan, dust
from lotsched.problems.glsp_fjs.replay import replay
from lotsched.problems.glsp_fjs.shop import NONE, Shop

ROUNDING = 1e-9  # of a job's demand
REGIME = Regime(
    whole_plan_moves=(50, 500, 6_000, 6_000, 6_000),
    window_moves=600,
    window_lengths=range(1, 5),
    hottest=0.25,
    coldest=0.02,
    moves_for_hottest=500,
    most_extra_heat=4,
    penalty_factor=1.06,
    lowest_penalty=4,
    opening_penalty=0.1,
    quench_share=0.1,
)
KERNELS = Lazy[Callable[[], None]](f"{__name__}:exercise")


def search(run: HeuristicRun, parameters: SearchParameters) -> None:
    if prepare(run):
        anneal_in_rounds(
            run, LotWalker(run.instance, run.rng, run.anchor), REGIME, parameters.iterations
        )


def repair(run: HeuristicRun, plan: JobShopPlan) -> None:
    if prepare(run):
        mend(run, partial(LotWalker, run.instance, run.rng), plan)


def prepare(run: HeuristicRun) -> bool:
    """Load the kernels. False if the run must stop."""
    return not run.should_stop() and run.load_kernels(KERNELS)


class LotWalker:
    """The job-shop walk, as the shared cooling schedule sees it. Its parts are the jobs."""

    def __init__(
        self, instance: JobShopInstance, rng: np.random.Generator, anchor: Anchor | None = None
    ) -> None:
        self._instance, self._shop, self._rng = instance, _anchored(instance, anchor), rng
        self.parts = len(instance.job_index)
        self.part_size = self._shop.holding_cost.size // self.parts
        self.cost_scale, self.usual_penalty = _scales(self._shop)
        self._walk = Walk.empty(self._shop)

    def restart(self, plan: JobShopPlan | None, window: range) -> None:
        # Jobs have no natural neighbours, so a window is any so many of them.
        self._walk.is_hot[:] = self._rng.permutation(self.parts) < len(window)
        self._walk.changed[:] = True
        if plan is None:
            _lay_out_lot_for_lot(self._shop, self._walk.trial)
        else:
            _lay_out_plan(self._instance, plan, self._walk.trial)

    def walk(self, moves: int, temperature: float, penalty: float) -> float:
        return anneal(self._shop, self._walk, moves, temperature, penalty, self._rng)

    def best_cost(self) -> float:
        return float(self._walk.best_cost[0])

    def best_plan(self) -> JobShopPlan:
        return self._walk.best.to_plan(self._instance)


def _anchored(instance: JobShopInstance, anchor: Anchor | None) -> Shop:
    if anchor is None:
        return instance.shop
    old = instance.shop.old_machine.copy()
    for operation, machine, period in anchor.lots:
        old[instance.period_index[period], instance.operation_index[operation]] = (
            instance.machine_index[machine]
        )
    return instance.shop._replace(old_machine=old, move_cost=float(anchor.move_cost))


def _lay_out_lot_for_lot(shop: Shop, layout: Layout) -> None:
    layout.made_before[1:] = np.maximum(shop.due[:, shop.job], shop.done)
    layout.machine[:] = NONE
    layout.lot_count[:] = 0
    _add_missing_lots(shop, layout)


def _lay_out_plan(instance: JobShopInstance, plan: JobShopPlan, layout: Layout) -> None:
    shop, played = instance.shop, replay(instance, plan)
    layout.machine[:] = NONE
    by_period: list[list[int]] = [[] for _ in shop.length]
    for step in sorted(played.all_steps(), key=lambda step: (step.lot.start, step.lot.position)):
        if shop.can_run[step.o, step.m] and layout.machine[step.t, step.o] == NONE:
            layout.machine[step.t, step.o] = step.m
            by_period[step.t].append(step.o)
    for t, operations in enumerate(by_period):
        layout.set_lots(t, operations)
    totals = shop.head_start + played.quantity.clip(min=0).cumsum(axis=0) / shop.units
    for j, due in enumerate(shop.due.T):
        chain = slice(*shop.first_operation[j : j + 2])
        layout.made_before[1:, chain] = _in_exact_balance(
            totals[:, chain], due, shop.done[chain], dust(shop, ROUNDING)[j]
        )
    _add_missing_lots(shop, layout)


def _in_exact_balance(totals: Floats, due: Floats, done: Floats, rounding: float) -> Floats:
    """The moves compare totals exactly, so make those equal that differ only by rounding."""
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


def _add_missing_lots(shop: Shop, layout: Layout) -> None:
    """On the quickest machine, each job's first steps first."""
    quickest = np.where(shop.can_run, shop.unit_time, np.inf).argmin(axis=1)
    step_number = np.arange(len(shop.job)) - shop.first_operation[shop.job]
    for t, sizes in enumerate(np.diff(layout.made_before, axis=0)):
        missing = np.flatnonzero((sizes > 0) & (layout.machine[t] == NONE))
        layout.machine[t, missing] = quickest[missing]
        layout.set_lots(t, layout.lots(t) + sorted(missing.tolist(), key=lambda o: step_number[o]))


def _scales(shop: Shop) -> tuple[float, float]:
    """What a typical lot's choices are worth, and a price of time that is about that per lot."""
    size = shop.need[:, None] / len(shop.length)
    run_time = (shop.unit_time * size)[shop.can_run].mean()
    setup_time = shop.setup_time[:, NONE].T[shop.can_run].mean()
    setup = shop.setup_cost[shop.can_run].mean()
    running = shop.run_cost.mean() * run_time + (shop.holding_cost * size.T).mean()
    cost = float(max(setup, running)) or 1.0
    return cost, cost / (float(run_time + setup_time) or 1.0)


def exercise() -> None:
    """Call each kernel once, with the types of a real solve."""
    walker = LotWalker(JobShopInstance.model_validate(SMALLEST_INSTANCE), np.random.default_rng(0))
    walker.restart(None, range(1))
    walker.walk(1, 1.0, 1.0)

"""`sa`: the simulated annealing of Zegordi and Barzinpour, section 3."""

import statistics

import numpy as np

from lotsched.core.arrays import Floats, Ints
from lotsched.core.compiled import kernel, kernel_step
from lotsched.core.copying import copy_into
from lotsched.core.lazy import Lazy
from lotsched.heuristics.cell.layout import (
    Layout,
    finish_times,
    random_orders,
    refresh_runs,
)
from lotsched.heuristics.cell.parameters import AnnealingParameters
from lotsched.heuristics.cell.smallest import smallest_layout
from lotsched.heuristics.drawing import Rng, allowed_rise, below
from lotsched.heuristics.interface import HeuristicRun
from lotsched.problems.cell.plan import timed_plan
from lotsched.problems.cell.replay import replay

PROBING_MOVES = 100
# As printed, an epoch never ends if no move is accepted.
TRIES_PER_ACCEPTED_MOVE = 100


def anneal(run: HeuristicRun, parameters: AnnealingParameters) -> None:
    if not run.load_kernels(Lazy(f"{__name__}:exercise")):
        return
    floor, start = run.instance.floor, run.best_plan
    seed = parameters.start_seed
    start_rng = run.rng if seed is None else np.random.default_rng([seed, 1])
    orders = (
        random_orders(floor, start_rng) if start is None else replay(run.instance, start).orders
    )
    run.offer_plan(timed_plan(run.instance, orders))
    probe = _Walk(Layout.of(floor, orders), run.rng)
    if not len(probe.groups):
        return
    probed = [probe.best_makespan, *probe.accept(PROBING_MOVES, np.inf)]
    temperature = hottest = float(abs(np.diff(probed)).max())  # (21)

    walk = _Walk(Layout.of(floor, orders), run.rng)
    hottest_mean = None
    while not run.should_stop():
        before = walk.best_makespan
        accepted = _reach_equilibrium(run, walk, temperature, parameters)
        if walk.best_makespan < before:
            run.offer_plan(timed_plan(run.instance, walk.layout.orders(walk.best_order)))
        if not accepted or temperature <= parameters.final_share * hottest:  # (22)
            return
        mean = statistics.fmean(accepted)
        hottest_mean = mean if hottest_mean is None else hottest_mean
        if is_frozen(accepted, temperature, hottest_mean - mean, parameters.frozen):
            return
        temperature *= parameters.cooling  # (20)


def is_frozen(accepted: list[float], temperature: float, fall: float, limit: float) -> bool:
    """(18) and (19), which mean nothing until the mean has fallen below that at T0."""
    return fall > 0 and float(np.var(accepted)) <= limit * temperature * fall


def _reach_equilibrium(
    run: HeuristicRun, walk: "_Walk", temperature: float, parameters: AnnealingParameters
) -> list[float]:
    """Step 7. Returns the makespans of all moves accepted at this temperature."""
    accepted: list[float] = []
    while len(accepted) <= parameters.most_accepted and not run.should_stop():
        epoch, earlier = walk.accept(parameters.epoch, temperature), accepted
        accepted = earlier + epoch
        if len(epoch) < parameters.epoch:
            break
        if earlier:
            mean = statistics.fmean(earlier)
            if abs(statistics.fmean(epoch) - mean) <= parameters.equilibrium * mean:  # (17)
                break
    return accepted


class _Walk:
    def __init__(self, layout: Layout, rng: Rng) -> None:
        self.layout, self.groups, self._rng = layout, layout.movable_groups(), rng
        self.best_order, self.best_makespan = layout.order.copy(), np.inf
        self.accept(0, 0.0)

    def accept(self, count: int, temperature: float) -> list[float]:
        makespans = np.empty(count)
        accepted, self.best_makespan = _swap_until_full(
            *(self.layout, self.groups, temperature, makespans),
            *(self.best_order, self.best_makespan, self._rng),
        )
        return list(makespans[:accepted].tolist())


@kernel
def _swap_until_full(
    layout: Layout,
    groups: Ints,
    temperature: float,
    makespans: Floats,
    best_order: Ints,
    best: float,
    rng: Rng,
) -> tuple[int, float]:
    """Steps 3 to 6: fill `makespans` with accepted moves. Returns their count and the best."""
    current = finish_times(layout, np.inf)
    best, accepted = min(best, current), 0
    for _ in range(TRIES_PER_ACCEPTED_MOVE * len(makespans)):
        group = _draw_group(layout, groups, rng)
        first, size = layout.group_start[group], layout.group_end[group] - layout.group_start[group]
        a = below(rng, size)
        b = (a + 1 + below(rng, size - 1)) % size
        _swap(layout, group, first + a, first + b)
        limit = current + allowed_rise(rng, temperature)  # (16)
        makespan = finish_times(layout, limit)
        if makespan > limit:
            _swap(layout, group, first + a, first + b)
            continue
        makespans[accepted] = current = makespan
        accepted += 1
        if current < best:
            best = current
            copy_into(best_order, layout.order)
        if accepted == len(makespans):
            break
    return accepted, best


@kernel_step
def _draw_group(layout: Layout, groups: Ints, rng: Rng) -> int:
    """A family or a cell, each kind as often as the other."""
    families = 0
    for group in groups:
        families += group < layout.setup.shape[2]
    if families == len(groups) or (families > 0 and rng.random() < 0.5):
        return int(groups[below(rng, families)])
    return int(groups[families + below(rng, len(groups) - families)])


@kernel_step
def _swap(layout: Layout, group: int, a: int, b: int) -> None:
    layout.order[a], layout.order[b] = layout.order[b], layout.order[a]
    refresh_runs(layout, group)


def exercise() -> None:
    """Call the kernel once, with the types of a real solve."""
    _Walk(smallest_layout(), np.random.default_rng(0))

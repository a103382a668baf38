"""Simulated annealing over quantities, machines and order, replaying only the changed periods."""

from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Bools, Floats
from lotsched.core.compiled import kernel, kernel_step
from lotsched.heuristics.drawing import Rng, allowed_rise, below
from lotsched.heuristics.glsp_fjs.layout import Layout, Timetable, play_period
from lotsched.heuristics.glsp_fjs.moves import make_random_move
from lotsched.problems.glsp_fjs.shop import NONE, Shop

HOT_DRAWS = 12  # tries at drawing a lot of a hot job
CHILL = 0.1  # the other jobs only make way, at this share of the temperature


class Walk(NamedTuple):
    """All that the annealer keeps between two calls."""

    current: Layout
    trial: Layout  # equal to `current` between moves
    best: Layout  # the cheapest without overrun
    best_cost: Floats  # one number, in an array so that kernels can change it
    is_hot: Bools  # [job]
    changed: Bools  # [period]
    times: Timetable

    @classmethod
    def empty(cls, shop: Shop) -> "Walk":
        current, trial, best = (Layout.empty(shop) for _ in range(3))
        is_hot, changed = np.ones(shop.due.shape[1], np.bool_), np.zeros(len(shop.length), np.bool_)
        return cls(current, trial, best, np.full(1, np.inf), is_hot, changed, Timetable.empty(shop))


@kernel
def anneal(
    shop: Shop, walk: Walk, moves: int, temperature: float, penalty: float, rng: Rng
) -> float:
    """Try `moves` moves at one temperature. Returns the share of them spent with overrun.

    Periods that are flagged as changed at the call are first taken over from `walk.trial`.
    """
    overrun, overrun_moves = False, 0
    for move in range(moves + 1):
        allowed = np.inf
        if move > 0:
            t, o = _draw_lot(shop, walk, rng)
            if o == NONE:
                break
            make_random_move(shop, walk.current, walk.trial, walk.changed, t, o, rng)
            allowed = allowed_rise(rng, temperature * (1 if walk.is_hot[shop.job[o]] else CHILL))
        if _play_changes(shop, walk, penalty) < allowed:
            overrun = _accept(walk)
        else:
            _copy_changes(walk.changed, walk.current, walk.trial)
        overrun_moves += overrun
    return overrun_moves / (moves + 1)


@kernel_step
def _draw_lot(shop: Shop, walk: Walk, rng: Rng) -> tuple[int, int]:
    """The period and operation of a lot, mostly of a hot job; NONE if there is no lot at all."""
    layout, lots = walk.current, 0
    for t in range(len(layout.lot_count)):
        lots += layout.lot_count[t]
    t, o = 0, NONE
    for _ in range(HOT_DRAWS if lots else 0):
        t, place = 0, below(rng, lots)
        while place >= layout.lot_count[t]:
            t, place = t + 1, place - layout.lot_count[t]
        o = layout.order[t, place]
        if walk.is_hot[shop.job[o]]:
            break
    return t, o


@kernel_step
def _play_changes(shop: Shop, walk: Walk, penalty: float) -> float:
    """The rise in cost, with the penalty for overrun."""
    current, trial, rise = walk.current, walk.trial, 0.0
    for t in range(len(walk.changed)):
        if not walk.changed[t]:
            continue
        play_period(shop, trial, t, walk.times)
        rise += trial.cost[t] - current.cost[t] + penalty * (trial.overrun[t] - current.overrun[t])
        for m in range(trial.set_for.shape[1] if t + 1 < len(walk.changed) else 0):
            if trial.set_for[t + 1, m] != current.set_for[t + 1, m]:
                walk.changed[t + 1] = True
    return rise


@kernel_step
def _accept(walk: Walk) -> bool:
    """Go on from the trial layout, and say whether it has overrun."""
    _copy_changes(walk.changed, walk.trial, walk.current)
    cost = overrun = 0.0
    for t in range(len(walk.changed)):
        cost += walk.current.cost[t]
        overrun += walk.current.overrun[t]
    if overrun == 0 and cost < walk.best_cost[0] * (1 - 1e-10):
        walk.best_cost[0] = cost
        for t in range(len(walk.changed)):
            _copy_period(t, walk.current, walk.best)
    return overrun > 0


@kernel_step
def _copy_changes(changed: Bools, source: Layout, target: Layout) -> None:
    for t in range(len(changed)):
        if changed[t]:
            changed[t] = False
            _copy_period(t, source, target)


@kernel_step
def _copy_period(t: int, source: Layout, target: Layout) -> None:
    for o in range(source.machine.shape[1]):
        target.made_before[t + 1, o] = source.made_before[t + 1, o]
    for o in range(source.machine.shape[1]):
        target.machine[t, o] = source.machine[t, o]
    for place in range(source.lot_count[t]):
        target.order[t, place] = source.order[t, place]
    for m in range(source.set_for.shape[1]):
        target.set_for[t + 1, m] = source.set_for[t + 1, m]
    target.lot_count[t] = source.lot_count[t]
    target.cost[t], target.overrun[t] = source.cost[t], source.overrun[t]

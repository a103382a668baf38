"""Simulated annealing over setups, with exact quantities for every candidate."""

from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Bools, Floats
from lotsched.core.compiled import kernel, kernel_step
from lotsched.heuristics.clspsc.balancing import Paths, balance, is_overloaded
from lotsched.heuristics.clspsc.moves import make_random_move
from lotsched.heuristics.clspsc.schedule import (
    Changes,
    Schedule,
    book_item,
    book_second_setups,
    copy_changes,
    make_where_cheapest,
    note_change,
)
from lotsched.heuristics.drawing import allowed_rise
from lotsched.problems.clspsc.plant import Plant

CURRENT, BEST = 0, 1


class Walk(NamedTuple):
    """All that the annealer keeps between two calls."""

    current: Schedule
    trial: Schedule  # equal to `current` between moves
    best: Schedule  # the cheapest without overload; only its quantities and setups are kept up
    costs: Floats  # [CURRENT] with the overload penalty, and [BEST]
    changes: Changes
    paths: Paths
    patterns: Bools  # [item, pattern, period]: where some good plans of each item make it

    @classmethod
    def empty(cls, patterns: Bools) -> "Walk":
        items, _, periods = patterns.shape
        current, trial, best = (Schedule.empty(items, periods) for _ in range(3))
        costs = np.full(2, np.inf)
        changes = Changes.empty(items, periods)
        return cls(current, trial, best, costs, changes, Paths.empty(periods), patterns)


@kernel
def settle(plant: Plant, walk: Walk, penalty: float) -> None:
    """Work out everything afresh from the setups and prices in `walk.trial`."""
    trial = walk.trial
    items, periods = trial.ready.shape
    for t in range(periods):
        trial.price[t] = min(trial.price[t], penalty)
        trial.load[t] = 0.0
        trial.ready_count[t] = 0
        for item in range(items):
            trial.ready_count[t] += trial.ready[item, t]
    cost = plant.fixed_cost + book_second_setups(plant, trial, trial.load, 1.0)
    for item in range(items):
        note_change(walk.changes, item)
        make_where_cheapest(plant, trial, item)
        cost += book_item(plant, trial, item, trial.load, 1.0)
    for t in range(periods):
        cost += trial.price[t] * (trial.load[t] - plant.capacity[t])
    _accept(plant, walk, cost + balance(plant, trial, walk.changes, walk.paths, penalty, np.inf))


@kernel
def anneal(
    plant: Plant,
    walk: Walk,
    moves: int,
    temperature: float,
    penalty: float,
    rng: np.random.Generator,
) -> float:
    """Try `moves` moves at one temperature. Returns the share of them spent in overload."""
    overloaded, overloaded_moves = is_overloaded(plant, walk.current), 0
    for _ in range(moves):
        make_random_move(plant, walk.trial, walk.changes, walk.patterns, rng)
        if walk.changes.size[0] > 0:
            # Drawn first, so that the pricing of a move can stop as soon as it is too dear.
            allowed = allowed_rise(rng, temperature)
            rise = _rise_at_current_prices(plant, walk)
            if rise < allowed:
                rise += balance(
                    plant, walk.trial, walk.changes, walk.paths, penalty, allowed - rise
                )
            if rise < allowed:
                overloaded = _accept(plant, walk, walk.costs[CURRENT] + rise)
            else:
                copy_changes(walk.changes, walk.current, walk.trial)
        overloaded_moves += overloaded
    return overloaded_moves / moves


@kernel_step
def _rise_at_current_prices(plant: Plant, walk: Walk) -> float:
    """A lower bound on what the move costs: its price if the period prices could stay."""
    current, trial = walk.current, walk.trial
    rise = 0.0
    for k in range(walk.changes.size[0]):
        item = walk.changes.items[k]
        if not make_where_cheapest(plant, trial, item):
            return np.inf
        rise += book_item(plant, current, item, trial.load, -1.0)
        rise += book_item(plant, trial, item, trial.load, 1.0)
    rise += book_second_setups(plant, current, trial.load, -1.0)
    rise += book_second_setups(plant, trial, trial.load, 1.0)
    for t in range(len(trial.load)):
        rise += trial.price[t] * (trial.load[t] - current.load[t])
    return rise


@kernel_step
def _accept(plant: Plant, walk: Walk, cost: float) -> bool:
    """Go on from the trial schedule, and say whether it has overload."""
    current, best = walk.current, walk.best
    copy_changes(walk.changes, walk.trial, current)
    walk.costs[CURRENT] = cost
    overloaded = is_overloaded(plant, current)
    if not overloaded and cost < walk.costs[BEST] - 1e-10 * abs(cost):
        walk.costs[BEST] = cost
        items, periods = current.ready.shape
        for t in range(periods):
            best.carried_in[t] = current.carried_in[t]
            best.price[t] = current.price[t]
        for item in range(items):
            for t in range(periods):
                best.ready[item, t] = current.ready[item, t]
                best.quantity[item, t] = current.quantity[item, t]
    return overloaded

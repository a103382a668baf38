"""The schedule that our annealers share: rounds, temperatures, and a penalty that adapts.

A plan has parts that depend only loosely on each other, such as periods or jobs. The first rounds
cool all of them, each round more slowly than the last. Later ones cool a window of a few parts:
a gain in one window then survives bad luck in another, which longer rounds do not give.
"""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from lotsched.core.clock import Clock
from lotsched.heuristics.interface import HeuristicRun
from lotsched.heuristics.offering import Offers
from lotsched.problems.base import Plan

STEPS = 150  # temperatures in a round, at least
ROUND_SHARE = 0.98  # of the time that is left, at most
# Penalties are multiples of the usual one.
PENALTY_THAT_FREEZES, HIGHEST_PENALTY = 3, 1e6
OVERLOADED_SHARE = 0.4  # of its moves that the walk should spend in overload


class Walker(Protocol):
    """A problem's annealing walk, which may pass through overloaded plans at a penalty."""

    parts: int
    part_size: int  # the decisions in one part, roughly
    cost_scale: float  # what a typical move is worth
    usual_penalty: float

    def restart(self, plan: Any, window: range) -> None:
        """Go on from `plan`, or from scratch if it is None, and change only `window`."""

    def walk(self, moves: int, temperature: float, penalty: float) -> float:
        """Try so many moves, and return the share of them spent in overload."""

    def best_cost(self) -> float:
        """Of the cheapest plan without overload; infinite if there is none."""

    def best_plan(self) -> Plan: ...


@dataclass(frozen=True)
class Regime:
    """Moves are per decision, and temperatures are shares of the cost scale."""

    whole_plan_moves: tuple[int, ...]
    window_moves: int  # 0 for no such rounds
    hottest: float
    coldest: float
    moves_for_hottest: int  # shorter rounds cannot afford to start as hot
    most_extra_heat: float  # as a multiple, for plans that resist
    # Without a set number of moves, stop once each part was cooled this often to no avail.
    patience: int = 30
    window_lengths: range = range(1, 2)
    shortest_step: int = 50  # moves between two looks at the clock
    longest_step: int = 10_000
    penalty_factor: float = 1  # by which the penalty adapts at each temperature
    lowest_penalty: float = 1
    # A round begins at this share of the penalty: a hot walk needs soft walls to get about.
    opening_penalty: float = 1
    hardens_without_plan: bool = True  # whether that holds only once there is a plan
    quench_share: float = 0  # of a round that gains, spent on then making only improving moves


def anneal_in_rounds(
    run: HeuristicRun, walker: Walker, regime: Regime, iterations: int | None
) -> None:
    """Make `iterations` moves, or else go on until the time is up or nothing improves."""
    cooler = _Cooler(run, walker, regime, keep_to_time=iterations is None)
    moves_left, fruitless_passes = iterations or sys.maxsize, 0.0
    for moves_per_decision, window in _rounds(regime, walker.parts, run.rng):
        is_exhausted = moves_left == 0 if iterations else fruitless_passes > regime.patience
        if is_exhausted or run.should_stop():
            return
        moves = moves_per_decision * walker.part_size * len(window)
        moves = moves if moves_left >= 2 * moves else moves_left
        # A plan that resists may lie behind a higher barrier than the usual temperature crosses.
        heat = (1 + min(fruitless_passes, regime.most_extra_heat)) ** run.rng.random()
        before = walker.best_cost()
        quench_moves = int(regime.quench_share * moves)
        cooler.cool(moves - quench_moves, window, heat)
        if quench_moves and walker.best_cost() < before:
            cooler.quench(quench_moves)
        improved = walker.best_cost() < before * (1 - 1e-6)
        fruitless_passes = 0.0 if improved else fruitless_passes + len(window) / walker.parts
        moves_left -= moves


def _rounds(regime: Regime, parts: int, rng: np.random.Generator) -> Iterator[tuple[int, range]]:
    for moves in regime.whole_plan_moves:
        yield moves, range(parts)
    while regime.window_moves:
        length = min(parts, int(rng.choice(regime.window_lengths)))
        # Drawn by its middle, so that the ends get their share.
        first = max(0, min(parts - length, int(rng.integers(parts)) - length // 2))
        yield regime.window_moves, range(first, first + length)


class _Cooler:
    def __init__(
        self, run: HeuristicRun, walker: Walker, regime: Regime, *, keep_to_time: bool
    ) -> None:
        self._run, self._walker, self._regime = run, walker, regime
        self._keep_to_time = keep_to_time
        self._penalty_ratio = max(1.0, regime.lowest_penalty)  # to the usual penalty
        self._offers = Offers(run, walker.best_plan)
        self._moves_per_second = np.inf

    def cool(self, moves: int, window: range, heat: float) -> None:
        """One round. When keeping to time, it cools faster if the time would run out first."""
        run, regime = self._run, self._regime
        clock = Clock(max(1e-3, ROUND_SHARE * run.seconds_left()) if self._keep_to_time else np.inf)
        expected = min(moves, self._moves_per_second * clock.limit)
        warmth = min(
            1.0, expected / self._walker.part_size / len(window) / regime.moves_for_hottest
        )
        hottest = max(regime.coldest, heat * regime.hottest * warmth**0.5)
        step = int(np.clip(expected // STEPS, regime.shortest_step, regime.longest_step))
        done, progress = 0, 0.0
        self._walker.restart(run.best_plan, window)
        while progress < 1 and not run.should_stop():
            temperature = hottest * (regime.coldest / hottest) ** progress
            self._step(
                min(step, moves - done), temperature, regime.opening_penalty ** (1 - progress)
            )
            done += step
            progress = max(done / moves, clock.elapsed() / clock.limit)
            self._offers.when_due(self._walker.best_cost())
        self._offers.now(self._walker.best_cost())
        self._moves_per_second = max(1, done) / max(clock.elapsed(), 1e-9)

    def quench(self, moves: int) -> None:
        """Take the noise of the last temperature out of the best plan's quantities."""
        walker, step = self._walker, self._regime.longest_step
        walker.restart(self._run.best_plan, range(walker.parts))
        for done in range(0, moves, step):
            if self._run.should_stop():
                break
            walker.walk(min(step, moves - done), 0.0, HIGHEST_PENALTY * walker.usual_penalty)
        self._offers.now(self._walker.best_cost())

    def _step(self, moves: int, temperature: float, penalty_share: float) -> None:
        walker, regime = self._walker, self._regime
        if walker.best_cost() == np.inf and regime.hardens_without_plan:
            # The penalty keeps rising until a plan fits, and would freeze the walk before that.
            temperature *= max(1.0, self._penalty_ratio / PENALTY_THAT_FREEZES)
            penalty_share = 1.0
        penalty = penalty_share * self._penalty_ratio * walker.usual_penalty
        overloaded = walker.walk(moves, temperature * walker.cost_scale, penalty)
        # Overload says little about the full penalty while only a small share of it applies.
        if penalty_share >= 0.5:
            self._penalty_ratio *= regime.penalty_factor ** (
                1 if overloaded > OVERLOADED_SHARE else -1
            )
            self._penalty_ratio = min(
                max(self._penalty_ratio, regime.lowest_penalty), HIGHEST_PENALTY
            )

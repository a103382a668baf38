"""Our own heuristic: rounds of annealing, from the plans of the Lagrangian relaxation.

The first rounds cool the whole horizon, each more slowly than the last. Later ones cool a window
of it. A gain in one window then survives bad luck in another, which longer rounds do not give.
"""

import sys
from collections import deque
from collections.abc import Iterator

import numpy as np

from lotsched.core.clock import Clock
from lotsched.core.lazy import Lazy
from lotsched.heuristics.clspsc.annealing import Walk, anneal, settle
from lotsched.heuristics.clspsc.cooling import Annealer
from lotsched.heuristics.clspsc.parameters import SearchParameters
from lotsched.heuristics.interface import HeuristicRun
from lotsched.models.clspsc.lagrangian import Relaxation, relaxations
from lotsched.problems.clspsc.instance import ClspscInstance

# Moves in a round, per item and period.
WHOLE_HORIZON_ROUNDS = (20, 200, 2_000, 5_000)
WINDOW_ROUND = 2_000
SHORTEST_WINDOW, LONGEST_WINDOW = 6, 12
# Without a set number of moves, stop once each period was cooled this often to no avail.
FRUITLESS_PASSES = 30
MOST_EXTRA_HEAT = 15
RELAXATION_SHARE = 0.25  # of the time, at most


def search(run: HeuristicRun, parameters: SearchParameters) -> None:
    if last := deque(relax(run, keep_to_time=parameters.iterations is None), maxlen=1):
        improve(run, last[0], parameters)


def relax(run: HeuristicRun, *, keep_to_time: bool) -> Iterator[Relaxation]:
    """Load the kernels, and yield ever better relaxations while there is time."""
    if not run.should_stop() and run.load_kernels(Lazy(f"{__name__}:exercise")):
        share = Clock(RELAXATION_SHARE * run.seconds_left() if keep_to_time else np.inf)
        yield from relaxations(run.instance.plant, lambda: run.should_stop() or share.left() < 0)


def improve(run: HeuristicRun, relaxation: Relaxation, parameters: SearchParameters) -> None:
    items, periods = run.instance.plant.demand.shape
    annealer = Annealer(run, relaxation)
    keep_to_time = parameters.iterations is None
    moves_left, fruitless_passes = parameters.iterations or sys.maxsize, 0.0
    for moves_per_cell, window in _rounds(periods, run.rng):
        is_exhausted = fruitless_passes > FRUITLESS_PASSES if keep_to_time else moves_left == 0
        if is_exhausted or run.should_stop():
            return
        moves = moves_per_cell * items * len(window)
        moves = moves if moves_left >= 2 * moves else moves_left
        # A plan that resists may lie behind a higher barrier than the usual temperature crosses.
        heat = (1 + min(fruitless_passes, MOST_EXTRA_HEAT)) ** run.rng.random()
        improved = annealer.run_round(moves, window, heat=heat, keep_to_time=keep_to_time)
        fruitless_passes = 0.0 if improved else fruitless_passes + len(window) / periods
        moves_left -= moves


def _rounds(periods: int, rng: np.random.Generator) -> Iterator[tuple[int, range]]:
    for moves_per_cell in WHOLE_HORIZON_ROUNDS:
        yield moves_per_cell, range(periods)
    while True:
        length = min(periods, int(rng.integers(SHORTEST_WINDOW, LONGEST_WINDOW + 1)))
        # Drawn by its middle, so that the horizon's ends get their share.
        first = max(0, min(periods - length, int(rng.integers(periods)) - length // 2))
        yield WINDOW_ROUND, range(first, first + length)


def exercise() -> None:
    """Call every kernel once, with the types of a real solve."""
    plant = ClspscInstance.model_validate(
        {
            "items": [{"item": "A", "setup_cost": 1, "holding_cost": 1}],
            "periods": [{"period": "1", "capacity": 1}],
            "demand": [],
        }
    ).plant
    next(relaxations(plant, lambda: False))
    walk = Walk.empty(1, 1)
    settle(plant, walk, 1.0)
    anneal(plant, walk, 1, 1.0, 1.0, np.random.default_rng(0))

"""A feasible plan with few changes to an old one, by annealing under a high change cost.

This is the penalty method of `heuristics/repair.py`, for callers that run no solve: the penalty on
violations rises until a plan is feasible, and that plan is then cooled. It may fail, which proves
nothing, and its plan has yet to be checked.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.heuristics.plant.annealer import LotAnnealer
from lotsched.heuristics.plant.search import FAST_ADAPTATION
from lotsched.heuristics.sampling import Rng
from lotsched.problems.anchor import Anchor
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.plan import PlantPlan

TEMPERATURES = (0.1, 0.5)  # in typical lots' costs; the second only if the first finds no plan
PENALTIES = np.geomspace(0.15, 150, 25)  # for each typical lot's cost in the change cost
MOVES_PER_DECISION = 8  # at each penalty, times the effort
FEWEST_MOVES = 1_000
COOLING_STEPS = 6


def least_changed(
    instance: PlantInstance,
    anchor: Anchor,
    until: int,
    rng: Rng,
    must_stop: Callable[[], bool],
    *,
    effort: int = 1,
    most_short: Floats | None = None,
) -> PlantPlan | None:
    """Return a plan near the anchor's that the annealer takes for feasible, or None.

    Args:
        instance: The factory, whose kernels must be ready.
        anchor: The old plan. Its change cost counts in typical lots' costs.
        until: The period before which moves begin, as long as no plan is feasible.
        rng: The source of all random draws.
        must_stop: Ends the search.
        effort: The factor on the number of moves.
        most_short: Hard limits on what is late or lost, by item and period.
    """
    if not (instance.routes and instance.arrays.open_periods):
        return None
    scale = LotAnnealer(instance, rng, adaptation_rate=FAST_ADAPTATION).cost_scale
    charged = replace(anchor, change_cost=anchor.change_cost * scale)
    annealer = LotAnnealer(instance, rng, charged, FAST_ADAPTATION, must_stop, most_short)
    window = range(int(np.clip(until - instance.first_open, 1, annealer.parts)))
    moves = max(FEWEST_MOVES, effort * MOVES_PER_DECISION * annealer.part_size * len(window))
    old: Any = anchor.plan
    for temperature in TEMPERATURES:
        annealer.restart(old, window)
        for penalty in (anchor.change_cost * PENALTIES).tolist():
            if must_stop():
                return None
            annealer.try_moves(moves, temperature * scale, penalty)
            if annealer.best_cost() < np.inf:
                annealer.return_to_best()
                annealer.restart(None, range(annealer.parts))
                for cooler in np.linspace(TEMPERATURES[-1], 0, COOLING_STEPS).tolist():
                    if not must_stop():
                        annealer.try_moves(2 * moves, cooler * scale, max(1.0, penalty))
                return annealer.best_plan()
    return None

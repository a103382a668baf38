"""Repair of an old plan that has become infeasible, with few changes to it.

It is a penalty method on top of a problem's annealer. The annealer starts from the old plan at a
low temperature, and pays a charge for each lot that the run's anchor does not have, if there is an
anchor. The penalty on violations rises until a plan is feasible, so the cheapest changes tend to
come first. That plan is polished and offered to the run, which checks it. The repair may fail, and
that proves nothing.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from lotsched.heuristics.cooling import Annealer
from lotsched.heuristics.interface import HeuristicRun
from lotsched.problems.anchor import Anchor

# The charge on a moved lot and all temperatures are multiples of the annealer's cost scale.
MOVE_COST = 2  # The charge on a moved lot, unless the run has its own.
TEMPERATURES = (0.01, 0.1, 0.5)  # Each is tried only if the one before finds no feasible plan.
STEPS = 150  # The penalty rises geometrically in this many steps.
FIRST_PENALTY = 0.05  # The penalty of the first step, as a multiple of the usual one.
LAST_PENALTY = 1e4  # The penalty of the last step.
MOVES_PER_DECISION = 4  # The moves of one step, within the next two limits.
FEWEST_MOVES = 2_000
MOST_MOVES = 10_000
POLISHING_ROUNDS = 10  # The most short cooling rounds once a plan is feasible.
POLISHING_TEMPERATURES = (0.3, 0.2, 0.1, 0.05, 0.02, 0.0)
LEAST_GAIN = 1e-3  # Those rounds end when one saves less than this share of the cost.


def repair_by_annealing(
    run: HeuristicRun, annealer_with: Callable[[Anchor | None], Annealer], plan: Any
) -> None:
    """Offer the run a feasible plan near `plan`, if one is found.

    Args:
        run: The run that gets the plan.
        annealer_with: Makes the problem's annealer for an anchor, or for none.
        plan: The old plan. It has only names that the instance has, but may violate any constraint.
    """
    anchor = run.anchor
    if anchor and not anchor.new_lot_cost:
        anchor = replace(anchor, move_cost=MOVE_COST * annealer_with(None).cost_scale)
    annealer = annealer_with(anchor)
    decisions = annealer.parts * annealer.part_size
    moves = int(np.clip(MOVES_PER_DECISION * decisions, FEWEST_MOVES, MOST_MOVES))
    for temperature in TEMPERATURES:
        annealer.restart(plan, range(annealer.parts))
        for penalty in np.geomspace(FIRST_PENALTY, LAST_PENALTY, STEPS) * annealer.usual_penalty:
            if run.must_stop():
                return
            annealer.try_moves(moves, temperature * annealer.cost_scale, float(penalty))
            if annealer.best_cost() < np.inf:
                _polish(run, annealer, float(penalty))
                return


def _polish(run: HeuristicRun, annealer: Annealer, penalty: float) -> None:
    """Improve and offer the first feasible plan, which may have paid any price for feasibility."""
    penalties = np.geomspace(
        penalty, max(penalty, annealer.usual_penalty), len(POLISHING_TEMPERATURES)
    )
    for _ in range(POLISHING_ROUNDS):
        before = annealer.best_cost()
        for temperature, step_penalty in zip(
            POLISHING_TEMPERATURES, penalties.tolist(), strict=True
        ):
            if not run.must_stop():
                annealer.try_moves(MOST_MOVES, temperature * annealer.cost_scale, step_penalty)
        if annealer.best_cost() >= before * (1 - LEAST_GAIN):
            break
    run.offer_plan(annealer.best_plan())

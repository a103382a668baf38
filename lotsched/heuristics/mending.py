"""Repairing an old plan: a cold walk from it, in which each lot that moves is dear."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from lotsched.heuristics.cooling import Walker
from lotsched.heuristics.interface import HeuristicRun
from lotsched.problems.anchor import Anchor

MOVE_COST = 2  # times the cost scale, unless the run has one
TEMPERATURES = (0.01, 0.1, 0.5)  # shares of that scale: warmer only if a colder try finds no plan
STEPS, SETTLING_STEPS = 150, 10
MOVES_PER_DECISION, FEWEST_MOVES, MOST_MOVES = 2, 200, 10_000  # in a step
FIRST_PENALTY, LAST_PENALTY = 0.05, 1e4  # times the usual one


def mend(run: HeuristicRun, walker_with: Callable[[Anchor | None], Walker], plan: Any) -> None:
    """`plan` has only names that the instance has, and may break any rule."""
    anchor = run.anchor
    if anchor and not anchor.move_cost:
        anchor = replace(anchor, move_cost=MOVE_COST * walker_with(None).cost_scale)
    walker = walker_with(anchor)
    moves = np.clip(MOVES_PER_DECISION * walker.parts * walker.part_size, FEWEST_MOVES, MOST_MOVES)
    for temperature in TEMPERATURES:
        walker.restart(plan, range(walker.parts))
        steps_with_plan = 0
        for penalty in np.geomspace(FIRST_PENALTY, LAST_PENALTY, STEPS) * walker.usual_penalty:
            if run.must_stop() or steps_with_plan == SETTLING_STEPS:
                break
            heat = 0.0 if steps_with_plan else temperature * walker.cost_scale
            walker.walk(int(moves), heat, float(penalty))
            steps_with_plan += walker.best_cost() < np.inf
        if steps_with_plan:
            run.offer_plan(walker.best_plan())
            return

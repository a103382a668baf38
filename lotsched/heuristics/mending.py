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
STEPS, SETTLING_ROUNDS, SETTLING_TEMPERATURES = 150, 10, (0.3, 0.2, 0.1, 0.05, 0.02, 0.0)
MOVES_PER_DECISION, FEWEST_MOVES, MOST_MOVES = 4, 2_000, 10_000  # in a step
FIRST_PENALTY, LAST_PENALTY = 0.05, 1e4  # times the usual one


def mend(run: HeuristicRun, walker_with: Callable[[Anchor | None], Walker], plan: Any) -> None:
    """`plan` has only names that the instance has, and may break any rule."""
    anchor = run.anchor
    if anchor and not anchor.move_cost:
        anchor = replace(anchor, move_cost=MOVE_COST * walker_with(None).cost_scale)
    walker = walker_with(anchor)
    decisions = walker.parts * walker.part_size
    moves = int(np.clip(MOVES_PER_DECISION * decisions, FEWEST_MOVES, MOST_MOVES))
    for temperature in TEMPERATURES:
        walker.restart(plan, range(walker.parts))
        for penalty in np.geomspace(FIRST_PENALTY, LAST_PENALTY, STEPS) * walker.usual_penalty:
            if run.must_stop():
                return
            walker.walk(moves, temperature * walker.cost_scale, float(penalty))
            if walker.best_cost() < np.inf:
                _settle(run, walker, float(penalty))
                return


def _settle(run: HeuristicRun, walker: Walker, penalty: float) -> None:
    """The first plan that fits has paid anything for that."""
    penalties = np.geomspace(
        penalty, max(penalty, walker.usual_penalty), len(SETTLING_TEMPERATURES)
    )
    for _ in range(SETTLING_ROUNDS):
        before = walker.best_cost()
        for temperature, each in zip(SETTLING_TEMPERATURES, penalties.tolist(), strict=True):
            if not run.must_stop():
                walker.walk(MOST_MOVES, temperature * walker.cost_scale, each)
        if walker.best_cost() >= before * (1 - 1e-3):
            break
    run.offer_plan(walker.best_plan())

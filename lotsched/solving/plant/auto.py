"""`auto`: one core finds plans, and the other proves bounds."""

from dataclasses import replace
from typing import Any

import numpy as np

from lotsched.core.lazy import Lazy
from lotsched.heuristics.parameters import SearchParameters
from lotsched.models.plant.sizes import textbook_size, tight_size
from lotsched.solving.plant.improving import start_improver
from lotsched.solving.run import Run
from lotsched.solving.together import search_beside_solver

TIGHT = Lazy[Any]("lotsched.warmstart.plant.with_cuts:FORMULATION")
# Variables and constraints. Beyond these, a model's first LP takes most of the time.
SMALL_MODEL, SIZE_PER_SECOND, LARGEST_MODEL = 10_000, 2_000, 400_000
WORTH_WITH_COMPONENTS = 3  # times that size, since prices then bound far worse than an LP
LARGEST_FOR_SIMPLEX = 25_000
PRICING_SHARE, PRICING_SHARE_ALONE = 0.04, 0.25  # of the time, with a solver and without
# Of the time for plans, for fix-and-optimize. With changeovers, little but its first LP gains.
IMPROVING_SHARE, POLISHING_SHARE = 0.25, 0.08
LARGEST_TO_IMPROVE = 30_000
WARMING_SECONDS = 1.5  # for a worker to start and get ready


def auto(run: Run, parameters: SearchParameters) -> None:
    from lotsched.heuristics.plant import search  # numba is slow to load
    from lotsched.solving.plant import pricing

    if not (search.load_kernels(run) and run.load_kernels(pricing.KERNELS)):
        return
    size = tight_size(run.instance)
    has_solver = size <= _affordable_size(run)
    is_priced_apart = (
        not has_solver and run.options.threads > 1 and run.seconds_left() > 3 * WARMING_SECONDS
    )

    def find_plans() -> None:
        search.first_plan(run)
        if run.best_plan is None and not has_solver and not run.should_stop():
            with run.share_of_time(PRICING_SHARE_ALONE):
                pricing.try_to_rule_out_plans(run)
        if not is_priced_apart:
            with run.share_of_time(PRICING_SHARE if has_solver else PRICING_SHARE_ALONE):
                pricing.offer_price_bounds(run)
        improves = has_solver and not (run.anchor and run.anchor.move_cost)
        improves &= textbook_size(run.instance) <= LARGEST_TO_IMPROVE
        improves &= not search.searches_as_one_machine(run)
        share = POLISHING_SHARE if run.instance.changeovers else IMPROVING_SHARE
        with run.share_of_time(1 - share * improves):
            walker = search.improve(run, parameters.iterations)
        if walker and improves and run.seconds_left() > WARMING_SECONDS and not run.should_stop():
            near_miss = walker.near_miss(run.ledger.objective or np.inf)
            run.wait_for(start_improver(run, 1, near_miss), until=run.should_stop)

    if has_solver:
        is_large = size > LARGEST_FOR_SIMPLEX
        run.options = replace(run.options, bound_first=True, interior_point_root=is_large)
        search_beside_solver(run, [TIGHT], find_plans)
        return
    run.ledger.note(
        "The model is too large to help within the time limit, so no solver was used; "
        "any bound is from Lagrangian relaxation."
    )
    pricer = pricing.start_pricing(run) if is_priced_apart else None
    find_plans()
    if pricer:
        run.wait_for(pricer, until=run.should_stop)


def _affordable_size(run: Run) -> float:
    worth = WORTH_WITH_COMPONENTS if run.instance.components else 1
    return float(np.clip(worth * SIZE_PER_SECOND * run.clock.limit, SMALL_MODEL, LARGEST_MODEL))

"""`auto`: one core finds plans, and the other proves bounds for as long as that is of use."""

from dataclasses import replace
from typing import Any

import numpy as np

from lotsched.core.clock import Clock
from lotsched.core.lazy import Lazy
from lotsched.heuristics.parameters import SearchParameters
from lotsched.models.plant.sizes import textbook_size, tight_size
from lotsched.solving.plant.improving import start_improver
from lotsched.solving.run import Run
from lotsched.solving.together import search_beside_solver

TIGHT = Lazy[Any]("lotsched.warmstart.plant.with_cuts:FORMULATION")
PRICES = Lazy[Any]("lotsched.solving.plant.pricing:exercise")
# Variables and constraints. Beyond these, a model's first LP takes most of the time.
SMALL_MODEL, SIZE_PER_SECOND, LARGEST_MODEL = 10_000, 2_000, 400_000
IMPROVING_SHARE = 0.35  # of the time for plans, for fix-and-optimize
WARMING_SECONDS = 1.5  # for its worker to start and build the model


def auto(run: Run, parameters: SearchParameters) -> None:
    from lotsched.heuristics.plant import search  # numba is slow to load
    from lotsched.solving.plant.pricing import offer_price_bounds, pricing_beside

    affordable = np.clip(SIZE_PER_SECOND * run.clock.limit, SMALL_MODEL, LARGEST_MODEL)
    if not (run.load_kernels(search.KERNELS) and run.load_kernels(PRICES)):
        return

    def find_plans() -> None:
        search.first_plan(run)
        offer_price_bounds(run)
        with run.share_of_time(1 - IMPROVING_SHARE):
            search.improve(run, parameters.iterations)
        if run.instance.routes and run.best_plan and run.seconds_left() > WARMING_SECONDS and not run.should_stop():
            run.wait_for(start_improver(run, 1), until=run.should_stop)

    if tight_size(run.instance) <= affordable:
        run.options = replace(run.options, bound_first=True, interior_point_root=tight_size(run.instance) > 25_000)
        search_beside_solver(run, [TIGHT], find_plans)
        return
    run.ledger.note(
        "The model is too large to help within the time limit, so no solver was used; "
        "the bound is from Lagrangian relaxation."
    )
    search.first_plan(run)
    with pricing_beside(run):
        search.improve(run, parameters.iterations)

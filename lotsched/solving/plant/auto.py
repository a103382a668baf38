"""The method `auto` for a factory: one core finds plans, and the other proves bounds.

Plans come from a constructive heuristic, simulated annealing, and fix-and-optimize if the model is
small enough. Bounds come from Lagrangian relaxation, and from the tight formulation with subtour
elimination cuts. The solver is the stronger on small factories and where lines have room, and the
relaxation on large ones and full lines. In between, the solver starts, and its core goes to the
relaxation if it falls behind a brief ascent. With three cores or more, both run throughout.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from lotsched.core.worker import Worker
from lotsched.heuristics.interface import SearchParameters
from lotsched.models.plant import tight_formulation_with_cuts
from lotsched.models.plant.sizes import textbook_size, tight_size
from lotsched.solving.concurrent_search import search_beside_solver
from lotsched.solving.plant.fix_and_optimize import start_improver
from lotsched.solving.run import Run

# Model sizes count variables and constraints. In a larger model than these allow, the root LP takes
# most of the time.
TINY_MODEL = 3_000  # is never given up, since its bound may yet jump to the optimum
SMALL_MODEL = 10_000  # is solved at any time limit
SIZE_PER_SECOND = 1_000  # of the time limit
LARGEST_MODEL = 400_000  # at any time limit
WORTH_IF_FREE = 3  # times SIZE_PER_SECOND, if the solver takes no time from the relaxation
LARGEST_FOR_SIMPLEX = 25_000  # A larger root LP is solved by an interior-point method.
LAGRANGIAN_SHARE = 0.06  # of the time, for the Lagrangian bound when a solver runs too
LAGRANGIAN_SHARE_ALONE = 0.25  # of the time, for that bound when no solver runs
TRIAL_SHARE = 0.3  # of the time limit, in which the solver must pass the Lagrangian bound
HOPELESS_GAP = 0.02  # A solver that is behind still goes on if the gap is smaller than this.
IMPROVING_SHARE = 0.25  # of the time for plans, for fix-and-optimize
POLISHING_SHARE = 0.08  # the same with changeovers, where little but its first LP gains anything
LARGEST_TO_IMPROVE = 30_000  # the size of the textbook model, for fix-and-optimize
WORKER_START_SECONDS = 1.5  # for a worker to start and get ready


def auto(run: Run, parameters: SearchParameters) -> None:
    """Solve the run's instance, and report all plans and bounds to its ledger."""
    from lotsched.bounds.plant.lagrangian import is_tractable  # numba is slow to load
    from lotsched.heuristics.plant import search
    from lotsched.solving.plant import lagrangian

    if not run.load_kernels(*search.kernels_for(run), *lagrangian.KERNELS):
        return
    size = tight_size(run.instance)
    can_relax = is_tractable(run.instance.arrays)
    can_start_worker = run.options.threads > 1 and run.seconds_left() > 3 * WORKER_START_SECONDS
    has_spare_core = run.options.threads > 2
    has_solver = size <= _affordable_size(run, is_free=has_spare_core or not can_relax)
    improves = size <= _affordable_size(run, is_free=True) and _can_improve(run)
    bound_worker = None
    if can_start_worker and (not has_solver or (has_spare_core and size > TINY_MODEL)):
        bound_worker = lagrangian.start_bound_worker(run)

    def review(solver: Worker) -> None:
        nonlocal bound_worker
        is_behind = run.ledger.bound_by == lagrangian.ARGUMENT and not solver.finished
        # Only the solver can say whether it accepts the user's start.
        awaits_verdict = run.start is not None and run.ledger.start_accepted is None
        if is_behind and not awaits_verdict and (run.ledger.gap or 0.0) > HOPELESS_GAP:
            solver.close()
            bound_worker = lagrangian.start_bound_worker(run)

    def put_on_trial(solver: Worker) -> None:
        if can_start_worker and not bound_worker and size > TINY_MODEL:
            run.schedule(TRIAL_SHARE * run.clock.limit, partial(review, solver))

    def find_plans() -> None:
        pace = search.first_plan(run)
        if run.best_plan is None and not has_solver and not run.should_stop():
            with run.share_of_time(LAGRANGIAN_SHARE_ALONE):
                lagrangian.try_to_rule_out_plans(run)
        if not bound_worker:
            with run.share_of_time(LAGRANGIAN_SHARE if has_solver else LAGRANGIAN_SHARE_ALONE):
                lagrangian.offer_bounds(run)
        share = POLISHING_SHARE if run.instance.changeovers else IMPROVING_SHARE
        with run.share_of_time(1 - share * improves):
            annealer = search.improve(run, parameters.iterations, pace)
        if (
            annealer
            and improves
            and run.seconds_left() > WORKER_START_SECONDS
            and not run.should_stop()
        ):
            near_miss = annealer.near_miss(run.ledger.objective or np.inf)
            options = replace(run.options.for_a_side_solve(), threads=1)
            run.wait_for(start_improver(run, options, near_miss), until=run.should_stop)

    if has_solver:
        search_beside_solver(
            run,
            [tight_formulation_with_cuts],
            find_plans,
            bound_first=True,
            interior_point_root=size > LARGEST_FOR_SIMPLEX,
            search_cores=2 if bound_worker else 1,
            on_start=put_on_trial,
        )
    else:
        if not improves:
            run.ledger.note(
                "The model is too large to help within the time limit, so no solver was used; "
                "any bound is from Lagrangian relaxation."
            )
        if not can_relax:
            run.ledger.note(
                "The factory is too large for that relaxation too, so there is no bound."
            )
        find_plans()
    if bound_worker:
        run.wait_for(bound_worker, until=run.should_stop)


def _can_improve(run: Run) -> bool:
    """Return whether fix-and-optimize suits the run, and its model is small enough."""
    from lotsched.heuristics.plant.search import searches_as_one_machine

    has_move_cost = run.anchor is not None and run.anchor.new_lot_cost > 0
    is_small = textbook_size(run.instance) <= LARGEST_TO_IMPROVE
    return is_small and not has_move_cost and not searches_as_one_machine(run)


def _affordable_size(run: Run, is_free: bool) -> float:
    """Return the size of the largest tight model that is worth solving within the time limit.

    `is_free` says that the solver takes no time from the Lagrangian bound.
    """
    worth = WORTH_IF_FREE if is_free else 1
    return float(np.clip(worth * SIZE_PER_SECOND * run.clock.limit, SMALL_MODEL, LARGEST_MODEL))

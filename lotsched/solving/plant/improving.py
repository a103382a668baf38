"""Fix-and-optimize, as a method and as a part of `auto`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from lotsched.core.lazy import Lazy
from lotsched.core.worker import Worker
from lotsched.heuristics.parameters import SearchParameters
from lotsched.models.limits import require_buildable
from lotsched.models.plant.sizes import textbook_size
from lotsched.solving.run import Run

if TYPE_CHECKING:
    from lotsched.heuristics.plant.walker import NearMiss

MODEL = Lazy[Any]("lotsched.models.plant.overloadable:FORMULATION")
NEIGHBOURHOODS = Lazy[Any]("lotsched.warmstart.plant.neighbourhoods:LotNeighbourhoods")
FIRST_PLAN_SHARE = 0.1  # of the time, at most
FIRST_PLAN_MOVES = 300  # for each route and period


def fix_and_optimize(run: Run, parameters: SearchParameters) -> None:
    """From the start, or else from a short search."""
    from lotsched.heuristics.plant.search import search  # numba is slow to load

    require_buildable("fix-and-optimize", textbook_size(run.instance))
    if run.best_plan is None:
        moves = FIRST_PLAN_MOVES * max(1, len(run.instance.routes)) * len(run.instance.periods)
        with run.share_of_time(FIRST_PLAN_SHARE):
            search(run, SearchParameters(iterations=parameters.iterations or moves))
    if run.instance.routes and run.instance.factory.open_periods and not run.should_stop():
        run.wait_for(
            start_improver(run, run.options.threads), until=lambda: run.seconds_left() <= 0
        )


def start_improver(run: Run, threads: int, near_miss: "NearMiss | None" = None) -> Worker:
    run.used_solver = True
    options = replace(run.options, threads=threads, bound_first=False, interior_point_root=False)
    plan, prices = near_miss or (None, None)
    worker = run.start_worker(
        Lazy("lotsched.warmstart.fix_and_optimize:improve"),
        run,
        *(MODEL, NEIGHBOURHOODS, run.instance, run.plan_kind, {"time_prices": prices}),
        *(plan, options, run.clock.ending_earlier(run.clock.left() - run.seconds_left())),
    )
    run.followers.append(worker)
    if run.best_plan is not None:
        worker.send(run.best_plan)
    return worker

"""`auto`: search beside the strongest models that the solver can use in the time."""

from dataclasses import replace
from typing import Any

from lotsched.core.lazy import Lazy
from lotsched.heuristics.parameters import SearchParameters
from lotsched.models.glsp_fjs import sizes
from lotsched.models.glsp_fjs.cheapest_paths import cheapest_paths_bound
from lotsched.warmstart.run import Run
from lotsched.warmstart.together import search_beside_solver

RELAXED = Lazy[Any]("lotsched.models.glsp_fjs.relaxed:BOUND_MODEL")
# The tight model's size goes with its sequencing arcs, and the relaxation's with its shares.
ARCS_FOR_TIGHT_ALONE, MOST_ARCS = 1_000, 50_000
MOST_SHARES = 60_000


def auto(run: Run, parameters: SearchParameters) -> None:
    run.ledger.offer_bound(cheapest_paths_bound(run.instance.shop))
    from lotsched.heuristics.glsp_fjs.search import prepare, search  # numba is slow to load

    if not prepare(run):
        return
    if models := _models(run):
        run.options = replace(run.options, bound_first=True)
        search_beside_solver(run, models, lambda: search(run, parameters))
    else:
        run.ledger.note("The models are too large, so no solver was used and the bound is weak.")
        search(run, parameters)


def _models(run: Run) -> list[Lazy[Any]]:
    shop, tight = run.instance.shop, run.formulations["tight"]
    arcs, routes = sizes.arcs(shop), len(run.instance.routes) * len(shop.length)
    if max(sizes.shares(shop), routes) > MOST_SHARES:
        return []
    if arcs <= ARCS_FOR_TIGHT_ALONE:
        return [tight]
    return [RELAXED, tight] if arcs <= MOST_ARCS else [RELAXED]

"""`auto`: search beside the strongest models that the solver can use in the time."""

from dataclasses import replace
from typing import Any

from lotsched.bounds.glsp_fjs.cheapest_paths import cheapest_paths_bound
from lotsched.bounds.glsp_fjs.lagrangian import lagrangian_bounds
from lotsched.core.lazy import Lazy
from lotsched.heuristics.parameters import SearchParameters
from lotsched.models.formulation import Formulation
from lotsched.models.glsp_fjs import sizes
from lotsched.solving.run import Run
from lotsched.solving.together import search_beside_solver

TIGHT = Lazy[Formulation]("lotsched.models.glsp_fjs.tight:FORMULATION")
RELAXED = Lazy[Any]("lotsched.models.glsp_fjs.relaxed:FORMULATION")
# The tight model's size goes with its sequencing arcs, and the relaxation's with its shares.
ARCS_FOR_TIGHT_ALONE, MOST_ARCS = 1_000, 50_000
FEW_SHARES, SHARES_PER_SECOND, MOST_SHARES = 2_000, 500, 60_000
LARGEST_ROUND = 20_000_000  # of the Lagrangian bound: routes times periods squared
FIRST_MOVES = 30_000
FIRST_SHARE, BOUND_SHARE = 0.1, 0.15  # of the time that is left, at most


def auto(run: Run, parameters: SearchParameters) -> None:
    run.ledger.offer_bound(cheapest_paths_bound(run.instance.shop), "the cheapest routes")
    from lotsched.heuristics.glsp_fjs.search import prepare, search  # numba is slow to load

    if not prepare(run):
        return
    models = _models(run)

    def bound_and_search() -> None:
        # The tight model of a small shop has a better bound almost as soon.
        if models != [TIGHT]:
            first_moves = min(FIRST_MOVES, parameters.iterations or FIRST_MOVES)
            with run.share_of_time(FIRST_SHARE):
                search(run, SearchParameters(iterations=first_moves))
            with run.share_of_time(BOUND_SHARE):
                _offer_lagrangian_bounds(run)
        search(run, parameters)

    if models:
        run.options = replace(run.options, bound_first=True)
        search_beside_solver(run, models, bound_and_search, takes_start=models[0] is TIGHT)
    else:
        run.ledger.note(
            "The models are too large to help within the time limit, so no solver was used; "
            "the bound is from a relaxation."
        )
        bound_and_search()


def _offer_lagrangian_bounds(run: Run) -> None:
    shop = run.instance.shop
    padded_routes = len(shop.job) * shop.can_run.sum(axis=1).max()
    if padded_routes * len(shop.length) ** 2 > LARGEST_ROUND or run.should_stop():
        return
    for bound in lagrangian_bounds(shop):
        run.ledger.offer_bound(bound, "Lagrangian relaxation")
        if run.should_stop():
            return


def _models(run: Run) -> list[Lazy[Any]]:
    shop = run.instance.shop
    arcs, routes = sizes.arcs(shop), len(run.instance.routes) * len(shop.length)
    affordable = max(FEW_SHARES, SHARES_PER_SECOND * run.clock.limit)
    if max(sizes.shares(shop), routes) > min(affordable, MOST_SHARES):
        return []
    if arcs <= ARCS_FOR_TIGHT_ALONE:
        return [TIGHT]
    return [RELAXED, TIGHT] if arcs <= MOST_ARCS else [RELAXED]

"""`auto`: the load bound, a first short search, then search beside the tight model."""

from dataclasses import replace

from lotsched.bounds.cell.loads import load_bound
from lotsched.core.lazy import Lazy
from lotsched.heuristics.parameters import SearchParameters
from lotsched.models.cell import sizes
from lotsched.models.formulation import Formulation
from lotsched.models.limits import LARGEST_MODEL
from lotsched.problems.cell.floor import Floor
from lotsched.solving.run import Run
from lotsched.solving.together import search_beside_solver

TIGHT = Lazy[Formulation]("lotsched.models.cell.tight:FORMULATION")
FIRST_MOVES = 20_000
FIRST_SHARE = 0.1  # of the time, at most
# The model's size goes with the pairs of parts and of families that meet on a machine.
PAIRS_FOR_SIMPLEX, MOST_PAIRS = 2_000, 20_000


def auto(run: Run, parameters: SearchParameters) -> None:
    floor: Floor = run.instance.floor
    run.ledger.offer_bound(load_bound(floor))
    from lotsched.heuristics.cell.search import improve, prepare  # numba is slow to load

    # A short plan makes the model's big M small. A start is only accepted if it fits that too.
    start_makespan = run.ledger.objective or 0.0
    if not prepare(run) and not run.is_settled():
        return
    first_moves = min(FIRST_MOVES, parameters.iterations or FIRST_MOVES)
    with run.share_of_time(FIRST_SHARE):
        improve(run, SearchParameters(iterations=first_moves), run.ledger.offer_bound)

    def search(cores: int = 1) -> None:
        improve(run, parameters, run.ledger.offer_bound, cores)

    if (pairs := sizes.pairs(floor)) > MOST_PAIRS or sizes.tight_size(run.instance) > LARGEST_MODEL:
        search(run.options.threads)
        if not run.is_settled():
            run.ledger.note("The model is too large to help, so the bound is from machine loads.")
        return
    run.options = replace(
        run.options, bound_first=True, interior_point_root=pairs > PAIRS_FOR_SIMPLEX
    )
    horizon = run.ledger.objective and max(run.ledger.objective, start_makespan)
    search_beside_solver(run, [TIGHT], search, horizon=horizon)

"""`auto`: a short search and a short proof; then both at length, or beside the tight model."""

from dataclasses import replace
from functools import partial

from lotsched.bounds.cell.loads import MACHINE_LOADS, load_bound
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
FIRST_PROOF_SHARE, FIRST_PROOF_SECONDS = 0.05, 0.3  # at most
# The model's size goes with the pairs of parts and of families that meet on a machine.
FEW_PAIRS, MOST_PAIRS = 2_000, 20_000


def auto(run: Run, parameters: SearchParameters) -> None:
    floor: Floor = run.instance.floor
    run.ledger.offer_bound(load_bound(floor), MACHINE_LOADS)
    from lotsched.heuristics.cell.search import prepare  # numba is slow to load
    from lotsched.solving.cell.proof import Proof

    # A short plan makes the model's big M small. A start is only accepted if it fits that too.
    start_makespan, proof = run.ledger.objective or 0.0, Proof(run)
    if not (prepare(run) and proof.load_kernels()) and not run.is_settled():
        return
    with run.share_of_time(FIRST_SHARE):
        first_moves = min(FIRST_MOVES, parameters.iterations or FIRST_MOVES)
        _search(run, SearchParameters(iterations=first_moves))
    with run.share_of_time(min(FIRST_PROOF_SHARE, FIRST_PROOF_SECONDS / run.clock.limit)):
        proof.work(run.options.threads)

    pairs, search = sizes.pairs(floor), partial(_search, run, parameters)
    has_model = pairs <= MOST_PAIRS and sizes.tight_size(run.instance) <= LARGEST_MODEL
    # Only the solver can say whether it accepts a start.
    solves_at_once = has_model and (pairs <= FEW_PAIRS or proof.is_exhausted or run.is_settled())
    if not solves_at_once:
        proof.work(run.options.threads, search)
    if has_model and (solves_at_once or proof.is_exhausted):
        run.options = replace(run.options, bound_first=True, interior_point_root=pairs > FEW_PAIRS)
        horizon = run.ledger.objective and max(run.ledger.objective, start_makespan)
        search_beside_solver(run, [TIGHT], lambda: proof.work(1, search), horizon=horizon)


def _search(run: Run, parameters: SearchParameters, cores: int = 1) -> None:
    from lotsched.heuristics.cell.search import improve

    def prove(makespan: float) -> None:
        run.ledger.offer_bound(makespan, "trying every order that could be shorter")

    improve(run, parameters, prove, cores)

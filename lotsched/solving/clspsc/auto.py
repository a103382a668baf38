"""`auto`: the paper's heuristics, the Lagrangian bound, then search beside the tight model."""

from lotsched.core.lazy import Lazy
from lotsched.heuristics.clspsc.period_by_period import dixon_silver, groff
from lotsched.heuristics.parameters import SearchParameters
from lotsched.models.formulation import Formulation
from lotsched.problems.fields import Record
from lotsched.solving.run import Run
from lotsched.solving.together import search_beside_solver

TIGHT = Lazy[Formulation]("lotsched.models.clspsc.tight:FORMULATION")
FIRST_SHARE = 0.25  # of the time, at most
# Items times periods. Beyond these, the model's first LP takes most of the time or memory.
SMALL_MODEL_CELLS = 1_000
MODEL_CELLS_PER_SECOND = 100
LARGEST_MODEL_CELLS = 12_000


def auto(run: Run, parameters: SearchParameters) -> None:
    with run.share_of_time(FIRST_SHARE):
        dixon_silver(run, Record())
        groff(run, Record())
    if run.should_stop():
        return
    # Only now, so that a very short time limit is spent on a first plan and not on loading numba.
    from lotsched.bounds.clspsc.lagrangian import cost_ceiling
    from lotsched.heuristics.clspsc.search import improve, relax

    relaxation, ceiling = None, cost_ceiling(run.instance.plant)
    for relaxation in relax(run, keep_to_time=True):
        run.ledger.offer_bound(relaxation.bound, "Lagrangian relaxation")
        if relaxation.bound > ceiling:
            run.ledger.prove_infeasible()
    if relaxation is None:
        return

    affordable = max(SMALL_MODEL_CELLS, MODEL_CELLS_PER_SECOND * run.clock.limit)
    if run.instance.plant.demand.size <= min(affordable, LARGEST_MODEL_CELLS):
        search_beside_solver(run, [TIGHT], lambda: improve(run, relaxation, parameters))
    else:
        run.ledger.note(
            "The model is too large to help within the time limit, so no solver was used; "
            "the bound is from Lagrangian relaxation."
        )
        improve(run, relaxation, parameters)

"""`auto`: the three bounds and the search, beside the tight model where that can prove more."""

from dataclasses import replace

from lotsched.core.lazy import Lazy
from lotsched.heuristics.parameters import SearchParameters
from lotsched.models.formulation import Formulation
from lotsched.solving.elsp.bounding import offer_best_bound
from lotsched.solving.run import Run
from lotsched.solving.together import search_beside_solver

TIGHT = Lazy[Formulation]("lotsched.models.elsp.tight:FORMULATION")
MOST_CHOICES = 80  # positions times products; beyond, the model's bound stays below the others


def auto(run: Run, parameters: SearchParameters) -> None:
    offer_best_bound(run)
    from lotsched.heuristics.elsp.search import prepare, search  # numba is slow to load

    if not prepare(run):
        return
    most_lots = run.instance.settings.max_lots
    if most_lots is not None and most_lots * len(run.instance.products) <= MOST_CHOICES:
        run.options = replace(run.options, bound_first=True)
        search_beside_solver(run, [TIGHT], lambda: search(run, parameters))
    else:
        search(run, parameters)

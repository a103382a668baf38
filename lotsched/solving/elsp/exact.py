"""What `mip` and `mip-paper` settle before their models are built."""

from typing import Any

from lotsched.core.errors import InputError
from lotsched.heuristics.elsp.paper import anneal
from lotsched.heuristics.elsp.parameters import AnnealingParameters
from lotsched.models.elsp.paper import sequence_faults
from lotsched.models.elsp.parameters import PaperParameters, TightParameters
from lotsched.models.elsp.sizes import usual_positions
from lotsched.problems.elsp.plan import ElspPlan, in_time_order
from lotsched.problems.faults import refuse
from lotsched.solving.elsp.bounding import offer_best_bound
from lotsched.solving.run import Run

ANNEALING_SHARE = 0.5  # of the time, at most


def choose_positions(run: Run, parameters: TightParameters) -> dict[str, Any]:
    offer_best_bound(run)
    for_start = len(run.best_plan.lots) if isinstance(run.best_plan, ElspPlan) else 0
    return {"positions": parameters.positions or max(usual_positions(run.instance), for_start)}


def choose_sequence(run: Run, parameters: PaperParameters) -> dict[str, Any]:
    offer_best_bound(run)
    if parameters.sequence is not None:
        if run.start is not None:
            raise InputError("mip-paper times one sequence: give it sequence or a start, not both.")
        refuse("sequence", sequence_faults(run.instance, parameters.sequence))
        return {"sequence": parameters.sequence}
    # A start whose times are wrong still has a sequence.
    if isinstance(run.start, ElspPlan) and not sequence_faults(run.instance, _names(run.start)):
        return {"sequence": _names(run.start)}
    with run.share_of_time(ANNEALING_SHARE):
        anneal(run, AnnealingParameters.model_validate({"max_frequency": parameters.max_frequency}))
    run.ledger.note("The sequence is the one that sa found.")
    assert isinstance(run.best_plan, ElspPlan)
    return {"sequence": _names(run.best_plan)}


def _names(plan: ElspPlan) -> list[str]:
    return [lot.product for lot in in_time_order(plan)]

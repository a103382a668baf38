"""`auto`: balance the stages, bound the bottlenecks, solve if need be, and shorten the set."""

from typing import TYPE_CHECKING, Any

from lotsched.core.lazy import Lazy
from lotsched.heuristics.parameters import SearchParameters
from lotsched.models.formulation import Formulation
from lotsched.solving.run import Run
from lotsched.solving.together import search_beside_solver

if TYPE_CHECKING:
    from lotsched.heuristics.cyclic_hfs.search import Balance

TIGHT = Lazy[Formulation]("lotsched.models.cyclic_hfs.tight:FORMULATION")
BOUND_KERNELS = Lazy[Any]("lotsched.bounds.cyclic_hfs.count_bound:exercise")
FIRST_PATIENCE = 6  # rounds without gain, before the bound has its turn
FIRST_SHARE, BOUND_SHARE = 0.25, 0.5  # of the time that is left, at most
STAGE_LOADS = "the least load of a stage"
MOST_VARIABLES = 30_000


def auto(run: Run, parameters: SearchParameters) -> None:
    from lotsched.heuristics.cyclic_hfs import search  # numba is slow to load

    balance = search.Balance(run)
    run.ledger.offer_bound(balance.bounds.max(), STAGE_LOADS)
    if not (search.prepare(run) and run.load_kernels(BOUND_KERNELS)):
        return
    with run.share_of_time(1 - search.SHORTENING_SHARE / 2):
        with run.share_of_time(FIRST_SHARE):
            balance.improve(parameters.iterations, FIRST_PATIENCE)
        with run.share_of_time(BOUND_SHARE):
            _bound_bottlenecks(run, balance)
        if _variables(balance) <= MOST_VARIABLES:
            search_beside_solver(
                run,
                [TIGHT],
                lambda: balance.improve(parameters.iterations),
                known=run.best_plan,
                bound=run.ledger.bound,
            )
        else:
            balance.improve(parameters.iterations)
            if not run.is_settled():
                run.ledger.note("The model is too large to help, so no solver was used.")
    search.shorten_set(run)


def _bound_bottlenecks(run: Run, balance: "Balance") -> None:
    from lotsched.bounds.cyclic_hfs.count_bound import count_bound

    for s in (-balance.loads).argsort():
        run.ledger.offer_bound(balance.bounds.max(), STAGE_LOADS)
        stage, load = balance.shop[s], float(balance.loads[s])
        if load > balance.bounds.max() and stage.has_learning and not run.should_stop():
            bound = count_bound(stage, load, run.should_stop)
            balance.bounds[s] = max(balance.bounds[s], bound or 0.0)
    run.ledger.offer_bound(balance.bounds.max(), STAGE_LOADS)


def _variables(balance: "Balance") -> int:
    """Of the tight model, roughly."""
    return sum(
        len(stage.time) * (2 * len(stage.time) if stage.has_learning else stage.machines)
        for stage, load in zip(balance.shop, balance.loads, strict=True)
        if load > balance.bounds.max()
    )

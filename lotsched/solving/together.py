"""A search and a solver at work on one instance, each using the other's best plan."""

from collections.abc import Callable, Sequence
from typing import Any

from lotsched.core.lazy import Lazy
from lotsched.solving.mip import start_solver
from lotsched.solving.monitor import LedgerMonitor
from lotsched.solving.run import GRACE_SECONDS, Run

SEARCH_SHARE_ON_ONE_CORE = 0.4
MOST_EARLY_SHARE = 0.03  # of the time limit, by which the solver stops early to end within it


def search_beside_solver(
    run: Run,
    models: Sequence[Lazy[Any]],
    search: Callable[[], None],
    *,
    takes_start: bool = True,
    **parameters: Any,
) -> None:
    """The search has one core and the solver the others. With one core, they take turns.

    The solver works through `models`, which are formulations or bound models, one by one.
    Each is built with `parameters`.
    """
    threads = run.options.threads
    if threads == 1:
        with run.share_of_time(SEARCH_SHARE_ON_ONE_CORE):
            search()

    # Only the solver can say whether it accepts the user's start, and only a formulation takes it.
    shows_start = run.start is not None and takes_start

    def is_done() -> bool:
        awaits_verdict = shows_start and run.ledger.start_accepted is None
        return run.is_settled() and not awaits_verdict

    if is_done() or run.interrupt.requested or run.seconds_left() <= 0:
        return
    early = min(GRACE_SECONDS + run.closing_seconds(), MOST_EARLY_SHARE * run.clock.limit)
    clock, monitor = run.clock.ending_earlier(early), LedgerMonitor(run.ledger)
    solver = start_solver(run, models, parameters, max(1, threads - 1), monitor, clock)
    run.followers.append(solver)
    if run.best_plan is not None:
        solver.send(run.best_plan)
    if threads > 1:
        search()
    run.wait_for(solver, until=lambda: is_done() or clock.left() < -GRACE_SECONDS)

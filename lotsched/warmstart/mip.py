"""Solve one of a problem's formulations in a worker, with or without a start."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from lotsched.core.lazy import Lazy
from lotsched.core.worker import Worker
from lotsched.problems.base import Plan
from lotsched.solvers.program import Monitor
from lotsched.warmstart.ledger import Ledger
from lotsched.warmstart.run import Run


def solve_formulation(run: Run, name: str) -> None:
    """The methods `mip` and `mip-paper`."""
    if run.should_stop():
        return
    run.wait_for(start_solver(run, [run.formulations[name]], run.options.threads))
    if run.seconds_left() == 0 and run.ledger.bound is None and not run.is_settled():
        run.ledger.note("The time ran out before the model was built and its first bound proven.")
    if run.ledger.rejected_plans and run.ledger.status != "optimal":
        run.ledger.note(
            "A solution of the solver leaned on its tolerances, failed the check and was left out. "
            "It may have stopped early for that; try auto or the other model."
        )


def start_solver(run: Run, models: Sequence[Lazy[Any]], threads: int) -> Worker:
    """Start building and solving. Plans, bounds and the verdict on the start go to the ledger."""
    run.used_solver = True
    options = replace(run.options, threads=threads)
    return run.start_worker(
        Lazy("lotsched.warmstart.solver_tasks:solve_models"),
        LedgerMonitor(run.ledger),
        *(models, run.instance, run.start, options, run.clock),
    )


class LedgerMonitor(Monitor):
    """Enters a solver's findings as facts about the instance: never use it for a restriction."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger

    def plan(self, plan: Plan) -> None:
        self._ledger.offer_plan(plan)

    def bound(self, value: float) -> None:
        self._ledger.offer_bound(value)

    def infeasible(self) -> None:
        self._ledger.prove_infeasible()

    def start_verdict(self, accepted: bool) -> None:
        self._ledger.start_accepted = accepted

    def note(self, text: str) -> None:
        self._ledger.note(text)

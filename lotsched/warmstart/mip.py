"""Solve one of a problem's formulations in a worker, with or without a start."""

from dataclasses import replace

from lotsched.core.lazy import Lazy
from lotsched.core.worker import Worker
from lotsched.problems.base import Plan
from lotsched.warmstart.run import Run


def solve_formulation(run: Run, name: str) -> None:
    """The methods `mip` and `mip-paper`."""
    if run.should_stop():
        return
    run.wait_for(start_solver(run, name, run.start, run.options.threads))
    if run.ledger.rejected_plans and run.ledger.status != "optimal":
        run.ledger.note("A solution of the solver failed the check and was left out.")


def start_solver(run: Run, name: str, start: Plan | None, threads: int) -> Worker:
    """Start building and solving. Plans, bounds and the verdict on `start` go to the ledger."""
    run.used_solver = True
    options = replace(run.options, threads=threads)
    return run.start_worker(
        Lazy("lotsched.warmstart.solver_tasks:solve_formulation"),
        run.ledger,
        *(run.formulations[name], run.instance, start, options, run.clock),
    )

"""Solve one of a problem's formulations in a worker, with or without a start."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from lotsched.core.clock import Clock
from lotsched.core.lazy import Lazy
from lotsched.core.worker import Worker
from lotsched.models.formulation import FormulationOrLazy
from lotsched.solving.monitor import LedgerMonitor
from lotsched.solving.run import Run


def solve_formulation(
    run: Run, formulation: FormulationOrLazy, parameters: Mapping[str, Any]
) -> None:
    if run.must_stop() or (run.is_settled() and run.start is None):
        return
    monitor = LedgerMonitor(run.ledger)
    models, threads = [formulation], run.options.threads
    solver = start_solver(run, models, parameters, threads, monitor, run.clock)
    if run.anchor and run.best_plan is not None and run.best_plan is not run.start:
        solver.send(run.best_plan)  # a repaired start
    run.wait_for(solver)
    monitor.explain_claim()
    is_disproved = run.ledger.claim and run.ledger.claim.disproof
    if monitor.restriction is not None:
        monitor.explain_restriction()
    elif run.seconds_left() == 0 and not (
        run.ledger.bound is not None or run.is_settled() or is_disproved
    ):
        run.ledger.note(
            "The time ran out before the solver had given a bound."
            if "root_bound" in run.ledger.model_figures
            else "The time ran out before the model was built and its first bound proven."
        )
    if run.ledger.rejected_plans and run.ledger.status != "optimal" and not run.ledger.claim:
        run.ledger.note(
            "A solution of the solver leaned on its tolerances, failed the check and was left out. "
            "It may have stopped early for that; try auto or the other model."
        )


def start_solver(
    run: Run,
    models: Sequence[FormulationOrLazy],
    parameters: Mapping[str, Any],
    threads: int,
    monitor: LedgerMonitor,
    clock: Clock,
) -> Worker:
    """Start building and solving. Plans, bounds and the verdict on the start go to `monitor`."""
    run.used_solver = True
    options = replace(run.options, threads=threads)
    bounding = Lazy[Any]("lotsched.warmstart.solver_tasks:bound_model")
    run.relaxation = bounding, (models[-1], run.instance, run.plan_kind, parameters)
    return run.start_worker(
        Lazy("lotsched.warmstart.solver_tasks:solve_models"),
        monitor,
        *(models, run.instance, run.plan_kind, parameters, run.start, options, clock),
    )

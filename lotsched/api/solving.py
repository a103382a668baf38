"""`solve`: from an instance and a method to a result."""

import functools
from collections.abc import Callable, Mapping
from contextlib import closing
from typing import Any

import numpy as np

from lotsched import registry
from lotsched.api import request
from lotsched.api.own_methods import Function, with_own_methods
from lotsched.core.clock import Clock
from lotsched.core.errors import InputError
from lotsched.core.interrupts import catch_interrupts
from lotsched.models.formulation import Model
from lotsched.problems.base import Instance
from lotsched.problems.fields import Record
from lotsched.problems.notes import refuse_if
from lotsched.problems.result import (
    OPTIMAL_GAP,
    Change,
    ModelReport,
    Result,
    StartReport,
    TracePoint,
)
from lotsched.problems.validation import validated
from lotsched.registry.entries import Exact, Heuristic, Method, Problem
from lotsched.solvers.catalogue import solver_named
from lotsched.solvers.program import SolverOptions
from lotsched.warmstart.ledger import Ledger
from lotsched.warmstart.mip import solve_formulation
from lotsched.warmstart.run import Run

REORDERING = ("auto", "search", "mip")  # the papers' methods, and a user's, stay as they are
START_SHARE = 0.25  # of the time limit, at most, for a heuristic that provides the start


def solve(
    instance: Instance | Model,
    method: str | Function = "auto",
    solver: str = "highs",
    time_limit: float = 30,
    gap: float = OPTIMAL_GAP,
    seed: int = 0,
    start: request.Start = None,
    *,
    threads: int | None = None,
    params: Mapping[str, Any] | None = None,
    progress: Callable[[TracePoint], None] | None = None,
    strict: bool = False,
) -> Result:
    """Find a checked plan and, unless the method is a heuristic, a proven bound.

    `instance` may also be a model from `build_model`. `method` may also be your own function
    of instance, random generator and time limit. `start` is a heuristic, a plan, a result, or the
    path of either. `params` are parameters of the method and of a start heuristic.
    `progress` is called with each new point of the trace. Ctrl-C returns the best plan so far.
    With `strict`, a note about the data is an error.
    """
    given: dict[str, object] = {
        "time_limit": time_limit,
        "gap": gap,
        "seed": seed,
        "threads": threads,
    }
    given |= {"solver": solver, "params": params, "progress": progress, "strict": strict}
    limits = validated(request.Arguments, given, "solve")
    clock = Clock(limits.time_limit)
    with catch_interrupts() as interrupt:
        model = None
        if not isinstance(instance, Instance):
            model, (instance, method) = instance, _instance_and_method_of(instance, method)
        refuse_if(limits.strict, instance.notes)
        problem, (method, start) = with_own_methods(registry.problem_for(instance), method, start)
        method = request.method_name(method)
        methods = request.methods_in_use(problem, method, start)
        if model is not None:
            request.refuse_model_parameters(problem, method, params or {})
        parameters = request.parameters_by_method(problem, methods, params or {})
        if model is None:
            request.require_model_fits(problem, method, instance, parameters[method])
        chosen_solver = solver_named(solver)
        is_heuristic = isinstance(problem.method(method), Heuristic)
        if not is_heuristic:
            chosen_solver.require_installed()

        cores = limits.threads or request.available_cores()
        run = Run(
            instance=instance,
            formulations=problem.formulations,
            options=SolverOptions(solver, limits.gap, cores, limits.seed),
            clock=clock,
            ledger=Ledger(
                functools.partial(problem.check.load(), instance),
                clock,
                progress,
                problem.tie_break,
            ),
            interrupt=interrupt,
            ends_with_reordering=bool(problem.reorder) and method in REORDERING and model is None,
            rng=np.random.default_rng(limits.seed),
        )
        # A changed model may allow what the instance does not, so no count speaks for it.
        is_counted = problem.count_settles_heuristics or not (is_heuristic or model is not None)
        reason = _counted_reason(problem, instance) if is_counted else None
        for note in instance.notes:
            run.ledger.note(note)
        start_report = changed_model = None
        with closing(run):
            if start is not None and not (reason and problem.count_settles_heuristics):
                start_report = _take_start(run, problem, start, parameters, limits.strict)
            if reason and run.best_plan is None:
                run.ledger.prove_infeasible()
            elif model is None:
                _apply_to_the_end(run, problem, method, parameters[method])
            else:
                from lotsched.warmstart.user_model import solve_user_model

                changed_model = solve_user_model(run, model)
        if not is_counted and run.best_plan is None:
            reason = _counted_reason(problem, instance)
        remedy = _explain(run, problem, reason)
        return _result(run, method, parameters, start_report, changed_model, remedy)


def _counted_reason(problem: Problem, instance: Instance) -> str | None:
    return problem.why_infeasible.load()(instance) if problem.why_infeasible else None


def _explain(run: Run, problem: Problem, reason: str | None) -> list[Change]:
    """Why there is no plan, and the changes that would give one."""
    ledger = run.ledger
    if not ledger.is_infeasible:
        if reason and run.best_plan is None:
            ledger.note(f"{reason} The method auto proves that, and suggests a remedy.")
        return []
    ledger.note(
        reason or "No simple count shows why: the totals fit, but no arrangement of lots does."
    )
    with closing(run):
        remedy = problem.remedy.load()(run) if problem.remedy else None
    if remedy is None:
        ledger.note("No remedy was found in the time that was left; a longer limit may find one.")
        return []
    ledger.note(f"What would mend it: {remedy.words}")
    return list(remedy.changes)


def _instance_and_method_of(model: Model, method: object) -> tuple[Instance, str]:
    from lotsched.warmstart.user_model import origin_of  # loads Pyomo, which heuristics never need

    origin = origin_of(model)
    own_method = registry.problem_for(origin.instance).method_of(origin.formulation)
    if method not in ("auto", own_method):
        raise InputError(f"A model is solved as it is, so method={method!r} does not apply to it.")
    return origin.instance, own_method


def _apply_to_the_end(run: Run, problem: Problem, name: str, parameters: Record) -> None:
    before, method = run.best_plan, problem.method(name)
    _apply(run, method, parameters)
    if run.ends_with_reordering and problem.reorder:
        run.reorder(problem.reorder.load())
    if isinstance(method, Heuristic) and before is not None and run.best_plan is before:
        run.ledger.note("The heuristic found nothing better, so the plan is the start.")


def _apply(run: Run, method: Method, parameters: Record) -> None:
    if isinstance(method, Exact):
        arguments = method.prepare.load()(run, parameters) if method.prepare else dict(parameters)
        solve_formulation(run, method.formulation, arguments)
    else:
        method.function.load()(run, parameters)


def _take_start(
    run: Run, problem: Problem, start: request.Start, parameters: Mapping[str, Record], strict: bool
) -> StartReport:
    if isinstance(start, str) and start in problem.heuristics():
        with run.share_of_time(START_SHARE):
            _apply(run, problem.method(start), parameters[start])
        source, run.start = start, run.best_plan
        if run.start is None:
            run.ledger.note(f"{start} found no plan, so there was no start.")
    else:
        source, run.start = request.given_start(problem, run.instance, start)
        refuse_if(strict, run.start.notes)
        for note in run.start.notes:
            run.ledger.note(note)
        if violations := run.ledger.check(run.start).violations:
            run.ledger.note(f"The start fails the check: {violations[0].message}.")
        else:
            run.offer_plan(run.start)
    return StartReport(source=source, objective=run.ledger.objective, accepted=None)


def _result(
    run: Run,
    method: str,
    parameters: Mapping[str, Record],
    start: StartReport | None,
    changed_model: ModelReport | None,
    remedy: list[Change],
) -> Result:
    ledger = run.ledger
    return Result(
        problem=run.instance.problem,
        method=method,
        solver=run.options.solver if run.used_solver else None,
        seed=run.options.seed,
        settings=dict(run.instance.settings),
        params={name: value for record in parameters.values() for name, value in record},
        status=ledger.status,
        objective=ledger.objective,
        bound=ledger.bound,
        gap=ledger.gap,
        seconds=run.clock.elapsed(),
        compile_seconds=run.clock.paused_seconds,
        interrupted=run.interrupt.requested,
        costs=None if ledger.verdict is None else dict(ledger.verdict.costs),
        measures={} if ledger.verdict is None else dict(ledger.verdict.measures),
        statistics=run.statistics,
        start=start and start.model_copy(update={"accepted": ledger.start_accepted}),
        changed_model=changed_model,
        remedy=tuple(remedy),
        notes=tuple(ledger.notes),
        trace=() if ledger.is_infeasible else tuple(ledger.trace),
        plan=ledger.plan,
    )

"""The course of one solve, from an instance and a method to a `Result`.

The arguments are checked, and a `Run` is made. A quick count of what the demand needs may prove
infeasibility at once. Otherwise the start is taken and the method is applied. An infeasible
instance gets an explanation and a remedy. The result is then read from the run's ledger.
"""

import functools
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from typing import Any

import numpy as np

from lotsched.core.clock import Clock
from lotsched.core.cores import available_cores
from lotsched.core.errors import SolveError
from lotsched.core.interrupts import catch_interrupts
from lotsched.core.overhead import charged
from lotsched.data.documents import digest_of
from lotsched.data.files import require_writable, write_text
from lotsched.problems.anchor import Anchor
from lotsched.problems.base import Instance
from lotsched.problems.fields import Record
from lotsched.problems.notes import refuse_if
from lotsched.problems.result import Change, Result, StartReport
from lotsched.solvers.catalogue import solver_named
from lotsched.solvers.options import by_solver
from lotsched.solvers.program import SolverOptions
from lotsched.solving import request
from lotsched.solving.ledger import Ledger
from lotsched.solving.lp_bound import add_lp_bound
from lotsched.solving.methods import Method
from lotsched.solving.problem import Problem, Replanning
from lotsched.solving.request import Arguments, GivenStart, Start
from lotsched.solving.run import Run

LOG_SUFFIXES = (".log", ".txt", ".out")
START_SHARE = 0.25  # of the time limit, at most, for a heuristic that provides the start
LEAST_SEARCH_SECONDS = 0.5  # With less time left, no search follows a contradiction.


def solve_with(
    problem: Problem[Any, Any],
    instance: Instance,
    method: Method,
    start: Start,
    arguments: Arguments,
    *,
    is_for_planners: bool = False,
    watcher: Callable[[bool], None] | None = None,
) -> Result:
    """Run the method. If a checked plan disproves a proof, the `SolveError` has the result.

    With `is_for_planners`, the result has what `for_planners` adds.
    A `watcher` stands for a supervisor that will kill this process if it hangs.
    """
    clock = Clock(arguments.time_limit)
    notes = [*instance.notes, *(start.plan.notes if isinstance(start, GivenStart) else ())]
    refuse_if(arguments.strict, notes)
    methods = request.methods_in_use(method, start)
    parameters = request.parameters_by_method(problem.instance, methods, arguments.params)
    request.require_model_fits(method, instance, parameters[method.name])
    options = _solver_options(methods, arguments)
    check = functools.partial(problem.verdict, instance)
    anchor = anchor_at(problem, instance, start, arguments)
    with charged(), catch_interrupts() as interrupt:
        run = Run(
            instance=instance,
            plan_kind=problem.plan,
            options=options,
            clock=clock,
            ledger=Ledger(
                check,
                clock,
                progress=arguments.progress,
                tie_break=problem.tie_break,
                charge=anchor.charge if anchor else None,
            ),
            anchor=anchor,
            repair=problem.replanning.repair if problem.replanning else None,
            interrupt=interrupt,
            rng=np.random.default_rng(arguments.seed),
            ends_with_reordering=method.reorders and problem.reorder is not None,
            watcher=watcher,
        )
        for note in notes:
            run.ledger.note(note)
        try:
            start_report, remedy = _apply_method(run, problem, method, start, parameters)
        except SolveError as error:
            error.result = None  # A user's heuristic may have been solving another instance.
            raise
        if claim := run.ledger.function_claim:
            run.ledger.explain(claim)
        if problem.plan_notes and (verdict := run.ledger.verdict):
            for note in problem.plan_notes(instance, run.best_plan, verdict):
                run.ledger.note(note)
        seconds = clock.elapsed()
        if not run.used_solver and (arguments.solver_options or arguments.log):
            run.ledger.note("No solver was used, so it has neither options nor a log.")
        if arguments.lp_bound and not interrupt.requested:
            add_lp_bound(run)
        result = _result(run, method.name, parameters, start_report, remedy, seconds)
    if is_for_planners:
        result = for_planners(problem, instance, result)
    if run.ledger.contradiction:
        raise SolveError(run.ledger.contradiction, result=result)
    return result


def anchor_at(
    problem: Problem[Any, Any], instance: Instance, start: Start, arguments: Arguments
) -> Anchor | None:
    """Return a given start as the plan to stay near, if the problem can be replanned."""
    if not (isinstance(start, GivenStart) and problem.replanning and problem.lot_columns):
        return None
    return Anchor(
        start.plan,
        problem.lot_columns,
        problem.periods_of(instance),
        start.old_periods,
        arguments.move_cost,
        arguments.change_cost,
    )


def for_planners(problem: Problem[Any, Any], instance: Instance, result: Result) -> Result:
    """Return the result with its orders, and the periods by which a later one is matched to it."""
    if problem.replanning is None:
        return result
    more: dict[str, Any] = {
        "periods": tuple(problem.periods_of(instance)),
        "dates": tuple(problem.replanning.dates_of(instance)),
    }
    if problem.shop_floor and result.plan is not None:
        more["orders"] = tuple(problem.shop_floor.orders(instance, result.plan))
        more["proven_for"] = digest_of(instance) if result.status == "optimal" else None
    return result.model_copy(update=more)


def _solver_options(methods: Sequence[Method], arguments: Arguments) -> SolverOptions:
    """Return the solver's checked options, and create its empty log file if one is wanted."""
    solver = solver_named(arguments.solver)
    own = by_solver(arguments.solver_options, [solver.name])[solver.name]
    if own or any(method.uses_solver for method in methods):
        solver.require_installed()
    own = solver.backend().checked(own) if own else {}
    log = None
    if arguments.log is not None:
        require_writable(arguments.log, *LOG_SUFFIXES)
        write_text(arguments.log, "")
        log = os.path.realpath(arguments.log)
    cores = arguments.threads or available_cores()
    return SolverOptions(
        solver.name, gap=arguments.gap, threads=cores, seed=arguments.seed, own=own, log=log
    )


def _apply_method(
    run: Run,
    problem: Problem[Any, Any],
    method: Method,
    start: Start,
    parameters: Mapping[str, Record],
) -> tuple[StartReport | None, list[Change]]:
    """Take the start and apply the method. Return the report on the start, and any remedy."""
    is_counted = method.is_counted or problem.count_settles_heuristics
    reason = _infeasibility_reason(problem, run.instance) if is_counted else None
    start_report = None
    with closing(run):
        if start is not None and not (reason and problem.count_settles_heuristics):
            start_report = _take_start(
                run, start, parameters, None if reason else problem.replanning
            )
        if reason and run.best_plan is None:
            run.ledger.prove_infeasible("a count of what is needed")
        else:
            before = run.best_plan
            method.apply(run, parameters[method.name])
            if run.ends_with_reordering and problem.reorder:
                run.reorder(problem.reorder)
            if method.role == "heuristic" and before is not None and run.best_plan is before:
                run.ledger.note("The heuristic found nothing better, so the plan is the start.")
    if not is_counted and run.best_plan is None:
        reason = _infeasibility_reason(problem, run.instance)
    is_shown = not isinstance(start, GivenStart) or start.is_as_given
    if start_report and is_shown:
        start_report = start_report.model_copy(update={"accepted": run.ledger.start_accepted})
    remedy = _explain(run, problem, reason)
    if run.ledger.contradiction and method.role == "combination":
        _search_on(run, problem, parameters[method.name])
    return start_report, remedy


def _search_on(run: Run, problem: Problem[Any, Any], parameters: Record) -> None:
    """Give the time that is left to the search, since a false proof may have ended it early."""
    search = problem.by_name.get("search")
    if not (problem.is_built_in and search) or run.seconds_left() < LEAST_SEARCH_SECONDS:
        return
    with closing(run):
        if not run.must_stop():
            search.apply(run, parameters)
        if run.ends_with_reordering and problem.reorder:
            run.reorder(problem.reorder)


def _take_start(
    run: Run,
    start: Method | GivenStart,
    parameters: Mapping[str, Record],
    replanning: Replanning | None,
) -> StartReport:
    """Enter a given plan or run the starting heuristic, and report on it."""
    if isinstance(start, GivenStart):
        return _take_plan(run, start, replanning)
    with run.share_of_time(START_SHARE), run.for_plans_only():
        start.apply(run, parameters[start.name])
    run.start = run.best_plan
    if run.start is None:
        run.ledger.note(f"{start.name} found no plan, so there was no start.")
    return StartReport(source=start.name, objective=run.ledger.objective, accepted=None)


def _take_plan(run: Run, start: GivenStart, replanning: Replanning | None) -> StartReport:
    """Enter a given start, repaired if it is infeasible and the problem can repair plans.

    A solver is shown the plan as it was given, and is handed the repaired one afterwards.
    """
    run.start = start.plan if start.is_as_given else None
    for note in start.notes:
        run.ledger.note(note)
    if violations := run.ledger.check(start.plan).violations:
        run.ledger.note(f"The start fails the check: {violations[0].message}.")
        if replanning:
            with run.share_of_time(START_SHARE):
                replanning.repair(run, start.plan)
    else:
        run.offer_plan(start.plan)
    cost = run.ledger.objective
    is_whole = start.is_as_given and not violations
    figures = {"objective": cost} if is_whole else {"objective": None, "repaired_objective": cost}
    return StartReport(source=start.source, accepted=None, **figures)


def _infeasibility_reason(problem: Problem[Any, Any], instance: Instance) -> str | None:
    """Return the problem's quick proof of infeasibility in words, if it has one."""
    return problem.why_infeasible(instance) if problem.why_infeasible else None


def _explain(run: Run, problem: Problem[Any, Any], reason: str | None) -> list[Change]:
    """Note why there is no plan, and return the changes that would give one."""
    ledger = run.ledger
    if not ledger.is_infeasible:
        if reason and run.best_plan is None:
            advice = ", and suggests a remedy" * bool(problem.remedy)
            ledger.note(f"{reason} The method auto proves that{advice}.")
        return []
    if not (reason or problem.remedy) or ledger.claim:
        return []
    with closing(run):
        remedy = problem.remedy(run) if problem.remedy else None
    if ledger.contradiction:
        return []
    ledger.note(
        reason or "No simple count shows why: the totals fit, but no arrangement of lots does."
    )
    if remedy is None:
        if problem.remedy:
            ledger.note(
                "No remedy was found in the time that was left; a longer limit may find one."
            )
        return []
    ledger.note(f"What would mend it: {remedy.words}")
    return list(remedy.changes)


def _result(
    run: Run,
    method: str,
    parameters: Mapping[str, Record],
    start: StartReport | None,
    remedy: list[Change],
    seconds: float,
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
        bound_by=ledger.bound_by,
        gap=ledger.gap,
        seconds=seconds,
        compile_seconds=run.clock.paused_seconds - run.checking_seconds,
        interrupted=run.interrupt.requested,
        costs=None if ledger.verdict is None else dict(ledger.verdict.costs),
        measures={} if ledger.verdict is None else dict(ledger.verdict.measures),
        shortages=() if ledger.verdict is None else ledger.verdict.shortages,
        statistics=run.statistics | ledger.model_statistics(),
        solver_options=dict(run.options.own) if run.used_solver else {},
        claim=ledger.function_claim or ledger.claim,
        start=start,
        changed_model=run.changed_model,
        remedy=tuple(remedy),
        notes=(*filter(None, [ledger.contradiction]), *ledger.notes),
        trace=() if ledger.is_infeasible else tuple(ledger.trace),
        plan=ledger.plan,
    )

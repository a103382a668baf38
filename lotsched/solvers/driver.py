"""One solve of a program, the same on every solver."""

from dataclasses import replace

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.core.clock import Clock
from lotsched.core.errors import UnboundedError
from lotsched.solvers.catalogue import solver_named
from lotsched.solvers.figures import size_of
from lotsched.solvers.news import News, quietly
from lotsched.solvers.program import Monitor, Program, SolverOptions
from lotsched.solvers.scaling import scale

COMPLETION_SHARE = 0.25  # of the time, for finding the values that a start leaves open
SECOND_OPINION_SECONDS = 1.0
UNBOUNDED = "The model is unbounded: it has solutions, and its objective improves without limit."


def solve_program(
    program: Program, options: SolverOptions, clock: Clock, start: Floats | None, monitor: Monitor
) -> None:
    """Solve until the clock runs out. `monitor` hears only news: better solutions and bounds.

    A start may have NaN for variables that it says nothing about.
    """
    solver = solver_named(options.solver)
    monitor.figures(size_of(program) | {"solver_seconds": 0.0})
    if start is not None and not solver.takes_start:
        monitor.note(f"{solver.title} takes no start, so it began without one.")
        start = None
    if options.seed and not solver.takes_seed:
        monitor.note(f"{solver.title} takes no seed, so it ran as it does for any.")
    with solver.backend().session():
        _solve(program, options, clock, start, monitor)


def _solve(
    program: Program, options: SolverOptions, clock: Clock, start: Floats | None, monitor: Monitor
) -> None:
    if (program.lower > program.upper).any():  # which each solver takes in its own way
        monitor.infeasible()
        return
    columns = len(program.cost)
    if start is not None and not program.is_integer.any():
        # HiGHS and Gurobi only judge the start of a program with integers.
        program, start = program.with_idle_integer(), np.append(start, 0.0)
    scaling = scale(program)
    if not scaling.is_trustworthy:
        monitor.note(
            "The model's numbers differ too much in size, in any units. A solver's proofs are not "
            "reliable then, and were left out; look for tiny numbers that should be 0, and for "
            "huge costs that stand for 'never'."
        )
    program, start = scaling.program, None if start is None else start / scaling.column_unit
    if start is not None and np.isnan(start).any():
        # Given a partial start, HiGHS reports the bounds of its sub-problem as if they were valid.
        restricted = program.with_fixed(~np.isnan(start), start)
        completed = quietly(restricted, options, COMPLETION_SHARE * clock.left()).values
        start = np.nan_to_num(start) if completed is None else completed
    # A hair inside the gap, so that rounding cannot leave the checked cost just outside it.
    inside = replace(options, gap=0.99 * options.gap)
    news = News(scaling, columns, options, start, monitor)
    if scaling.cost_unit != 1:
        news.log(f"lotsched: multiply objective values and bounds here by {scaling.cost_unit:g}.\n")
    spent = Clock(0)
    news.listen_to(program, inside, clock.left(), start)
    if options.may_turn_strict and news.last_has_leaned and clock.left() > 0:
        inside = replace(inside, strict=True)
        news.listen_to(program, inside, clock.left(), None)
        if news.last_has_leaned:
            monitor.note(
                "The solver's best solution leans on its tolerances, so it may have stopped "
                "early; smaller big Ms or another solver may help."
            )
        if news.has_true_solution:
            return
    if not (news.claims_infeasible or news.claims_no_optimum):
        return
    # No checker can refute these claims, and presolve has been seen to make them wrongly.
    plain = replace(inside, presolve=False)
    brief = min(clock.left(), max(SECOND_OPINION_SECONDS, spent.elapsed()))
    seconds = brief if news.claims_infeasible else clock.left()
    opinion = quietly(program._replace(cost=0 * program.cost), plain, seconds)
    if opinion.values is not None:
        news.solution(opinion.values)
        news.listen_to(program, plain, clock.left(), opinion.values)
        if news.claims_no_optimum:
            raise UnboundedError(UNBOUNDED)
    elif scaling.is_trustworthy and (news.claims_infeasible or opinion.has_none):
        monitor.infeasible()

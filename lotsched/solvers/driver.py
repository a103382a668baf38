"""One solve of a program, the same on every solver."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.core.clock import Clock
from lotsched.core.errors import SolveError, UnboundedError
from lotsched.solvers.catalogue import solver_named
from lotsched.solvers.program import Monitor, Program, SolverOptions
from lotsched.solvers.scaling import Scaling, scale

COMPLETION_SHARE = 0.25  # of the time, for finding the values that a start leaves open
POLISH_SECONDS = 5.0
LEANING = 1e-6  # of the objective: what rounding the integers may cost
SECOND_OPINION_SECONDS = 1.0
UNBOUNDED = "The model is unbounded: it has solutions, and its objective improves without limit."


def solve_program(
    program: Program, options: SolverOptions, clock: Clock, start: Floats | None, monitor: Monitor
) -> None:
    """Solve until the clock runs out. `monitor` hears only news: better solutions and bounds.

    A start may have NaN for variables that it says nothing about.
    """
    with solver_named(options.solver).backend().session():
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
        completed = _quietly(restricted, options, COMPLETION_SHARE * clock.left()).values
        start = np.nan_to_num(start) if completed is None else completed
    # A hair inside the gap, so that rounding cannot leave the checked cost just outside it.
    inside = replace(options, gap=0.99 * options.gap)
    news = _News(scaling, columns, options, start, monitor)
    spent = Clock(0)
    news.listen_to(program, inside, clock.left(), start)
    if options.may_turn_strict and news.last_has_leaned and clock.left() > 0:
        inside = replace(inside, strict=True)
        news.listen_to(program, inside, clock.left(), None)
        if news.has_true_solution:
            return
    if not (news.claims_infeasible or news.claims_no_optimum):
        return
    # No checker can refute these claims, and presolve has been seen to make them wrongly.
    plain = replace(inside, presolve=False)
    brief = min(clock.left(), max(SECOND_OPINION_SECONDS, spent.elapsed()))
    seconds = brief if news.claims_infeasible else clock.left()
    opinion = _quietly(program._replace(cost=0 * program.cost), plain, seconds)
    if opinion.values is not None:
        news.solution(opinion.values)
        news.listen_to(program, plain, clock.left(), opinion.values)
        if news.claims_no_optimum:
            raise UnboundedError(UNBOUNDED)
    elif scaling.is_trustworthy and (news.claims_infeasible or opinion.has_none):
        monitor.infeasible()


class _Best(Monitor):
    def __init__(self, program: Program) -> None:
        self._program = program
        self.values: Floats | None = None
        self.has_none = False

    def solution(self, values: Floats) -> None:
        self.values = self._program.rounded(values)

    def infeasible(self) -> None:
        self.has_none = True

    def no_optimum(self) -> None:
        self.has_none = not self._program.cost.any()


def _quietly(program: Program, options: SolverOptions, seconds: float) -> _Best:
    best, backend = _Best(program), solver_named(options.solver).backend()
    # On a thread of its own, because this may be called from inside a solver's callback.
    with ThreadPoolExecutor(1) as pool:
        alone = replace(options, threads=1)
        pool.submit(backend.solve, program, alone, max(0.0, seconds), None, best).result()
    return best


class _News(Monitor):
    """Passes on what is better than before, exact, and in the original units."""

    def __init__(
        self,
        scaling: Scaling,
        columns: int,
        options: SolverOptions,
        start: Floats | None,
        monitor: Monitor,
    ) -> None:
        self._scaling, self._program, self._options = scaling, scaling.program, options
        self._columns, self._unjudged_start, self._monitor = columns, start, monitor
        self._best_objective, self._best_bound = np.inf, -np.inf
        self._trusts_proofs = scaling.is_trustworthy
        self.claims_infeasible = self.claims_no_optimum = False
        self.last_has_leaned = self.has_true_solution = False

    def listen_to(
        self, program: Program, options: SolverOptions, seconds: float, start: Floats | None
    ) -> None:
        self.claims_infeasible = self.claims_no_optimum = False
        if options.strict:
            self._best_objective = np.inf
        backend = solver_named(options.solver).backend()
        backend.solve(program, options, max(0.0, seconds), start, self)

    def solution(self, values: Floats) -> None:
        if (objective := self._program.objective(values)) < self._best_objective:
            self._best_objective = objective
            polished = self._polished(self._program.rounded(values))
            loss = self._program.objective(polished) - objective
            is_dearer = loss > LEANING * max(1.0, abs(objective))
            is_true = self._program.is_met(polished)
            self.last_has_leaned = is_dearer or not is_true
            self.has_true_solution |= is_true
            self._monitor.solution((polished * self._scaling.column_unit)[: self._columns])

    def _polished(self, values: Floats) -> Floats:
        """Solvers use their tolerances: a binary of 1e-6 lets a lot through without its setup."""
        return values if self._program.is_met_exactly(values) else self._best_with_integers(values)

    def _best_with_integers(self, values: Floats) -> Floats:
        linear = self._program.with_linear_part(values)
        solver = self._options.solver if solver_named(self._options.solver).nests else "highs"
        polished = None
        with suppress(SolveError):  # the checker judges the values as they are
            polished = _quietly(
                linear, replace(self._options, solver=solver), POLISH_SECONDS
            ).values
        return values if polished is None else polished

    def bound(self, value: float) -> None:
        if self._trusts_proofs and self._best_bound < value < np.inf:
            self._best_bound = value
            self._monitor.bound(value * self._scaling.cost_unit)

    def infeasible(self) -> None:
        self.claims_infeasible = True

    def no_optimum(self) -> None:
        self.claims_no_optimum = True

    def note(self, text: str) -> None:
        self._monitor.note(text)

    def start_verdict(self, accepted: bool) -> None:
        start, self._unjudged_start = self._unjudged_start, None
        if start is not None:
            self._monitor.start_verdict(accepted)
            if accepted:
                self.solution(start)
                self._sharpen(start)

    def suggestion(self) -> Floats | None:
        values = self._monitor.suggestion()
        if values is None:
            return None
        unit = self._scaling.column_unit
        scaled = np.pad(values, (0, len(unit) - self._columns)) / unit
        if self._program.objective(scaled) >= self._best_objective:
            return None
        return self._sharpen(scaled)

    def _sharpen(self, values: Floats) -> Floats:
        """A search only nears the best amounts, and the gap may close before the solver looks."""
        if self._options.bound_first:
            values = self._best_with_integers(values)
            self.solution(values)
        return values

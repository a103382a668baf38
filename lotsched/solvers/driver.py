"""One solve of a program, the same on every solver."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.core.clock import Clock
from lotsched.solvers.catalogue import solver_named
from lotsched.solvers.program import Monitor, Program, SolverOptions
from lotsched.solvers.scaling import Scaling, scale

COMPLETION_SHARE = 0.25  # of the time, for finding the values that a start leaves open
POLISH_SECONDS = 5.0
SECOND_OPINION_SECONDS = 1.0


def solve_program(
    program: Program, options: SolverOptions, clock: Clock, start: Floats | None, monitor: Monitor
) -> None:
    """Solve until the clock runs out. `monitor` hears only news: better solutions and bounds.

    A start may have NaN for variables that it says nothing about.
    """
    backend = solver_named(options.solver).backend()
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
        completed = _best_solution(restricted, options, COMPLETION_SHARE * clock.left())
        start = np.nan_to_num(start) if completed is None else completed
    # A hair inside the gap, so that rounding cannot leave the checked cost just outside it.
    inside = replace(options, gap=0.99 * options.gap)
    news = _News(scaling, columns, options, start, monitor)
    spent = Clock(0)
    backend.solve(program, inside, max(0.0, clock.left()), start, news)
    if not news.claims_infeasible:
        return
    # No checker can refute this claim, and presolve has been seen to make it wrongly.
    plain = replace(inside, presolve=False)
    seconds = min(clock.left(), max(SECOND_OPINION_SECONDS, spent.elapsed()))
    solution = _best_solution(program._replace(cost=0 * program.cost), plain, seconds)
    if solution is not None:
        news.solution(solution)
        backend.solve(program, plain, max(0.0, clock.left()), solution, news)
    elif scaling.is_trustworthy:
        monitor.infeasible()


def _best_solution(program: Program, options: SolverOptions, seconds: float) -> Floats | None:
    class Best(Monitor):
        values: Floats | None = None

        def solution(self, values: Floats) -> None:
            self.values = program.rounded(values)

    best, backend = Best(), solver_named(options.solver).backend()
    # On a thread of its own, because this may be called from inside a solver's callback.
    with ThreadPoolExecutor(1) as pool:
        alone = replace(options, threads=1)
        pool.submit(backend.solve, program, alone, max(0.0, seconds), None, best).result()
    return best.values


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
        self.claims_infeasible = False

    def solution(self, values: Floats) -> None:
        if (objective := self._program.objective(values)) < self._best_objective:
            self._best_objective = objective
            polished = self._polished(self._program.rounded(values))
            self._monitor.solution((polished * self._scaling.column_unit)[: self._columns])

    def _polished(self, values: Floats) -> Floats:
        """Solvers use their tolerances: a binary of 1e-6 lets a lot through without its setup."""
        return values if self._program.is_met_exactly(values) else self._best_with_integers(values)

    def _best_with_integers(self, values: Floats) -> Floats:
        restricted = self._program.with_fixed(self._program.is_integer, values)
        linear = restricted._replace(is_integer=np.zeros_like(restricted.is_integer))
        polished = _best_solution(linear, self._options, POLISH_SECONDS)
        return values if polished is None else polished

    def bound(self, value: float) -> None:
        if self._trusts_proofs and self._best_bound < value < np.inf:
            self._best_bound = value
            self._monitor.bound(value * self._scaling.cost_unit)

    def infeasible(self) -> None:
        self.claims_infeasible = True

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

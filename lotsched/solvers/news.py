"""What is made of the things that a solver reports while it runs."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.core.errors import SolveError
from lotsched.solvers.catalogue import solver_named
from lotsched.solvers.figures import Work
from lotsched.solvers.program import Monitor, Program, SolverOptions
from lotsched.solvers.scaling import Scaling

POLISH_SECONDS = 5.0
LEANING = 1e-6  # of the objective: what rounding the integers may cost


class Best(Monitor):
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


def quietly(program: Program, options: SolverOptions, seconds: float) -> Best:
    best, backend = Best(program), solver_named(options.solver).backend()
    # On a thread of its own, because this may be called from inside a solver's callback.
    with ThreadPoolExecutor(1) as pool:
        alone = replace(options.for_a_side_solve(), threads=1)
        pool.submit(backend.solve, program, alone, max(0.0, seconds), None, best).result()
    return best


@contextmanager
def _own_errors(monitor: Monitor) -> Iterator[Monitor]:
    """An error in a callback ends HiGHS and SCIP, but they report it as one of their own."""
    errors: list[Exception] = []

    def watched(method: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return method(*arguments)
        except Exception as error:
            errors.append(error)
            raise

    stand_in = Monitor()
    for name in (name for name in vars(Monitor) if not name.startswith("_")):
        setattr(stand_in, name, partial(watched, getattr(monitor, name)))
    try:
        yield stand_in
    finally:
        if errors:
            raise errors[0] from None


class News(Monitor):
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
        self._work = Work(monitor)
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
        self._work.begin_again()
        with _own_errors(self) as monitor:
            backend.solve(program, options, max(0.0, seconds), start, monitor)
        self._work.report()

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
            polished = quietly(linear, replace(self._options, solver=solver), POLISH_SECONDS).values
        return values if polished is None else polished

    def searched(self, nodes: int, is_at_root: bool) -> None:
        self._work.searched(nodes, is_at_root)

    def root_bound(self, value: float) -> None:
        self._work.root_bound(value * self._scaling.cost_unit)

    def log(self, text: str) -> None:
        if self._options.log is not None:
            # Opened each time, so that all of it is there when the process is killed.
            with Path(self._options.log).open("a", encoding="utf-8") as file:
                file.write(text)

    def bound(self, value: float) -> None:
        self._work.bound(value * self._scaling.cost_unit)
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

"""A mixed-integer program as arrays, and how a solver is told what to do with it."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np

from lotsched.core.arrays import Bools, Floats, Ints

State = Literal["missing", "unlicensed", "size-limited", "ready"]  # of a solver, here

STRICT_TOLERANCE = 1e-9


class Program(NamedTuple):
    """Minimise cost @ x + offset, with row_lower <= A @ x <= row_upper and A stored by rows."""

    cost: Floats
    offset: float
    lower: Floats
    upper: Floats
    is_integer: Bools
    row_lower: Floats
    row_upper: Floats
    row_starts: Ints
    columns: Ints
    coefficients: Floats

    def rows(self) -> Iterator[tuple[float, list[int], list[float], float]]:
        """Each row's lower limit, columns, coefficients and upper limit."""
        columns, coefficients = self.columns.tolist(), self.coefficients.tolist()
        for row, (start, end) in enumerate(pairwise(self.row_starts.tolist())):
            lower, upper = float(self.row_lower[row]), float(self.row_upper[row])
            yield lower, columns[start:end], coefficients[start:end], upper

    def one_sided_rows(self) -> Iterator[tuple[list[int], list[float], str, float]]:
        """Columns, coefficients, E, G or L, and the right-hand side. A range becomes two."""
        for lower, columns, coefficients, upper in self.rows():
            sides = (("E", lower),) if lower == upper else (("G", lower), ("L", upper))
            yield from ((columns, coefficients, *side) for side in sides if abs(side[1]) < np.inf)

    def entry_rows(self) -> Ints:
        """The row of each of `coefficients`."""
        return np.repeat(np.arange(len(self.row_lower)), np.diff(self.row_starts))

    def objective(self, values: Floats) -> float:
        return float(self.cost @ values) + self.offset

    def rounded(self, values: Floats) -> Floats:
        return np.where(self.is_integer, values.round(), values)

    def is_met_exactly(self, values: Floats) -> bool:
        """Whether `values` keep all limits as well as floating-point sums can."""
        return self.is_met(values, 1e-10, 1e-13)

    def is_met(self, values: Floats, slack: float = 1e-6, share: float = 1e-7) -> bool:
        """`share` is of the size of a row's terms."""
        row_excess, column_excess, size = self.excess(values)
        return bool((row_excess <= slack + share * size).all() and (column_excess <= slack).all())

    def excess(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """By how much each row and each column is past its limits, and each row's size."""
        rows, row_of = len(self.row_lower), self.entry_rows()
        terms = self.coefficients * values[self.columns]
        activity, size = np.bincount(row_of, terms, rows), np.bincount(row_of, abs(terms), rows)
        row_excess = np.maximum(self.row_lower - activity, activity - self.row_upper)
        return row_excess, np.maximum(self.lower - values, values - self.upper), size.astype(float)

    def relaxed(self) -> "Program":
        return self._replace(is_integer=np.zeros_like(self.is_integer))

    def with_linear_part(self, values: Floats) -> "Program":
        """The LP that is left once the integers have these values."""
        return self.with_fixed(self.is_integer, values).relaxed()

    def with_cost_at_most(self, most: float) -> "Program":
        columns = np.flatnonzero(self.cost)
        return self._replace(
            row_lower=np.append(self.row_lower, -np.inf),
            row_upper=np.append(self.row_upper, most - self.offset),
            row_starts=np.append(self.row_starts, len(self.columns) + len(columns)),
            columns=np.append(self.columns, columns),
            coefficients=np.append(self.coefficients, self.cost[columns]),
        )

    def with_fixed(self, fixed: Bools, values: Floats) -> "Program":
        """A restriction of the program: its bounds are no bounds on the original."""
        return self._replace(
            lower=np.where(fixed, np.maximum(values, self.lower), self.lower),
            upper=np.where(fixed, np.minimum(values, self.upper), self.upper),
        )

    def with_idle_integer(self) -> "Program":
        """One more column, which is an integer and always 0."""
        return self._replace(
            cost=np.append(self.cost, 0.0),
            lower=np.append(self.lower, 0.0),
            upper=np.append(self.upper, 0.0),
            is_integer=np.append(self.is_integer, True),
        )

    def fingerprint(self) -> str:
        digest = hashlib.sha256()
        for part in self:
            digest.update(np.asarray(part).tobytes())
        return digest.hexdigest()


@dataclass(frozen=True)
class SolverOptions:
    """The user gives the first six, and a solver that cannot honour one says so."""

    solver: str
    gap: float
    threads: int
    seed: int
    own: Mapping[str, Any] = field(default_factory=dict)  # the solver's own, already checked
    log: str | None = None  # a file to add its log to
    presolve: bool = True
    # A hint for large, degenerate relaxations. SCIP has no interior-point method to take it.
    interior_point_root: bool = False
    # A search supplies the plans: an LP sharpens each, and HiGHS spends its time on the tree.
    bound_first: bool = False
    # For large big Ms: should the best solution lean on the tolerances, solve again with `strict`.
    may_turn_strict: bool = False
    strict: bool = False  # integers are to be whole within `STRICT_TOLERANCE`

    def for_a_side_solve(self, solver: str | None = None) -> "SolverOptions":
        """The user's own options and log are for the model that was asked for."""
        return replace(self, solver=solver or self.solver, own={}, log=None)


class Monitor:
    """Hears what a solver finds while it runs. This base hears it and does nothing."""

    def solution(self, values: Floats) -> None:
        """A new best solution."""

    def bound(self, value: float) -> None:
        """A lower bound on the whole program, not always finite or new."""

    def infeasible(self) -> None:
        """The solver has proven that there is no solution."""

    def no_optimum(self) -> None:
        """The program is unbounded, unless it has no solution at all. Only backends say this."""

    def start_verdict(self, accepted: bool) -> None:
        """Whether the solver found the start feasible as it was given."""

    def searched(self, nodes: int, is_at_root: bool) -> None:
        """Backends say this before a bound, so that it is known whether that is the root's."""

    def root_bound(self, value: float) -> None:
        """From a backend that learns it only afterwards. It is a figure, and proves nothing."""

    def log(self, text: str) -> None:
        """From a backend: more of the solver's own log."""

    def figures(self, values: Mapping[str, float]) -> None:
        """From the driver: statistics of the model and of the solve so far."""

    def note(self, text: str) -> None:
        """Something that the user should know."""

    def suggestion(self) -> Floats | None:
        """A solution from elsewhere that the solver should know of, if there is a new one."""
        return None

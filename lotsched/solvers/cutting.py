"""Tightening a program with cuts that its LP solution breaks, in rounds."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.core.clock import Clock
from lotsched.solvers.driver import solve_program
from lotsched.solvers.program import Monitor, Program, SolverOptions

Cut = tuple[Mapping[int, float], float]  # coefficients by column, and their sum's upper limit
Separator = Callable[[Floats], Sequence[Cut]]

TIME_SHARE = 0.45  # of what is left, at most
LEAST_GAIN = 5e-5  # of the bound, for another round


class _Relaxed(Monitor):
    values: Floats | None = None
    lowest = -np.inf

    def solution(self, values: Floats) -> None:
        self.values = values

    def bound(self, value: float) -> None:
        self.lowest = value


def tightened(
    program: Program, separate: Separator, options: SolverOptions, clock: Clock, monitor: Monitor
) -> Program:
    """`monitor` hears each round's bound."""
    allowed, before = Clock(TIME_SHARE * clock.left()), -np.inf
    options = replace(options.for_a_side_solve(), bound_first=False)
    while True:
        spent, relaxed = Clock(0), _Relaxed()
        solve_program(program.relaxed(), options, clock, None, relaxed)
        monitor.bound(relaxed.lowest)
        if relaxed.values is None or not (cuts := separate(relaxed.values)):
            return program
        program = _with_cuts(program, cuts)
        if (
            relaxed.lowest - before < LEAST_GAIN * abs(relaxed.lowest)
            or allowed.left() < spent.elapsed()
        ):
            return program
        before = relaxed.lowest


def _with_cuts(program: Program, cuts: Sequence[Cut]) -> Program:
    rows = [row for row, _ in cuts]
    ends = len(program.columns) + np.cumsum([len(row) for row in rows])
    return program._replace(
        row_lower=np.append(program.row_lower, [-np.inf] * len(cuts)),
        row_upper=np.append(program.row_upper, [limit for _, limit in cuts]),
        row_starts=np.append(program.row_starts, ends),
        columns=np.append(program.columns, [column for row in rows for column in row]),
        coefficients=np.append(
            program.coefficients, [each for row in rows for each in row.values()]
        ),
    )

"""Units that suit the solvers.

Their tolerances are absolute. With demand in grams or cost in billions, they prove wrong
plans optimal, whatever their own scaling. The factors here are powers of two, so nothing is
rounded, and they do not depend on the units that the data came in.
"""

from dataclasses import dataclass

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.solvers.program import Program

# All of these are exponents of two.
USUAL_SIZE = 6  # of a continuous variable, of its rows, and of a cost coefficient
HARMLESS = 7  # a program that is this close to the usual size stays as it was written
SWEEPS = 30
DUST = 1e-15  # of its row: a limit this small is what rounding left of a 0
# On drawn instances, false bounds began where scaled entries spanned 1e9, or costs 1e11.
WIDEST_ENTRY_SPAN, WIDEST_COST_SPAN = 5e8, 1e10


@dataclass(frozen=True)
class Scaling:
    """A solution of `program`, times `column_unit`, solves the original; likewise its cost."""

    program: Program
    column_unit: Floats
    cost_unit: float

    @property
    def is_trustworthy(self) -> bool:
        """Whether the differences in size that no choice of units can mend are small enough."""
        return (
            _span(self.program.coefficients) <= WIDEST_ENTRY_SPAN
            and _span(self.program.cost) <= WIDEST_COST_SPAN
        )


def _span(values: Floats) -> float:
    sizes = abs(values[values != 0])
    return float(sizes.max() / sizes.min()) if len(sizes) else 1.0


def scale(program: Program) -> Scaling:
    row_factor, column_unit = (np.exp2(exponents) for exponents in _exponents(program))
    cost = program.cost * column_unit
    excess = np.median(np.log2(abs(cost[cost != 0]))) - USUAL_SIZE if cost.any() else 0.0
    cost_unit = 2.0 ** round(excess) if abs(excess) > HARMLESS else 1.0
    scaled = program._replace(
        cost=cost / cost_unit,
        offset=program.offset / cost_unit,
        lower=program.lower / column_unit,
        upper=program.upper / column_unit,
        row_lower=program.row_lower * row_factor,
        row_upper=program.row_upper * row_factor,
        coefficients=program.coefficients
        * row_factor[program.entry_rows()]
        * column_unit[program.columns],
    )
    return Scaling(scaled, column_unit, cost_unit)


def _exponents(program: Program) -> tuple[Floats, Floats]:
    """Row factors and column units that bring the entries' logarithms nearest to zero."""
    row_count, column_count = len(program.row_lower), len(program.cost)
    is_fraction = (program.lower == 0) & (program.upper == 1)
    has_unit = ~(program.is_integer | is_fraction)
    # A row's limit counts as an entry in one more column, which has no unit: the number 1.
    limits = np.where(np.isfinite(program.row_lower), program.row_lower, program.row_upper)
    row_size = np.bincount(program.entry_rows(), abs(program.coefficients), row_count)
    limited = np.flatnonzero(np.isfinite(limits) & (abs(limits) > DUST * row_size))
    rows = np.concatenate([program.entry_rows(), limited])
    columns = np.concatenate([program.columns, np.full(len(limited), column_count)])
    sizes = np.log2(abs(np.concatenate([program.coefficients, limits[limited]])))
    has_unit = np.append(has_unit, False) & (np.bincount(columns, minlength=column_count + 1) > 0)

    per_row = np.bincount(rows, minlength=row_count).clip(min=1)
    per_column = np.bincount(columns, minlength=column_count + 1).clip(min=1)
    column_exponent = np.zeros(column_count + 1)
    for _ in range(SWEEPS):
        row_exponent = -np.bincount(rows, sizes + column_exponent[columns], row_count) / per_row
        totals = np.bincount(columns, sizes + row_exponent[rows], column_count + 1)
        column_exponent = np.where(has_unit, -totals / per_column, 0.0)
    row_exponent += USUAL_SIZE * (np.bincount(rows, has_unit[columns], row_count) > 0)
    column_exponent -= USUAL_SIZE * has_unit
    if max(abs(row_exponent).max(initial=0), abs(column_exponent).max()) <= HARMLESS:
        return np.zeros(row_count), np.zeros(column_count)
    return row_exponent.round(), column_exponent[:-1].round()

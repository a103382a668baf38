"""A plan as a table, for a problem that has no table of its own."""

from typing import Any

from lotsched.problems.base import Instance, Plan
from lotsched.problems.validation import row_kind
from lotsched.reports.parts import Table, amount
from lotsched.solving.problem import Problem


def plan_table(problem: Problem[Any, Any], instance: Instance, plan: Plan) -> Table:
    if problem.plan_table is not None:
        own: Table = problem.plan_table(instance, plan)
        return own
    name, rows = next(iter(plan.tables().items()))
    values = [[value for _, value in row] for row in rows]
    columns = zip(*values, strict=True)
    numeric = tuple(k for k, column in enumerate(columns) if all(map(_is_number, column)))
    texts = [[amount(v) if _is_number(v) else str(v or "") for v in row] for row in values]
    return Table(tuple(row_kind(type(plan), name).names()), texts, numeric)


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)

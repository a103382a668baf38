"""What can be shown of any problem's plan: a table, once it is known to be the instance's."""

import math
from typing import Any

from lotsched.core.errors import InputError
from lotsched.problems.base import Instance, Plan
from lotsched.problems.building import require_plan_for
from lotsched.problems.result import Result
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


def require_result_of(problem: Problem[Any, Any], instance: Instance, result: Result) -> None:
    if result.plan is None or result.objective is None:
        return
    require_plan_for(instance, result.plan, "plan")
    verdict = problem.verdict(instance, result.plan)
    if not verdict.feasible or not math.isclose(verdict.objective, result.objective, rel_tol=1e-9):
        raise InputError(
            "The result does not belong to this instance: its plan fails the check or has "
            "another cost here. Were the settings different?"
        )

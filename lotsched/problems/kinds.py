"""What a problem from outside must keep to, so that all else can rely on it."""

import math
import numbers
import re
from collections.abc import Iterable
from dataclasses import replace

from lotsched.core.errors import InputError, SolveError
from lotsched.problems.base import Instance, Plan, Row, Tables
from lotsched.problems.fields import Record
from lotsched.problems.names import references
from lotsched.problems.validation import row_kind
from lotsched.problems.verdict import Verdict, Violation

TAKEN = ("guide", "summary", "overview", "result", "trace", "plan", "version", "status", "notes")


def require_sound_kinds(instance: type[Instance], plan: type[Plan]) -> None:
    for kind, base in ((instance, Instance), (plan, Plan)):
        if not (isinstance(kind, type) and issubclass(kind, base)):
            raise InputError(f"{kind!r:.60}: must be a subclass of lotsched.{base.__name__}")
        if not re.fullmatch(r"[a-z][a-z0-9_]*", str(getattr(kind, "problem", ""))):
            raise InputError(f'{kind.__name__}: needs a line like problem = "a_lower_case_name"')
        _require_sound_tables(kind, instance)
    if instance.problem != plan.problem:
        raise InputError(f"{plan.__name__}: is for {plan.problem}, not for {instance.problem}")
    if single := instance.scalar_names():
        raise InputError(
            f"{instance.__name__}.{single[0]}: must be a table, as tuple[SomeRow, ...], or move "
            "into settings"
        )
    _require_cells(own := instance.settings_kind(), own.model_fields, own.__name__)
    _require_cells(plan, plan.scalar_names(), plan.__name__)
    if shared := set(instance.table_names()) & set(plan.table_names()):
        raise InputError(f"{plan.__name__}.{shared.pop()}: the instance has a table of that name")


def _require_sound_tables(kind: type[Tables], instance: type[Instance]) -> None:
    if not kind.table_names():
        raise InputError(f"{kind.__name__}: needs a table, as tuple[SomeRow, ...]")
    for table in kind.table_names():
        row, place = row_kind(kind, table), f"{kind.__name__}.{table}"
        if table in TAKEN:
            raise InputError(f"{place}: files use that name for something else")
        if not (isinstance(row, type) and issubclass(row, Row)):
            raise InputError(f"{place}: its rows must be of a subclass of lotsched.Row")
        if isinstance(row.key, str) or not set(row.key) <= set(row.model_fields):
            raise InputError(f"{place}: key must be a tuple of the names of its columns")
        _require_cells(row, row.model_fields, place)
        for column, mark in references(row).items():
            home: type[Record] = Record
            if mark.table in instance.table_names():
                home = row_kind(instance, mark.table)
            if mark.column not in home.model_fields:
                raise InputError(
                    f"{place}, {column}: the instance has no {mark.table}.{mark.column}"
                )


def _require_cells(kind: type[Record], names: Iterable[str], place: str) -> None:
    for name in names:
        if kind.holds(name) is None:
            raise InputError(
                f"{place}, {name}: must fit a spreadsheet's cell, as a str, number, bool, date, "
                "Literal or Enum does"
            )


def sound_verdict(verdict: object, checker: str) -> Verdict:
    """With plain numbers. Gaps, and the bound of 0 on every plan, need costs of 0 or more."""
    if not isinstance(verdict, Verdict):
        raise SolveError(f"{checker} must return a lotsched.Verdict, not {type(verdict).__name__}.")
    violations = tuple(verdict.violations)
    if not all(isinstance(each, Violation) for each in violations):
        raise SolveError(f"{checker} must give each broken rule as a lotsched.Violation.")
    cost = verdict.objective
    if not violations and not (isinstance(cost, numbers.Real) and 0 <= cost < math.inf):
        raise SolveError(f"{checker} gave the cost {cost}, and a cost must be 0 or more.")
    costs, measures = (
        {name: float(value) for name, value in each.items()}
        for each in (verdict.costs or {"cost": cost}, verdict.measures)
    )
    plain = tuple(replace(each, amount=float(each.amount)) for each in violations)
    return Verdict(float(cost), costs, plain, measures, tuple(verdict.shortages))

"""From one week's plan to the next: rolling, timing again, and comparing."""

import os
from pathlib import Path
from typing import Any

from pydantic import Field

from lotsched import registry
from lotsched.core.errors import InputError
from lotsched.data.answers import as_plan, is_rows
from lotsched.data.files import PathLike
from lotsched.problems.base import Instance, Plan
from lotsched.problems.building import require_plan_for
from lotsched.problems.differences import Difference, difference
from lotsched.problems.faults import refuse
from lotsched.problems.fields import Record, Whole
from lotsched.problems.names import repeated_keys, unknown_names
from lotsched.problems.notes import Note, announce, refuse_if
from lotsched.problems.result import Result
from lotsched.problems.untimed import untimed
from lotsched.problems.validation import validated
from lotsched.registry.loading import file_or_example, first_document, plan_in, read_any
from lotsched.solving.old_plans import OldPlan, fitted, rolled
from lotsched.solving.problem import Problem

PlanLike = Plan | Result | PathLike
MOST_ADDED = 10_000


class _Rolling(Record):
    add: Whole = Field(le=MOST_ADDED)


def roll(
    instance: Instance | PathLike,
    plan: PlanLike,
    through: str | int,
    *,
    add: int = 0,
    strict: bool = False,
) -> Instance:
    """The next instance: the periods up to `through` are gone, and stocks, backlog, goods on their
    way and setups are as `plan` left them. `add` more periods follow the last.

    What is assumed, or cannot be carried over exactly, is in its `notes`, and a warning.
    """
    instance = _instance(instance)
    problem = registry.problem_for(instance)
    old = old_plan(problem, instance, plan, "plan")
    rest = rolled(problem, instance, old, through, validated(_Rolling, {"add": add}, "roll").add)
    assert problem.lot_columns is not None
    refuse_if(strict, [*instance.notes, *old.plan.notes, *old.doubts(problem.lot_columns)])
    announce(rest.notes, strict=False)
    return rest


def retime(instance: Instance | PathLike, plan: PlanLike) -> Plan:
    """The plan with the earliest times for its order and quantities. Its own times may be empty.

    Where lots have no `position`, their order is that of the rows.
    """
    instance = _instance(instance)
    problem, source, places = registry.problem_for(instance), "plan", None
    times = problem.lot_columns.times if problem.lot_columns else ()
    kind, given = untimed(problem.plan, times), plan.plan if isinstance(plan, Result) else plan
    if isinstance(given, str | os.PathLike):
        document = first_document(source := os.fspath(given), "plan")
        is_own = document.header.get("problem") == problem.name
        given, places = (
            document.plan(kind, problem.instance) if is_own else plan_in(document),
            document.places,
        )
    elif is_rows(given):
        given = as_plan(given, kind, None, source)
    if problem.retime is None or not isinstance(given, problem.plan):
        require_plan_for(instance, given, source, places)
        assert isinstance(given, Plan)
        return given
    [(table, rows)] = given.tables().items()
    is_keyed_by_time = bool(rows) and not set(rows[0].key).isdisjoint(times)
    refuse(source, unknown_names(table, rows, instance.tables()), places)
    refuse(source, () if is_keyed_by_time else repeated_keys(table, rows), places)
    try:
        timed, notes = problem.retime(instance, given)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    result: Plan = timed._noting(map(Note, [*given.notes, *notes]))
    return result


def diff(before: PlanLike, after: PlanLike, *, report: PathLike | None = None) -> Difference:
    """What changed between two results or plans: the costs by part, and the lots that were added,
    dropped, moved and resized. `report` is a page to write.
    """
    first, second = (_result_or_plan(each) for each in (before, after))
    if first.problem != second.problem:
        raise InputError(
            f"Cannot compare a plan for {first.problem} with one for {second.problem}."
        )
    problem = registry.problem_named(first.problem)
    if problem.lot_columns is None:
        raise InputError(f"The problem {problem.name} does not say what its lots are.")
    found = difference(problem.lot_columns, problem.objective_name, first, second)
    if report is not None:
        from lotsched.reports.changes import write_changes

        names = (
            Path(each).name if isinstance(each, str | os.PathLike) else side
            for each, side in ((after, "After"), (before, "before"))
        )
        write_changes(found, report, " against ".join(names))
    return found


def old_plan(problem: Problem[Any, Any], instance: Instance, given: object, role: str) -> OldPlan:
    source, places = "plan", None
    if isinstance(given, Result):
        if given.plan is None:
            raise InputError(f"{role}: the result is {given.status} and has no plan")
        source, given = given.method, given.plan
    elif isinstance(given, str | os.PathLike):
        document = first_document(source := os.fspath(given), "plan")
        given, places = plan_in(document), document.places
    elif is_rows(given):
        given = as_plan(given, problem.plan, None if problem.replanning else instance, role)
    return fitted(problem, instance, given, source, places)


def _instance(given: Instance | PathLike) -> Instance:
    return file_or_example(os.fspath(given)) if isinstance(given, str | os.PathLike) else given


def _result_or_plan(given: object) -> Result | Plan:
    found = read_any(os.fspath(given)) if isinstance(given, str | os.PathLike) else given
    place = f"{given}: " if isinstance(given, str | os.PathLike) else ""
    if not isinstance(found, Result | Plan):
        kind = "an instance" if isinstance(found, Instance) else type(found).__name__
        raise InputError(f"{place}Expected a result or a plan; got {kind}.")
    if isinstance(found, Result) and found.plan is None:
        raise InputError(f"{place}The result is {found.status}, and has no plan to compare.")
    return found

"""Rolling-horizon planning: the next instance, a plan's new times, and what changed."""

import os
from collections.abc import Mapping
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
from lotsched.problems.lots import untimed
from lotsched.problems.names import repeated_keys, unknown_names
from lotsched.problems.notes import Note, announce, refuse_if
from lotsched.problems.result import Result
from lotsched.problems.timetable import Timetable
from lotsched.problems.validation import validated
from lotsched.registry.loading import (
    file_or_example,
    first_document,
    plan_in,
    read_any,
    saved_beside,
)
from lotsched.solving.old_plans import MadeFor, OldPlan, fitted, parts_of
from lotsched.solving.problem import Problem
from lotsched.solving.rolling_horizon import rolled

PlanLike = Plan | Result | PathLike
MOST_ADDED = 10_000  # periods that one call of `roll` may append


class _Rolling(Record):
    add: Whole = Field(le=MOST_ADDED)


def roll(
    instance: Instance | PathLike,
    plan: PlanLike,
    through: str | int,
    *,
    add: int = 0,
    strict: bool = False,
    stock: object = None,
) -> Instance:
    """Roll the horizon forward, and return the instance that is left after some periods.

    The periods up to `through` are removed. The new initial stocks, backlog, goods in transit and
    setup states are those that `plan` leaves. Whatever is assumed, or cannot be carried over
    exactly, is recorded in the new instance's `notes` and issued as a `UserWarning`. docs/week.md
    shows the whole procedure.

    Args:
        instance: The current instance, its path, or the name of an example.
        plan: The plan that was carried out: a `Plan`, a `Result`, or the path of either.
        through: The name of the last period that is over.
        add: How many periods to append after the last one, at most 10,000.
        strict: Whether a note about the given instance or plan is an error. The notes that rolling
            itself adds remain warnings.
        stock: For a factory, the stock that was counted after `through`: the path of a table with
            `item`, `quantity` and perhaps `expires`, such rows, or quantities by item. It replaces
            the plan's stock of those items, and what the plan did then need not add up.

    Returns:
        The instance for the remaining and the appended periods.

    Raises:
        InputError: A file or argument is invalid, the problem has no periods, `through` is none of
            the instance's periods, no period would be left, the plan is missing or does not belong
            to the instance, it breaks a rule in the removed periods that leaves the stocks or
            setups undefined, or `strict` is set and there is a note.
    """
    instance = instance_of(instance)
    problem = registry.problem_for(instance)
    old = old_plan(problem, instance, plan, "plan")
    replanning, columns = parts_of(problem, "roll")
    counts = None
    notes: list[str] = []
    if stock is not None:
        if replanning.read_counts is None:
            raise InputError(f"stock is for a factory, and not for {problem.name}")
        counts, notes = replanning.read_counts(instance, stock)
    added = validated(_Rolling, {"add": add}, "roll").add
    rest = rolled(problem, instance, old, through, added, counts)
    refuse_if(strict, [*instance.notes, *old.plan.notes, *old.unexpected_notes(columns), *notes])
    rest._set_notes([*rest._notes, *map(Note, notes)])
    announce(rest.notes, strict=False)
    return rest


def retime(instance: Instance | PathLike, plan: PlanLike) -> Plan:
    """Return the plan with the earliest times that its sequence and quantities allow.

    The result is not checked for feasibility; `check` does that.

    Args:
        instance: The instance, its path, or the name of an example.
        plan: A `Plan`, a `Result`, the path of either, or rows as a heuristic returns them. Its
            times may be empty. Where lots have no `position`, their sequence is the order of the
            rows.

    Returns:
        The plan with its new times, or the same plan if the problem's plans have no times.

    Raises:
        InputError: A file is invalid, or the plan is missing, is for another problem, repeats a
            row, uses names that the instance lacks, or cannot be timed.
    """
    instance = instance_of(instance)
    problem = registry.problem_for(instance)
    source = "plan"
    places = None
    times = problem.lot_columns.times if problem.lot_columns else ()
    untimed_kind = untimed(problem.plan, times)
    given = plan.plan if isinstance(plan, Result) else plan
    if isinstance(given, str | os.PathLike):
        source = os.fspath(given)
        document = first_document(source, "plan")
        is_own = document.header.get("problem") == problem.name
        given = document.plan(untimed_kind, problem.instance) if is_own else plan_in(document)
        places = document.places
    elif is_rows(given):
        given = as_plan(given, untimed_kind, None, source)
    if problem.retime is None or not isinstance(given, problem.plan):
        return require_plan_for(instance, given, source, places)
    [(table, rows)] = given.tables().items()
    is_keyed_by_time = bool(rows) and not set(rows[0].key).isdisjoint(times)
    refuse(source, unknown_names(table, rows, instance.tables()), places)
    refuse(source, () if is_keyed_by_time else repeated_keys(table, rows), places)
    try:
        timed, notes = problem.retime(instance, given)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    result: Plan = timed._set_notes(map(Note, [*given.notes, *notes]))
    return result


def diff(before: PlanLike, after: PlanLike, *, report: PathLike | None = None) -> Difference:
    """Compare two plans or results, lot by lot.

    Args:
        before: The earlier `Result` or `Plan`, or its path.
        after: The later one, for the same problem.
        report: The path of an HTML page on which to show the changes, or None for no page.

    Returns:
        A record of the changes. Its `objective` and each of its `costs` is a pair, before and
        after, with None for a bare plan or an edited result. `lots` lists the lots that were added,
        dropped, moved or resized, each with `kind`, `item`, `before` and `after`. `counts` has
        their number by kind, `unchanged` the number of the others, and `notes` any remarks.
        `others` lists the changes to a factory's purchases and disposals, and `late_orders` the
        orders that became late.

    Raises:
        InputError: An argument cannot be read, is neither a plan nor a result, or is a result
            without a plan; the two are for different problems; a problem of your own does not say
            what its lots are; or the page cannot be written.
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
    """Return a given plan matched to the instance, whose horizon may have rolled on since.

    `given` is a plan, a result, a path or rows, and `role` names the argument in error messages.
    """
    source = "plan"
    places = None
    saved: Mapping[str, Any] = {}
    if isinstance(given, Timetable):
        saved = dict(given)
        given = given.plan
    elif isinstance(given, Result):
        saved = dict(given)
        if given.plan is None:
            raise InputError(f"{role}: the result is {given.status} and has no plan")
        source = given.method
        given = given.plan
    elif isinstance(given, str | os.PathLike):
        source = os.fspath(given)
        document = first_document(source, "plan")
        given = plan_in(document)
        places = document.places
        saved = saved_beside(document)
    elif is_rows(given):
        given = as_plan(given, problem.plan, None if problem.replanning else instance, role)
    made_for = MadeFor(*(_texts(saved.get(name)) for name in MadeFor._fields))
    return fitted(problem, instance, given, source, places, made_for)


def _texts(saved: object) -> list[str]:
    return list(map(str, saved)) if isinstance(saved, list | tuple) else []


def instance_of(given: Instance | PathLike) -> Instance:
    """Return an instance that is given as such, as a path or as an example's name."""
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

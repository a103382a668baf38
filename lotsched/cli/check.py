"""`lotsched check`."""

import sys
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from lotsched import registry
from lotsched.api.checking import check
from lotsched.api.planning import frozen_through, timetable_in
from lotsched.api.replanning import retime
from lotsched.api.writing import write
from lotsched.cli import NO_PLAN, screen, terminal
from lotsched.cli.parsing import load_with_settings, require_output
from lotsched.core.errors import InputError
from lotsched.data.documents import to_document
from lotsched.problems.base import Instance
from lotsched.problems.fields import assignments as as_assignments
from lotsched.problems.notes import refuse_if
from lotsched.problems.verdict import Verdict
from lotsched.registry.loading import first_document, plan_for, saved_beside
from lotsched.reports.generic import plan_table
from lotsched.reports.parts import measure_lines, objective_line, shortage_lines
from lotsched.reports.run_lists import summary_of
from lotsched.solving.problem import Problem

OPTIONAL = ("measures", "shortages", "notes")  # keys that the JSON omits when they are empty


def run_check(
    source: str,
    plan_file: str,
    assignments: list[str] | None,
    out: str | None,
    *,
    as_json: bool,
    strict: bool,
    is_retimed: bool,
    in_full: bool,
) -> int:
    """Check a plan file against an instance, print the verdict, and return the exit status."""
    if out is not None:
        if not is_retimed:
            raise InputError("--out saves the plan with its new times, so it needs --retime")
        require_output(out, source)
        require_output(out, plan_file)
    instance = load_with_settings(source, assignments)
    problem = registry.problem_for(instance)
    document = first_document(plan_file, "plan")
    saved = {} if is_retimed else saved_beside(document)
    steps = None if is_retimed else document.steps()
    timetable = timetable_in(instance, document, steps) if steps else None
    if timetable:
        plan = timetable.plan
    else:
        plan = retime(instance, plan_file) if is_retimed else plan_for(instance, document)
    notes = list(dict.fromkeys([*instance.notes, *plan.notes]))
    refuse_if(strict, notes)
    verdict = check(instance, timetable or plan)
    verdict, waived = _without_released_work(problem, verdict, plan, saved)
    notes += waived
    terminal.echo_notes(notes, as_json)
    _warn_of_other_settings(instance, saved.get("settings"))
    if out is not None:
        write(plan, out)
    if as_json:
        found = {"feasible": verdict.feasible, **asdict(verdict), "notes": notes}
        found |= {"plan": to_document(plan)["plan"]} if is_retimed else {}
        terminal.show_json(
            {name: part for name, part in found.items() if part or name not in OPTIONAL}
        )
    else:
        count = len(verdict.violations)
        name = problem.objective_name if screen.is_terminal() else "cost"
        lines = [
            (
                "timetable" if timetable else "plan",
                "feasible" if verdict.feasible else f"infeasible: {count} violation(s)",
            ),
            *(("note", note) for note in notes),
            objective_line(name, verdict.costs, in_words=screen.is_terminal()),
            *measure_lines(verdict.measures),
            *shortage_lines(verdict.shortages),
            *(summary_of(timetable)[1:] if timetable and verdict.feasible else ()),
            *((violation.rule, violation.message) for violation in verdict.violations),
            *([("wrote", out)] if out else ()),
        ]
        table = (
            plan_table(problem, instance, plan)
            if is_retimed and verdict.feasible and not out
            else None
        )
        screen.show_what_fits(lines, table, in_full, "--all prints all of it")
    return 0 if verdict.feasible else NO_PLAN


def _without_released_work(
    problem: Problem[Any, Any], verdict: Verdict, plan: Any, saved: Mapping[str, Any]
) -> tuple[Verdict, list[str]]:
    """Waive the rules for sizes where a result still has the lots that were frozen in its solve."""
    through = frozen_through(saved)
    periods = saved.get("periods")
    if not (problem.replanning and isinstance(periods, list) and through in periods):
        return verdict, []
    zone = periods[: periods.index(through) + 1]
    lots = [lot.model_dump() for lot in plan.lots if lot.period in zone]
    frozen = saved["frozen"].get("lots")
    is_kept = isinstance(frozen, list) and all(lot in frozen for lot in lots)
    waived = [
        each
        for each in verdict.violations
        if is_kept
        and each.rule in problem.replanning.waived_when_frozen
        and each.place["period"] in zone
    ]
    notes = [f"This was frozen as released work, and may be so: {each.message}." for each in waived]
    return replace(
        verdict, violations=tuple(v for v in verdict.violations if v not in waived)
    ), notes


def _warn_of_other_settings(instance: Instance, saved: object) -> None:
    """Print a note if the settings that were saved with the plan differ from the instance's."""
    if isinstance(saved, dict):
        other = {
            name: saved[name] for name, now in instance.settings if saved.get(name, now) != now
        }
        if other:
            print(
                f"note: the plan was made with {as_assignments(other)}; "
                "use --set to check it under the same settings",
                file=sys.stderr,
            )

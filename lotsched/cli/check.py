"""`lotsched check`."""

import sys
from dataclasses import asdict

from lotsched.api.checking import check
from lotsched.cli import NO_PLAN, terminal
from lotsched.cli.arguments import load_with_settings
from lotsched.problems.base import Instance
from lotsched.problems.fields import assignments as as_assignments
from lotsched.problems.notes import refuse_if
from lotsched.registry.loading import read_plan_for
from lotsched.reports.parts import cost_by_part, measure_lines, shortage_lines

OPTIONAL = ("measures", "shortages", "notes")  # in the JSON, only if there are some


def run_check(
    source: str, plan_file: str, assignments: list[str] | None, as_json: bool, strict: bool
) -> int:
    instance = load_with_settings(source, assignments)
    plan, made_with = read_plan_for(instance, plan_file)
    notes = list(dict.fromkeys([*instance.notes, *plan.notes]))
    refuse_if(strict, notes)
    verdict = check(instance, plan)
    terminal.echo_notes(notes, as_json)
    _warn_of_other_settings(instance, made_with)
    if as_json:
        document = {"feasible": verdict.feasible, **asdict(verdict), "notes": notes}
        terminal.show_json(
            {name: part for name, part in document.items() if part or name not in OPTIONAL}
        )
    else:
        count = len(verdict.violations)
        terminal.show_lines(
            [
                ("plan", "feasible" if verdict.feasible else f"infeasible: {count} violation(s)"),
                *(("note", note) for note in notes),
                ("cost", cost_by_part(verdict.costs)),
                *measure_lines(verdict.measures),
                *shortage_lines(verdict.shortages),
                *((violation.rule, violation.message) for violation in verdict.violations),
            ]
        )
    return 0 if verdict.feasible else NO_PLAN


def _warn_of_other_settings(instance: Instance, saved: object) -> None:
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

"""`lotsched solve`."""

from pathlib import Path
from typing import Any

from lotsched import registry
from lotsched.api import request
from lotsched.api.files import file_or_example, write
from lotsched.api.own_methods import with_own_methods
from lotsched.api.solving import solve
from lotsched.cli import NO_PLAN, terminal
from lotsched.cli.arguments import require_output, split_assignments
from lotsched.data.documents import to_document
from lotsched.reports.parts import summary


def run_solve(
    source: str,
    method: str,
    solver: str,
    start: str | None,
    limits: dict[str, Any],
    assignments: list[str] | None,
    out: str | None,
    report: str | None,
    as_json: bool,
) -> int:
    instance = file_or_example(source)
    problem, names = with_own_methods(registry.problem_for(instance), method, start)
    parameters = request.parameter_names(problem, request.methods_in_use(problem, *names))
    settings, params = split_assignments(assignments, dict(instance.settings), parameters)
    instance = instance.with_settings(**settings)
    if out is not None:
        require_output(out, source, ".json")
    if report is not None:
        require_output(report, source, ".html", ".htm")

    with terminal.live_progress(limits["time_limit"]) as progress:
        result = solve(
            instance, method, solver, start=start, params=params, progress=progress, **limits
        )

    # Whichever of screen and file fails, the other one still gets the result.
    try:
        if out is not None:
            write(result, out)
        if report is not None:
            from lotsched.reports.page import write_report  # matplotlib is slow to import

            write_report(instance, result, report, title=Path(source).name)
    finally:
        if as_json:
            terminal.show_json(to_document(result))
        else:
            terminal.show_lines(summary(result))
            if result.plan is not None:
                terminal.show_table(problem.plan_table.load()(instance, result.plan))
    return NO_PLAN if result.plan is None else 0

"""A timetable as one self-contained HTML page."""

from typing import Any

from lotsched.core.errors import InputError
from lotsched.problems.base import Instance
from lotsched.problems.building import require_plan_for
from lotsched.problems.timetable import Timetable
from lotsched.reports import charts
from lotsched.reports.html import rendered
from lotsched.reports.parts import Section
from lotsched.reports.registry import clock_charts
from lotsched.reports.run_lists import findings_of, run_tables, summary_of
from lotsched.solving.problem import Problem

CAPTIONS = {
    "late lots": "These end after their period. An order is named if it ships later than planned.",
    "extra overtime": "The plan does not have these hours. Without them, lots would be later.",
    "long waits": "Some of each of these batches is used after its shelf life.",
}


def timetable_page(
    problem: Problem[Any, Any], instance: Instance, timetable: Timetable, title: str | None
) -> str:
    """Return the page, with what is late, the charts, and a run list for each line."""
    require_plan_for(instance, timetable.plan, "timetable")
    assert problem.shop_floor is not None
    violations = problem.shop_floor.timetable_violations
    for broken in violations(instance, timetable.plan, timetable.through, timetable.steps):
        raise InputError(f"The timetable fails the check on this instance: {broken.message}.")
    with charts.chart_style():
        drawn = clock_charts(problem, instance, timetable)
    findings = findings_of(timetable).items()
    return rendered(
        "timetable.html",
        title=title or "Timetable",
        timetable=timetable,
        notes=timetable.notes,
        summary=summary_of(timetable),
        sections=[
            *(Section(name.capitalize(), CAPTIONS[name], table=table) for name, table in findings),
            *drawn,
        ],
        run_lists=[
            Section(line, "", table=own) for line, own in run_tables(timetable, instance).items()
        ],
    )

"""One result as one self-contained HTML page."""

import math
from typing import Any

from lotsched import registry
from lotsched.core.errors import InputError
from lotsched.data.files import PathLike, require_writable, write_text
from lotsched.problems.base import Instance
from lotsched.problems.building import require_plan_for
from lotsched.problems.fields import assignments
from lotsched.problems.result import Result
from lotsched.reports import charts, parts
from lotsched.reports.html import rendered
from lotsched.reports.parts import Section
from lotsched.reports.plain import plan_table
from lotsched.solving.problem import Problem


def write_report(
    instance: Instance, result: Result, path: PathLike, *, title: str | None = None
) -> None:
    """Write the result's summary, charts and plan as a page that needs no network."""
    problem = registry.problem_for(instance)
    require_writable(path, ".html", ".htm")
    _require_result_of(instance, result)
    with charts.chart_style():
        sections = _sections(problem, instance, result)
    page = rendered(
        "result.html",
        title=title or problem.title or problem.name,
        subtitle=problem.title if title else "",
        status=result.status,
        notes=result.notes,
        figures={
            "cost": parts.amount(result.objective),
            "proven bound": parts.amount(result.bound),
            "gap": parts.percent(result.gap),
        },
        summary=[*parts.summary(result), ("settings", assignments(dict(instance.settings)))],
        sections=sections,
    )
    write_text(path, page)


def _require_result_of(instance: Instance, result: Result) -> None:
    if result.plan is None or result.objective is None:
        return
    require_plan_for(instance, result.plan, "plan")
    verdict = registry.problem_for(instance).verdict(instance, result.plan)
    if not verdict.feasible or not math.isclose(verdict.objective, result.objective, rel_tol=1e-9):
        raise InputError(
            "The result does not belong to this instance: its plan fails the check or has "
            "another cost here. Were the settings different?"
        )


def _sections(problem: Problem[Any, Any], instance: Instance, result: Result) -> list[Section]:
    sections = []
    if result.plan is not None and result.costs is not None:
        if len(result.costs) > 1:
            caption = "As the checker computes it from the plan."
            sections.append(Section("Cost by part", caption, svg=charts.cost_chart(result.costs)))
        if result.shortages:
            caption = "What is still owed at each period's end, and what is lost in it."
            table = parts.shortage_table(result.shortages)
            sections.append(Section("Late and lost demand", caption, table=table))
        if problem.report_sections:
            sections += problem.report_sections(instance, result.plan)
    if result.trace:
        svg, is_cut = charts.trace_chart(result)
        caption = "The optimal cost lies between the best plan and the proven bound."
        if result.bound is None:
            caption = "This solve proved no bound."
        caption += " The earliest values are off the scale." * is_cut
        sections.append(Section("Cost and bound over time", caption, svg=svg))
    if result.plan is not None:
        table = plan_table(problem, instance, result.plan)
        sections.append(Section("The plan", "", table=table))
    return sections

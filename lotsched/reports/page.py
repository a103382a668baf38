"""One result as one self-contained HTML page."""

from dataclasses import replace
from typing import Any

from lotsched import registry
from lotsched.data.files import PathLike, require_writable, write_text
from lotsched.problems.base import Instance
from lotsched.problems.result import Result
from lotsched.problems.timetable import Timetable
from lotsched.reports import charts, parts
from lotsched.reports.attention import concerns
from lotsched.reports.explorer import explorer, own_scripts
from lotsched.reports.generic import plan_table, require_result_of
from lotsched.reports.html import rendered
from lotsched.reports.parts import Section
from lotsched.reports.registry import chart_sections, plan_view
from lotsched.reports.timetable_page import timetable_page
from lotsched.reports.view import PlanView
from lotsched.solving.problem import Problem

MOST_LOTS_DRAWN = 1_000  # in a chart that cannot be zoomed; more are only noise


def write_report(
    instance: Instance, result: Result | Timetable, path: PathLike, *, title: str | None = None
) -> None:
    """Write a result's summary, charts and plan as one HTML page that needs no network.

    Args:
        instance: The instance that was solved, with the same settings.
        result: The result to show. One without a plan gets a page too. A `Timetable` gets its
            charts in clock time and its run lists.
        path: The file to write, which must end in `.html` or `.htm`. An existing one is replaced.
        title: The page's heading, or None for the problem's title.

    Raises:
        InputError: `instance` is no instance, the path has another ending or cannot be written, or
            the result does not belong to the instance: its plan fails the check or has another cost
            there.
        SolveError: The checker of a problem of your own failed.
    """
    problem = registry.problem_for(instance)
    require_writable(path, ".html", ".htm")
    if isinstance(result, Timetable):
        write_text(path, timetable_page(problem, instance, result, title))
        return
    require_result_of(problem, instance, result)
    view = plan_view(problem, instance, result.plan)
    with charts.chart_style():
        sections = [
            *(view.own_tables.values() if view else ()),
            *_sections(problem, instance, result, view),
        ]
    name = problem.objective_name
    page = rendered(
        "result.html",
        title=title or problem.title or problem.name,
        subtitle=problem.title if title else "",
        status=result.status,
        notes=result.notes,
        objective_name=name,
        figures={
            name: parts.amount(result.objective),
            "proven bound": parts.amount(result.bound),
            "gap": parts.percent(result.gap),
        },
        summary=parts.summary(result, name),
        settings=parts.settings_in_words(instance.settings),
        concerns=view and concerns(view, result.shortages),
        explorer=view and explorer(view),
        printing=own_scripts("printing"),
        sections=sections,
        folds_tables=True,
    )
    write_text(path, page)


def _sections(
    problem: Problem[Any, Any], instance: Instance, result: Result, view: PlanView | None
) -> list[Section]:
    """Return the static charts and tables. Only a small plan gets its problem's own charts."""
    sections = []
    name = problem.objective_name
    if result.plan is not None and result.costs is not None:
        if len(result.costs) > 1:
            caption = "As the checker computes it from the plan."
            sections.append(Section("Cost by part", caption, svg=charts.cost_chart(result.costs)))
        if result.shortages:
            caption = "What is still owed at each period's end, and what is lost in it."
            table = parts.shortage_table(result.shortages)
            sections.append(Section("Late and lost demand", caption, table=table))
        if view is None or len(view.runs) <= MOST_LOTS_DRAWN:
            sections += chart_sections(problem, instance, result.plan)
    if result.trace:
        svg, is_cut = charts.trace_chart(result, name)
        caption = f"The optimal {name} lies between the best plan and the proven bound."
        if result.bound is None:
            caption = "This solve proved no bound."
        caption += " The earliest values are off the scale." * is_cut
        sections.append(Section(f"{name.capitalize()} and bound over time", caption, svg=svg))
    if result.plan is not None:
        table = plan_table(problem, instance, result.plan)
        table = replace(table, header=tuple(map(parts.label, table.header)))
        caption = f"Times are given in {view.time_unit}." if view else ""
        sections.append(Section("The plan", caption, table=table))
    return sections

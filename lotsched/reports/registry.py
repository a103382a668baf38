"""What each of our problems adds to the reports. A user's problem brings its own, or has none.

A variant's plans are shown as its base's are.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from lotsched.problems.base import Instance, Plan
from lotsched.problems.timetable import Timetable
from lotsched.reports.cell import view as cell
from lotsched.reports.clspsc import view as clspsc
from lotsched.reports.cyclic_hfs import view as cyclic_hfs
from lotsched.reports.elsp import view as elsp
from lotsched.reports.glsp_fjs import view as glsp_fjs
from lotsched.reports.parts import Section, Table
from lotsched.reports.plant import view as plant
from lotsched.reports.view import PlanView
from lotsched.solving.problem import Problem

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from lotsched.studies.study import Frame

StudyChart = Callable[["Frame", "Figure"], None]

PLAN_TABLES: Mapping[str, Callable[[Any, Any], Table]] = {
    "clspsc": clspsc.plan_table,
    "cell": cell.plan_table,
    "cyclic_hfs": cyclic_hfs.plan_table,
    "glsp_fjs": glsp_fjs.plan_table,
    "elsp": elsp.plan_table,
    "plant": plant.plan_table,
}
PLAN_VIEWS: Mapping[str, Callable[[Any, Any], PlanView]] = {
    "clspsc": clspsc.plan_view,
    "cell": cell.plan_view,
    "cyclic_hfs": cyclic_hfs.plan_view,
    "glsp_fjs": glsp_fjs.plan_view,
    "elsp": elsp.plan_view,
    "plant": plant.plan_view,
}


def own_plan_table(problem: Problem[Any, Any], instance: Instance, plan: Plan) -> Table | None:
    """Return the plan as the problem lays it out, or None if it has no layout of its own."""
    lay_out = PLAN_TABLES.get(problem.lineage[-1].name, problem.plan_table)
    return lay_out(instance, plan) if lay_out else None


def plan_view(problem: Problem[Any, Any], instance: Instance, plan: Plan | None) -> PlanView | None:
    """Return the plan's runs, loads and stocks, or None without a plan or a way to show it."""
    view_of = PLAN_VIEWS.get(problem.lineage[-1].name, problem.plan_view)
    return view_of(instance, plan) if view_of and plan is not None else None


def chart_sections(problem: Problem[Any, Any], instance: Instance, plan: Plan) -> Sequence[Section]:
    """Return the problem's own charts for the page of a result."""
    # These load matplotlib, which the terminal and workbooks do not need.
    from lotsched.reports.cell.sections import sections as cell_sections
    from lotsched.reports.clspsc.sections import sections as clspsc_sections
    from lotsched.reports.cyclic_hfs.sections import sections as cyclic_hfs_sections
    from lotsched.reports.elsp.sections import sections as elsp_sections
    from lotsched.reports.glsp_fjs.sections import sections as glsp_fjs_sections
    from lotsched.reports.plant.sections import sections as plant_sections

    by_problem: Mapping[str, Callable[[Any, Any], Sequence[Section]]] = {
        "clspsc": clspsc_sections,
        "cell": cell_sections,
        "cyclic_hfs": cyclic_hfs_sections,
        "glsp_fjs": glsp_fjs_sections,
        "elsp": elsp_sections,
        "plant": plant_sections,
    }
    draw = by_problem.get(problem.lineage[-1].name, problem.report_sections)
    return draw(instance, plan) if draw else ()


def clock_charts(problem: Problem[Any, Any], instance: Any, timetable: Timetable) -> list[Section]:
    """Return a timetable's charts in clock time."""
    from lotsched.reports.plant.clock_chart import clock_sections

    return {"plant": clock_sections}[problem.name](instance, timetable)


def study_charts(problem: Problem[Any, Any]) -> Mapping[str, StudyChart]:
    """Return the problem's own charts for a study, by the name of the exhibit that each draws."""
    from lotsched.reports.cell import study as cell_study
    from lotsched.reports.cyclic_hfs import study as cyclic_hfs_study
    from lotsched.reports.glsp_fjs import study as glsp_fjs_study

    by_problem: Mapping[str, Mapping[str, StudyChart]] = {
        "cell": cell_study.CHARTS,
        "cyclic_hfs": cyclic_hfs_study.CHARTS,
        "glsp_fjs": glsp_fjs_study.CHARTS,
    }
    return by_problem.get(problem.name, problem.study_charts or {})

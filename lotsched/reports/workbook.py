"""The sheets of a result's workbook that are only for reading."""

from collections import Counter
from typing import Any

from lotsched.data.tables.to_sheets import Rows
from lotsched.data.tables.views import Flagged, Share
from lotsched.problems.base import Instance
from lotsched.problems.notes import listing
from lotsched.problems.result import Result
from lotsched.reports.attention import FULL
from lotsched.reports.generic import plan_table
from lotsched.reports.parts import Table, shortage_table, summary
from lotsched.reports.registry import plan_view
from lotsched.reports.view import PlanView
from lotsched.solving.problem import Problem

MOST_COLUMNS = 16_000  # a sheet can hold a few more


def sheets_to_read(
    problem: Problem[Any, Any], instance: Instance, result: Result
) -> dict[str, Rows]:
    """Return the sheets that show a result, by name. None of them is read back as the plan."""
    first, *others = problem.plan.table_names()
    tables = [first, *(name for name in others if getattr(result.plan, name, ()))]
    where = (
        f"sheets {listing(tables)}. Edit only those"
        if tables[1:]
        else f"sheet {first}. Edit only that"
    )
    caution = f"The plan is the {where}, and cost it with lotsched check."
    sheets: dict[str, Rows] = {
        "summary": [["as solved", caution], *map(list, summary(result, problem.objective_name))]
    }
    if result.plan is not None:
        sheets["overview"] = as_rows(plan_table(problem, instance, result.plan))
    if result.shortages:
        sheets["shortages"] = as_rows(shortage_table(result.shortages))
    if (view := plan_view(problem, instance, result.plan)) is not None:
        sheets |= {
            name: as_rows(each.table) for name, each in view.own_tables.items() if each.table
        }
        sheets |= _grids(view) if 0 < len(view.periods) < MOST_COLUMNS else {}
        sheets |= {"load": _load(view), "runs": _runs(view)}
    return sheets


def as_rows(table: Table) -> Rows:
    """Return a table as a sheet's rows, with its formatted numbers as numbers again."""

    def as_cell(cell: str | list[str], is_numeric: bool) -> str | float:
        if not isinstance(cell, str):
            return "  ".join(cell)
        return float(cell.replace(",", "")) if is_numeric and cell[-1:].isdigit() else cell

    rows = ([as_cell(cell, k in table.numeric) for k, cell in enumerate(row)] for row in table.rows)
    return [list(table.header), *rows]


def _grids(view: PlanView) -> dict[str, Rows]:
    """Return the sheets of production and stock, with a row per item and a column per period."""
    production: Rows = [[view.item_word, *view.periods, "total"]]
    for name, made in zip(view.items, view.made.tolist(), strict=True):
        production.append([name, *(each or None for each in made), sum(made)])
    if view.stock is None:
        return {"production": production}
    safety = None if view.safety_stock is None or not view.safety_stock.any() else view.safety_stock
    is_low = (view.below_safety > 0) | (view.stock < -1e-6)
    stock: Rows = [[view.item_word, *["safety stock"] * (safety is not None), *view.periods]]
    for i, name in enumerate(view.items):
        levels = (
            Flagged(each) if low else each
            for each, low in zip(view.stock[i].tolist(), is_low[i], strict=True)
        )
        stock.append([name, *([] if safety is None else [float(safety[i]) or None]), *levels])
    return {"production": production, "stock": stock}


def _load(view: PlanView) -> Rows:
    """Return the sheet of load and capacity, with a row for each line and period."""
    loads = view.loads
    has_periods = bool(view.periods)
    figures = {"runs": loads.runs, "setups": loads.setups, "load": loads.total}
    figures["capacity" if has_periods else "time"] = loads.capacity
    if loads.overtime_capacity.any():
        figures |= {"overtime": loads.overtime, "overtime capacity": loads.overtime_capacity}
    rows: Rows = [[view.line_word, *["period"] * has_periods, *figures, "use"]]
    utilisation = loads.utilisation
    for k, line in enumerate(view.lines):
        for t, period in enumerate(view.periods or [None]):
            cells: list[Any] = [float(each[k, t]) for each in figures.values()]
            cells[2] = Flagged(cells[2]) if utilisation[k, t] >= FULL else cells[2]
            use = Share(utilisation[k, t]) if loads.capacity[k, t] else None
            rows.append([line, *[period] * has_periods, *cells, use])
    return rows


def _runs(view: PlanView) -> Rows:
    """Return the sheet with a row for each run, without the columns that are empty."""
    header: list[Any] = [
        view.line_word,
        "period",
        "position",
        view.item_word,
        "quantity",
        "setup",
        "start",
        "end",
    ]
    rows: Rows = []
    counts = Counter[tuple[int, int]]()
    for run in sorted(view.runs, key=lambda run: (run.line, run.period)):
        counts[run.line, run.period] += 1
        period = view.periods[run.period] if view.periods else None
        begin = view.begins[run.period] if view.begins else 0.0
        times = (float(begin + time) for time in (run.start, run.end))
        place = [view.lines[run.line], period, counts[run.line, run.period]]
        rows.append([*place, view.items[run.item], run.quantity, float(run.setup), *times])
    used = [k for k in range(len(header)) if not rows or any(row[k] is not None for row in rows)]
    return [[row[k] for k in used] for row in (header, *rows)]

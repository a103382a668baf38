"""A timetable as tables: each line's run list, and what ends late. It needs no slow library."""

import datetime
from typing import Any

from lotsched.data.tables.to_sheets import Rows, field_cells
from lotsched.data.tables.views import Flagged, Moment
from lotsched.problems.base import Instance
from lotsched.problems.dates import as_moment, as_text, spoken
from lotsched.problems.notes import listing
from lotsched.problems.timetable import Step, Timetable
from lotsched.reports.parts import Table, amount
from lotsched.reports.workbook import as_rows

RUN_LIST = (
    "line",
    "start",
    "end",
    "hours",
    "step",
    "item",
    "description",
    "quantity",
    "batch",
    "planned for",
    "remark",
)
MOST_ORDERS = 12  # that a summary names


def summary_of(timetable: Timetable) -> list[tuple[str, str]]:
    """Return the timetable as a few labelled lines."""
    lots = {(step.line, step.item, step.period) for step in timetable.steps if step.kind == "run"}
    late = len(timetable.late_lots)
    size = f"{len(lots):,} lot(s) through {timetable.through}, in {len(timetable.steps):,} step(s)"
    share = f"{timetable.on_time_share:.1%} of the run hours"
    planned = amount(timetable.planned_setup_cost)
    lines = [
        ("timetable", size),
        *(("note", note) for note in timetable.notes),
        ("on time", f"{share}; {late:,} lot(s) end after their period"),
        ("delayed orders", listing(timetable.delayed_orders or ["none"], MOST_ORDERS)),
        ("setups", f"cost {amount(timetable.setup_cost)}, against {planned} in the plan"),
    ]
    if extra := timetable.extra_overtime:
        hours, cost = sum(each.hours for each in extra), sum(each.cost for each in extra)
        lines.append(
            (
                "extra overtime",
                f"{amount(hours)} hour(s) that the plan lacks, costing {amount(cost)}",
            )
        )
    if waits := timetable.long_waits:
        items = listing(dict.fromkeys(each.item for each in waits))
        lines.append(
            ("long waits", f"{len(waits):,} batch(es) wait beyond their shelf life: {items}")
        )
    return lines


def _clock(timetable: Timetable, moment: str) -> str:
    """Return a moment to the nearest minute, with its weekday."""
    return spoken(_to_minutes(moment), as_moment(timetable.steps[0].start), with_time=True)


def _to_minutes(moment: str) -> datetime.datetime:
    return (as_moment(moment) + datetime.timedelta(seconds=30)).replace(second=0)


def findings_of(timetable: Timetable) -> dict[str, Table]:
    """Return the tables of late lots, extra overtime and long waits that have rows, by name."""
    tables = {
        "late lots": Table(
            ("line", "item", "planned for", "quantity", "ends", "hours late", "delays the orders"),
            [
                (
                    e.line,
                    e.item,
                    e.period,
                    amount(e.quantity),
                    _clock(timetable, e.end),
                    f"{e.hours_late:,.1f}",
                    ", ".join(e.orders),
                )
                for e in timetable.late_lots
            ],
            numeric=(3, 5),
        ),
        "extra overtime": Table(
            ("line", "period", "hours", "cost"),
            [
                (e.line, e.period or "after the last", f"{e.hours:,.2f}", amount(e.cost))
                for e in timetable.extra_overtime
            ],
            numeric=(2, 3),
        ),
        "long waits": Table(
            ("line", "item", "finished", "waits days", "shelf days"),
            [
                (e.line, e.item, _clock(timetable, e.end), amount(e.days), amount(e.shelf_days))
                for e in timetable.long_waits
            ],
            numeric=(3, 4),
        ),
    }
    return {name: table for name, table in tables.items() if table.rows}


def _run_rows(timetable: Timetable, instance: Instance | None) -> Rows:
    """Return the run list's rows, with a remark on each step that goes on later or is late."""
    described = {row.item: row.description for row in getattr(instance, "items", ())}
    late = {(lot.line, lot.item, lot.period): lot for lot in timetable.late_lots}
    rows: Rows = []
    following: list[Step | None] = [*timetable.steps[1:], None]
    for step, after in zip(timetable.steps, following, strict=False):
        remarks = []
        lot = step.line, step.item, step.period
        if after and (after.line, after.item, after.period, after.kind, after.batch) == (
            *lot,
            step.kind,
            step.batch,
        ):
            remarks.append(f"goes on {_clock(timetable, after.start)}")
        if (own := late.get(lot)) and own.end == step.end and step.kind == "run":
            remarks.append(f"late; delays {listing(own.orders, 4)}" if own.orders else "late")
        hours = round((as_moment(step.end) - as_moment(step.start)).total_seconds() / 3600, 2)
        quantity = float(amount(step.quantity).replace(",", ""))
        rows.append(
            [
                step.line,
                *(Moment(as_text(_to_minutes(each))) for each in (step.start, step.end)),
                hours,
                step.kind,
                step.item,
                described.get(step.item),
                None if step.kind == "setup" else Flagged(quantity) if own else quantity,
                step.batch,
                step.period,
                "; ".join(remarks) or None,
            ]
        )
    return rows


def _without_empty_columns(rows: Rows) -> Rows:
    used = [k for k in range(len(RUN_LIST)) if not rows or any(row[k] is not None for row in rows)]
    return [[row[k] for k in used] for row in (RUN_LIST, *rows)]


def run_tables(timetable: Timetable, instance: Instance | None) -> dict[str, Table]:
    """Return the run list of each line, by its name."""

    def text(cell: Any) -> str:
        if isinstance(cell, Moment):
            return _clock(timetable, cell)
        return amount(cell) if isinstance(cell, int | float) else cell or ""

    (_, *header), *rows = _without_empty_columns(_run_rows(timetable, instance))
    numeric = tuple(k for k, name in enumerate(header) if name in ("hours", "quantity", "batch"))
    by_line: dict[str, list[list[str]]] = {}
    for line, *cells in rows:
        by_line.setdefault(line, []).append(list(map(text, cells)))
    return {line: Table(tuple(header), own, numeric) for line, own in by_line.items()}


def sheets_of(
    timetable: Timetable, instance: Instance | None
) -> tuple[dict[str, Rows], dict[str, Rows]]:
    """Return the sheets that are only for reading, and those from which it is read back."""
    caution = "The timetable is the sheet steps. Edit only that, and test it with lotsched check."
    shown = {
        "run list": _without_empty_columns(_run_rows(timetable, instance)),
        "summary": [["as found", caution], *map(list, summary_of(timetable))],
        **{name: as_rows(table) for name, table in findings_of(timetable).items()},
    }
    steps: Rows = [Step.names(), *([value for _, value in step] for step in timetable.steps)]
    fields = timetable.model_dump(mode="json", include={"through", "periods", "dates"}).items()
    head: Rows = [["name", "value"], *([name, *field_cells(name, value)] for name, value in fields)]
    return shown, {"steps": steps, "timetable": head}

"""`lotsched roll` and `lotsched diff`."""

from dataclasses import asdict

from lotsched.api.replanning import diff, roll
from lotsched.api.writing import write
from lotsched.cli import screen, terminal
from lotsched.cli.parsing import load_with_settings, require_output
from lotsched.problems.differences import LotChange
from lotsched.reports.changes import (
    cost_table,
    counts_in_words,
    lot_table,
    newly_late_lines,
    other_tables,
)


def run_roll(
    source: str,
    plan_file: str,
    through: str,
    out: str,
    add: int,
    stock: str | None,
    assignments: list[str] | None,
    strict: bool,
) -> None:
    """Save the instance that is left when the plan has been carried out up to `through`."""
    for each in filter(None, (source, plan_file, stock)):
        require_output(out, each)
    instance = load_with_settings(source, assignments)
    write(roll(instance, plan_file, through, add=add, strict=strict, stock=stock), out)
    print(f"wrote {out}")


def run_diff(before: str, after: str, report: str | None, as_json: bool, in_full: bool) -> None:
    """Print what changed between two plans or results, and write the page if one is asked for."""
    for source in (before, after) if report else ():
        require_output(str(report), source, ".html", ".htm")
    found = diff(before, after, report=report)
    terminal.echo_notes(found.notes, as_json)
    if as_json:
        more = {
            "counts": found.counts,
            "lots": list(map(_as_json, found.lots)),
            "late_orders": [each.model_dump() for each in found.late_orders],
        }
        terminal.show_json(asdict(found) | more)
        return
    costs = cost_table(found)
    rows = [costs.rows[-1], *costs.rows[:-1]] if costs else []
    lines = [(str(name), f"{was} -> {now} ({change})") for name, was, now, change in rows]
    others = other_tables(found)
    lines.append(("lots", counts_in_words(found)))
    lines += ((f"{name} changed", f"{len(each.rows):,}") for name, each in others.items())
    lines += newly_late_lines(found.late_orders)
    lines += (("note", note) for note in found.notes)
    table = lot_table(found.lots) if found.lots else None
    screen.show_what_fits(
        lines, table, in_full, "--all prints it, and --report changes.html writes a page"
    )
    for name, each in others.items() if in_full or not screen.is_terminal() else ():
        print(f"\n{name}")
        terminal.show_table(each)


def _as_json(change: LotChange) -> dict[str, object]:
    sides = {"before": change.before, "after": change.after}
    return {"kind": change.kind, "item": change.item} | {
        name: lot and lot._asdict() for name, lot in sides.items()
    }

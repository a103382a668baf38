"""What changed between two plans, as tables and as a page."""

from collections.abc import Sequence
from itertools import groupby

from lotsched.data.files import PathLike, require_writable, write_text
from lotsched.problems.differences import KINDS, Difference, Lot, LotChange
from lotsched.problems.result import OrderOutcome
from lotsched.reports.parts import Section, Table, amount, label, order_table


def cost_table(found: Difference) -> Table | None:
    """Return the costs before and after, by part and in total, or None if a total is unknown."""
    if None in found.objective:
        return None
    parts = {label(name): pair for name, pair in found.costs.items() if len(found.costs) > 1}
    rows = [
        (name, amount(before), amount(after), signed((after or 0.0) - (before or 0.0)))
        for name, (before, after) in {**parts, found.objective_name: found.objective}.items()
    ]
    return Table(("", "before", "after", "change"), rows, numeric=(1, 2, 3), means=1)


def lot_table(changes: tuple[LotChange, ...]) -> Table:
    """Return a row for each changed lot, with its quantity and place before and after."""
    rows = [
        (each.kind, each.item, _in_words(each, each.before), _in_words(each, each.after))
        for each in changes
    ]
    return Table(("change", "lot of", "before", "after"), rows)


def other_tables(found: Difference) -> dict[str, Table]:
    """Return the changes to purchases and the like, by the name of the plan's table."""
    tables = {}
    for name, group in groupby(found.others, key=lambda each: each.table):
        changes = list(group)
        header = (*changes[0].row, "before", "after")
        rows = [(*each.row.values(), amount(each.before), amount(each.after)) for each in changes]
        tables[name] = Table(header, rows, numeric=(len(header) - 2, len(header) - 1))
    return tables


def counts_in_words(found: Difference) -> str:
    """Return the numbers of lots by kind of change, as one line."""
    counts = found.counts | {"unchanged": found.unchanged}
    return ", ".join(f"{count:,} {kind}" for kind, count in counts.items())


def newly_late_lines(orders: Sequence[OrderOutcome]) -> list[tuple[str, str]]:
    """Return a labelled line for each order that became late."""
    return [("now late", order_in_words(each)) for each in orders]


def order_in_words(each: OrderOutcome) -> str:
    """Say what is late of an order, and when it ships."""
    whose = f" for {each.customer}" if each.customer else ""
    end = f"complete by {each.promised}" if each.promised else f"{amount(each.lost)} never ships"
    return f"order {each.order}{whose}: {amount(each.late)} of {each.item}, due {each.due}, {end}"


def write_changes(found: Difference, path: PathLike, title: str) -> None:
    """Write the differences between two plans as an HTML page."""
    from lotsched.reports.html import rendered  # jinja is slow to import

    require_writable(path, ".html", ".htm")
    costs = cost_table(found)
    sections = [Section(found.objective_name.capitalize(), "", table=costs)] * bool(costs)
    if found.late_orders:
        sections.append(
            Section("Orders that became late", "", table=order_table(found.late_orders))
        )
    for kind in KINDS:
        if changes := tuple(each for each in found.lots if each.kind == kind):
            table = lot_table(changes)
            table = Table(table.header[1:], [row[1:] for row in table.rows])
            sections.append(Section(f"{kind.capitalize()} lots", "", table=table))
    sections += (
        Section(f"Changed {name}", "", table=each) for name, each in other_tables(found).items()
    )
    counts = found.counts | {"unchanged": found.unchanged}
    page = rendered(
        "changes.html", title=title, counts=counts, notes=found.notes, sections=sections
    )
    write_text(path, page)


def signed(change: float) -> str:
    """Format a change with its sign."""
    return "+" * (change >= 1e-9) + amount(change)


def _in_words(change: LotChange, lot: Lot | None) -> str:
    """Name a lot's size and place, with its position if it has moved within its line and period."""
    if lot is None:
        return ""
    words = []
    if lot.quantity is not None:
        words.append(amount(lot.quantity))
    if lot.line:
        words.append(f"on {lot.line}")
    words.append(f"in {lot.period}" if lot.period else f"in place {lot.position}")
    places = {(each.line, each.period) for each in (change.before, change.after) if each}
    if change.kind == "moved" and lot.period and len(places) == 1:
        words[-1] += f", place {lot.position}"
    return " ".join(words)

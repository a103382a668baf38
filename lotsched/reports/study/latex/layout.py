"""Cutting a table into panels that are no wider than the text."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from lotsched.reports.parts import Table
from lotsched.reports.study.latex.text import width

TEXT_WIDTH = 345.0  # of article at 10 pt, the narrowest
GUTTER = 7.0
WIDEST_NAME, WIDEST_HEADING_WORD, NARROWEST_TEXT = 85.0, 62.0, 55.0
NAMING = ("problem", "instance", "method", "A", "B")  # leading columns that each panel repeats
LEADING = ("instances", "mean lead")  # columns that those after them belong to
MINUS_IS_WIDER = 4.0


@dataclass(frozen=True)
class Column:
    place: int  # in the table
    group: str
    name: str
    is_numeric: bool
    width: float


Panel = list[Column]


def panels(table: Table) -> list[Panel]:
    columns = [_column(table, k) for k in range(len(table.header))]
    if len(table.numeric) < 2 * (len(columns) - len(table.numeric)) - 2:
        columns = _shared_out(columns)  # mostly text, which wraps
    if total_width(fitted := _fitted(_by_figure(columns))) <= TEXT_WIDTH:
        return [_eased(fitted)]
    count = next((k for k, each in enumerate(columns) if each.name not in NAMING), 1) or 1
    narrowed = [
        each if each.is_numeric else replace(each, width=min(each.width, WIDEST_NAME))
        for each in columns
    ]
    keys, rest = narrowed[:count], _by_figure(narrowed[count:])
    found: list[Panel] = []
    for members in _bundles(rest):
        # A group stays together, unless it is too wide for any panel.
        is_whole = total_width(_fitted([*keys, *members])) <= TEXT_WIDTH
        for more in [members] if is_whole else [[each] for each in members]:
            if found and total_width(_fitted([*found[-1], *more])) <= TEXT_WIDTH:
                found[-1] += more
            else:
                found.append([*keys, *more])
    return [_eased(_fitted(panel)) for panel in found]


def _bundles(columns: Sequence[Column]) -> list[list[Column]]:
    """A group's columns, or a count of instances with the means that it is for."""
    bundles = [[column] for column in columns[:1]]
    for column in columns[1:]:
        first = bundles[-1][0]
        is_open = bool(first.group) or first.name.startswith(LEADING)
        if is_open and first.group == column.group and not column.name.startswith(LEADING):
            bundles[-1].append(column)
        else:
            bundles.append([column])
    return bundles


def total_width(columns: Sequence[Column]) -> float:
    return sum(column.width for column in columns) + GUTTER * (len(columns) - 1)


def _column(table: Table, k: int) -> Column:
    group, _, name = table.header[k].rpartition(": ")
    cells = {str(row[k]) for row in table.rows}
    if k in table.numeric:
        widths = (width(cell) + MINUS_IS_WIDER * cell.startswith("-") for cell in cells)
    else:
        widths = (width(cell) for cell in cells)
    widest = min(max(widths, default=0), TEXT_WIDTH / 2 if k in table.numeric else TEXT_WIDTH)
    return Column(k, group, name, k in table.numeric, max(widest, _longest_word(name)))


def _longest_word(heading: str) -> float:
    return min(WIDEST_HEADING_WORD, max(map(width, heading.split()), default=0))


def _shared_out(columns: list[Column]) -> list[Column]:
    """The widest text gives way first."""
    texts = [each for each in columns if not each.is_numeric]
    room = TEXT_WIDTH - total_width(columns) + sum(each.width for each in texts)
    most = TEXT_WIDTH
    for left, column in zip(
        range(len(texts), 0, -1), sorted(texts, key=lambda c: c.width), strict=True
    ):
        if column.width > room / left:
            most = max(NARROWEST_TEXT, room / left - 0.01)
            break
        room -= column.width
    return [
        each if each.is_numeric else replace(each, width=min(each.width, most)) for each in columns
    ]


def _by_figure(columns: list[Column]) -> list[Column]:
    """So that each figure's contenders stand side by side. An interval stays with its mean."""
    shared = Counter(column.name for column in columns if column.group)
    turned: list[Column] = []
    for column in columns:
        if column.name == "±" and turned:
            column = replace(column, group=turned[-1].group)
        elif column.group and shared[column.name] > 1 and not column.group.startswith("paper"):
            own = max(column.width, _longest_word(column.group))
            column = replace(column, group=column.name, name=column.group, width=own)
        turned.append(column)
    first: dict[object, int] = {}
    return sorted(turned, key=lambda each: first.setdefault(each.group or each.place, len(first)))


def _eased(panel: Panel) -> Panel:
    """Room that is left goes to the headings, which then take fewer lines."""
    for least in range(int(WIDEST_HEADING_WORD), 0, -2):
        wider = [replace(c, width=max(c.width, min(least, width(c.name)))) for c in panel]
        if total_width(wider) <= TEXT_WIDTH:
            return wider
    return panel


def _fitted(columns: Sequence[Column]) -> Panel:
    """Wide enough for the words of their groups' headings."""
    fitted: Panel = []
    for heading, group in groupby(columns, lambda column: column.group):
        *others, last = group
        lacking = max(0.0, _longest_word(heading) - total_width([*others, last]))
        fitted += [*others, replace(last, width=last.width + lacking)]
    return fitted

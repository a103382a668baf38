"""Dates that one table has as text and another as dates, or in another spelling."""

from collections.abc import Mapping
from typing import Any

from lotsched.data.tables.header import Known
from lotsched.data.tables.layout import Found
from lotsched.data.tables.sheets import Grid
from lotsched.data.tables.values import Moment, as_name, key_of
from lotsched.problems.dates import DAY_FIRST, MONTH_FIRST, ORDERS, date_in


def with_known_dates(grid: Grid, known: Known, found: Found) -> Grid:
    """Respell each date as the table that defines it does. The matches tell day from month."""
    names = [key for each in known.values() for key in each]
    dated = {order: {date_in(name, order): name for name in names} for order in ORDERS}
    if not any(any(dates) for dates in dated.values()):
        return grid
    cells = {cell for _, row in grid.lines for cell in row if isinstance(cell, str | Moment)}
    strange = [cell for cell in cells if not any(key_of(cell) in each for each in known.values())]
    by_day, by_month = (_matches(strange, dated[order], order) for order in ORDERS)
    if len(by_day) == len(by_month) and by_day != by_month:
        _refuse_ambiguous(grid, by_day, by_month, found)
    if not (matches := max(by_day, by_month, key=len)):
        return grid

    def respelt(cell: Any) -> Any:
        return matches.get(cell, cell) if isinstance(cell, str | Moment) else cell

    return Grid([(number, list(map(respelt, row))) for number, row in grid.lines], grid.separator)


def _matches(cells: list[Any], names: Mapping[Any, str], order: str) -> dict[Any, str]:
    dates = {cell: date_in(as_name(cell), order) for cell in cells}
    return {cell: names[date] for cell, date in dates.items() if date and date in names}


def _refuse_ambiguous(
    grid: Grid, by_day: Mapping[Any, str], by_month: Mapping[Any, str], found: Found
) -> None:
    for number, row in grid.lines:
        for position, cell in enumerate(row):
            if isinstance(cell, str | Moment) and by_day.get(cell) != by_month.get(cell):
                cause = f"the dates fit with the {DAY_FIRST} as well as with the {MONTH_FIRST}"
                found.refuse(
                    f"{cause}; write them all as 2027-01-31, or as dates", number, position
                )
                return

"""The .DAT files of Trigeiro, Thomas and McClain, "Capacitated lot sizing with setup times"."""

from typing import Any

from lotsched.data.number_lines import NumberLines, first_line_widths

ITEM_COLUMNS = ("unit_time", "holding_cost", "setup_time", "setup_cost")
# Demand comes in blocks: all periods for items 1 to 15, then all periods for the next 15.
BLOCK_WIDTH = 15


def recognise(text: str) -> bool:
    return first_line_widths(text, 2) == [2, 1]


def parse(text: str, source: str) -> dict[str, Any]:
    lines = NumberLines(text, source)
    item_count, period_count = lines.take_counts(2, "the numbers of items and periods")
    lines.take(1, "a constant that is not used")
    [capacity] = lines.take(1, "the capacity")
    items = []
    for item in range(1, item_count + 1):
        what = f"item {item}'s unit time, holding cost, setup time and setup cost"
        items.append({"item": item, **dict(zip(ITEM_COLUMNS, lines.take(4, what), strict=True))})
    demand: list[dict[str, float]] = []
    for first in range(1, item_count + 1, BLOCK_WIDTH):
        block = range(first, min(first + BLOCK_WIDTH, item_count + 1))
        for period in range(1, period_count + 1):
            what = f"the demand of items {block[0]} to {block[-1]} in period {period}"
            demand += (
                {"item": item, "period": period, "quantity": quantity}
                for item, quantity in zip(block, lines.take(len(block), what), strict=True)
                if quantity
            )
    lines.finish()
    periods = [{"period": period, "capacity": capacity} for period in range(1, period_count + 1)]
    return {"items": items, "periods": periods, "demand": demand}

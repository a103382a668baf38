"""The charts of a lot-sizing plan."""

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patches import Rectangle

from lotsched.problems.clspsc.checker import Replay, replay
from lotsched.problems.clspsc.instance import ClspscInstance
from lotsched.problems.clspsc.plan import ClspscPlan
from lotsched.reports import charts
from lotsched.reports.charts import BLUE, INK, ORANGE
from lotsched.reports.parts import Section, amount
from lotsched.reports.stocks import stock_section
from lotsched.reports.view import TIME_UNITS

# The chart of lots writes quantities into its cells only up to this size.
MOST_LABELLED_ITEMS = 40
MOST_LABELLED_PERIODS = 30
SHADES = LinearSegmentedColormap.from_list("lots", ["#e3edf9", "#5b94d6"])


def sections(instance: ClspscInstance, plan: ClspscPlan) -> list[Section]:
    """Return the report's sections on the plan's lots, capacity use and stocks."""
    replayed = replay(instance, plan)
    stock = replayed.stock.clip(min=0)
    holding = instance.arrays.holding_cost * stock.sum(axis=1)
    items, periods = list(instance.item_index), list(instance.period_index)
    stocks = stock_section("item", items, periods, stock, holding)
    return [_lots(instance, replayed), _capacity(instance, replayed), stocks]


def _lots(instance: ClspscInstance, replayed: Replay) -> Section:
    """Draw the quantities as a heat map of items and periods, with the carry-overs framed."""
    items, periods = list(instance.item_index), list(instance.period_index)
    figure = charts.new_figure(min(10.0, 0.9 + 0.27 * len(items)))
    axes = figure.subplots()
    has_lot = (replayed.quantity > 0) | (replayed.setups > 0)
    shown = np.ma.masked_array(replayed.quantity, ~has_lot)
    is_small = len(items) <= MOST_LABELLED_ITEMS and len(periods) <= MOST_LABELLED_PERIODS
    if is_small:
        rows, columns = np.arange(len(items) + 1) - 0.5, np.arange(len(periods) + 1) - 0.5
        axes.pcolormesh(columns, rows, shown, cmap=SHADES, vmin=0, edgecolors="white")
        size = min(9, 190 / len(periods))
        for i, t in zip(*has_lot.nonzero(), strict=True):
            label = _cell_label(replayed.quantity[i, t])
            axes.text(t, i, label, ha="center", va="center", fontsize=size)
        axes.invert_yaxis()
    else:
        image = axes.imshow(shown, cmap=SHADES, vmin=0, aspect="auto", interpolation="none")
        figure.colorbar(image, label="quantity", shrink=0.5)
    for t, i in enumerate(replayed.carried_in):
        if i >= 0:
            axes.add_patch(Rectangle((t - 0.5, i - 0.5), 1, 1, fill=False, ec=ORANGE, lw=1.5))
    charts.name_ticks(axes.xaxis, periods, charts.labels_across(periods, 125))
    charts.name_ticks(axes.yaxis, items, MOST_LABELLED_ITEMS)
    axes.set(xlabel="period", ylabel="item")
    caption = "The quantity of each item made in each period."
    if (replayed.carried_in >= 0).any():
        caption += " An orange frame marks the item that the machine is already set for."
    if (has_lot & (replayed.quantity == 0)).any():
        caption += " A lot of 0 is a setup made ahead."
    return Section("Lots by period", caption, svg=charts.to_svg(figure))


def _cell_label(quantity: float) -> str:
    for unit, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if quantity >= 10 * unit:
            return f"{quantity / unit:.0f}{suffix}"
    return f"{quantity:.0f}" if quantity >= 10 else f"{quantity:.2g}"


def _capacity(instance: ClspscInstance, replayed: Replay) -> Section:
    """Draw each period's run and setup time against its capacity."""
    periods = list(instance.period_index)
    capacity = instance.arrays.capacity
    load = replayed.run_time + replayed.setup_time
    positions = np.arange(len(periods))
    figure = charts.new_figure(3.0)
    axes = figure.subplots()
    axes.bar(positions, replayed.run_time, color=BLUE, label="production")
    axes.bar(positions, replayed.setup_time, bottom=replayed.run_time, color=ORANGE, label="setups")
    edges = np.arange(len(periods) + 1) - 0.5
    axes.stairs(capacity, edges, baseline=None, color=INK, linewidth=1.3, label="capacity")
    # A capacity that stands for "unlimited" would shrink the bars to nothing.
    axes.set(xlabel="period", ylabel=TIME_UNITS, xlim=edges[[0, -1]])
    axes.set_ylim(0, 1.08 * (min(capacity.max(), 4 * load.max()) or 1.0))
    axes.grid(axis="y")
    charts.name_ticks(axes.xaxis, periods, charts.labels_across(periods, 125))
    charts.amount_ticks(axes.yaxis)
    charts.legend_above(axes)
    caption = f"The plan uses {amount(load.sum())} of {amount(capacity.sum())} {TIME_UNITS}."
    return Section("Capacity use", caption, svg=charts.to_svg(figure))

"""The charts and tables in the report of a cyclic schedule."""

import numpy as np
from matplotlib.patches import Patch

from lotsched.bounds.elsp.classic import best_bound, capacity_bound, independent_bound
from lotsched.core.clock import Clock
from lotsched.problems.elsp.instance import ElspInstance
from lotsched.problems.elsp.plan import ElspPlan, Timing, timing_of
from lotsched.reports import charts, gantt
from lotsched.reports.charts import BLUE, GREY, INK, ORANGE
from lotsched.reports.elsp.view import stock_curve
from lotsched.reports.gantt import Bar
from lotsched.reports.parts import Section, Table, amount
from lotsched.reports.view import TIME_UNITS

MOST_STOCK_CHARTS = 24  # The products that cost most to hold get them.
MOST_NAMED_PRODUCTS = 50  # on the axis of the Gantt chart
BOUND_SECONDS = 2.0  # a bound that is cut short is lower, and still holds


def sections(instance: ElspInstance, plan: ElspPlan) -> list[Section]:
    """Return the sections on the cycle, the stocks, the bounds and the independent cycles."""
    timing = timing_of(instance, plan)
    first_setup = timing.starts[0] - instance.arrays.setup_time[timing.sequence[0]]
    timing = timing._replace(starts=timing.starts - first_setup)
    parts = [_cycle, _stocks]
    if instance.problem == ElspInstance.problem:  # These bounds need not hold for a variant.
        parts += [_between_bounds, _independent]
    return [part(instance, timing) for part in parts]


def _cycle(instance: ElspInstance, timing: Timing) -> Section:
    """Draw the cycle as a Gantt chart, with a row for the machine and one for each product."""
    arrays = instance.arrays
    names = list(instance.product_index)
    ends = timing.starts + arrays.load[timing.sequence] * timing.covers()
    figure = charts.new_figure(1.4 + min(8.0, 0.24 * len(names)))
    whole, apart = figure.subplots(2, sharex=True, height_ratios=[1.5, min(len(names), 33)])
    apart.set(xlim=(0, timing.cycle_time), ylim=(len(names) - 0.5, -0.5), xlabel=TIME_UNITS)
    lots = list(zip(timing.sequence.tolist(), timing.starts, ends, strict=True))
    for axes, spacing in ((whole, 0), (apart, 1)):
        runs = (
            Bar(i * spacing, a, b, gantt.colour_of(i), names[i] * (not spacing)) for i, a, b in lots
        )
        gantt.draw_bars(axes, runs, linewidths=0)
        setups = (Bar(i * spacing, a - arrays.setup_time[i], a, INK) for i, a, _ in lots)
        gantt.draw_bars(axes, setups, height=0.3, linewidths=0)
    whole.set(ylim=(-0.5, 0.5), yticks=[0], yticklabels=["machine"])
    charts.name_ticks(apart.yaxis, names, MOST_NAMED_PRODUCTS)
    charts.amount_ticks(apart.xaxis)
    apart.grid(axis="y")
    gantt.add_legend(figure, [], Patch(color=INK, label="setup"))
    setups_share = arrays.setup_time[timing.sequence].sum() / timing.cycle_time
    caption = (
        f"{len(lots)} lot(s) repeat every {amount(timing.cycle_time)} {TIME_UNITS}. The machine "
        f"produces for {arrays.load.sum():.1%} of the time, is set up for {setups_share:.1%}, and "
        f"idles for {max(0.0, arrays.free_share - setups_share):.1%}."
    )
    return Section("The cycle", caption, svg=charts.to_svg(figure))


def _stocks(instance: ElspInstance, timing: Timing) -> Section:
    """Draw each product's stock over one cycle."""
    arrays = instance.arrays
    covers = timing.covers()
    cycle = timing.cycle_time
    holding = arrays.holding * np.bincount(timing.sequence, covers**2)
    shown = np.sort(np.argsort(-holding, kind="stable")[:MOST_STOCK_CHARTS])
    figure, grid = charts.small_multiples([instance.products[i].product for i in shown], None, 1.3)
    for i, axes in zip(shown, grid, strict=True):
        times, stock = stock_curve(instance, timing, covers, i)
        axes.fill_between(times, stock, color=BLUE, alpha=0.25, lw=0)
        axes.plot(times, stock, color=BLUE, lw=1)
        axes.set(xlim=(0, cycle), ylim=(0, None))
    figure.supxlabel(TIME_UNITS, fontsize=9)
    caption = "Each product's stock over one cycle. A run starts as its stock reaches zero."
    if len(shown) < len(holding):
        caption += f" These are the {len(shown)} of {len(holding)} that cost most to hold."
    return Section("Stocks", caption, svg=charts.to_svg(figure))


def _between_bounds(instance: ElspInstance, timing: Timing) -> Section:
    """Draw the plan's cost beside the lower bounds and the common cycle."""
    arrays = instance.arrays
    bounds = {
        "independent solution": independent_bound(arrays),
        "with capacity": capacity_bound(arrays),
    }
    if instance.settings.max_lots is not None:
        clock = Clock(BOUND_SECONDS)
        bounds["with the limit on lots"] = best_bound(instance, lambda: clock.left() < 0)
    cost = sum(timing.costs(arrays).values())
    common = arrays.even_cost(arrays.one_lot_each())
    costs = bounds | {"this plan": cost, "common cycle": common}
    colours = [*[ORANGE] * len(bounds), BLUE, GREY]
    svg = charts.cost_bars(costs, list(map(amount, costs.values())), colours)
    caption = (
        "No plan costs less than an orange bound. The common cycle has one lot of each product; "
        f"this plan costs {cost / common:.1%} of that."
    )
    return Section("Between the bounds and the common cycle", caption, svg=svg)


def _independent(instance: ElspInstance, timing: Timing) -> Section:
    """Tabulate the independent solution, as the paper's Table 10 does."""
    arrays = instance.arrays
    lots = np.bincount(timing.sequence)
    cycles = arrays.own_cycles()
    busy = arrays.setup_time + arrays.load * cycles
    share = arrays.own_setup_share() + arrays.load.sum()
    rows = [
        (row.product, *(amount(v) if np.isfinite(v) else "no limit" for v in figures), str(count))
        for row, count, *figures in zip(
            instance.products, lots, cycles, busy, arrays.own_costs(), strict=True
        )
    ]
    rows.append(("all", "", "", amount(independent_bound(arrays)), str(lots.sum())))
    needs = f"{share:.0%} of" if np.isfinite(share) else "more than all"
    caption = f"Each product's best cycle alone on the machine, in {TIME_UNITS}. "
    caption += f"They would take {needs} its time, "
    if share > 1:
        caption += "so they do not fit."
    else:
        caption += "which is not too much; their runs could still collide."
    header = ("product", "own cycle", "setup and run", "cost", "lots in this plan")
    return Section("Independent cycles", caption, table=Table(header, rows, numeric=(1, 2, 3, 4)))

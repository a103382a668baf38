"""The charts in the report of a cell plan: a Gantt chart, and the load of each machine."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from lotsched.core.arrays import Ints
from lotsched.problems.cell.instance import CellInstance
from lotsched.problems.cell.plan import CellPlan
from lotsched.problems.cell.replay import Replay, critical_path, replay, with_setups
from lotsched.reports import charts, gantt
from lotsched.reports.charts import BLUE, GREY, INK, ORANGE, RED
from lotsched.reports.gantt import Bar
from lotsched.reports.parts import Section, amount
from lotsched.reports.view import TIME_UNITS

MOST_NAMED_MACHINES = 60  # A chart has room for so many labels.
LONG_PATH = 60  # operations, from which the critical path gets a thinner outline


def sections(instance: CellInstance, plan: CellPlan) -> list[Section]:
    """Return both charts, with the machines grouped by cell."""
    replayed = replay(instance, plan)
    machines = np.argsort(instance.arrays.cell, kind="stable")  # from the top of a chart
    makespan = max(operation.end for operation in plan.operations) or 1.0
    return [chart(instance, replayed, machines, makespan) for chart in (_schedule, _loads)]


def _schedule(instance: CellInstance, replayed: Replay, machines: Ints, makespan: float) -> Section:
    """Draw the Gantt chart, with the setups and the critical path."""
    arrays = instance.arrays
    row = np.argsort(machines)
    figure = charts.new_figure(1.3 + min(12.0, 0.32 * len(machines)))
    axes = figure.subplots()
    axes.set(xlim=(0, 1.005 * makespan), xlabel=TIME_UNITS)
    operations = []
    setups = []
    for m, steps in enumerate(replayed.steps):
        for step, _, setup in with_setups(arrays, m, steps):
            colour = gantt.colour_of(step.family)
            name = instance.parts[step.part].part
            operations.append(Bar(row[m], step.start, step.end, colour, name))
            setups += [Bar(row[m], step.start - setup, step.start, INK)] * (setup > 0)
    path = critical_path(arrays, replayed)
    gantt.draw_bars(axes, operations)
    gantt.draw_bars(axes, setups, height=0.3)
    outlines = (Bar(row[m], step.start, step.end) for m, step in path)
    gantt.draw_bars(
        axes, outlines, edgecolors=RED, linewidths=1.4 if len(path) < LONG_PATH else 0.8
    )
    _name_machines(axes, instance, machines)
    marks = Patch(color=INK, label="setup"), Patch(fc="none", ec=RED, label="critical path")
    gantt.add_legend(figure, list(instance.family_index), *marks)
    work = sum(step.end - step.start for _, step in path)
    caption = (
        "Each machine's parts, coloured by family. A delay on the critical path delays the end; "
        f"it has {len(path)} operation(s), with {amount(work)} {TIME_UNITS} of processing in all."
    )
    return Section("Schedule", caption, svg=charts.to_svg(figure))


def _loads(instance: CellInstance, replayed: Replay, machines: Ints, makespan: float) -> Section:
    """Draw each machine's processing and setup time against the makespan."""
    arrays = instance.arrays
    work = arrays.time.sum(axis=0)[machines]
    setups = np.array(
        [sum(setup for *_, setup in with_setups(arrays, m, replayed.steps[m])) for m in machines]
    )
    figure = charts.new_figure(1.0 + min(9.0, 0.24 * len(machines)))
    axes = figure.subplots()
    axes.barh(range(len(machines)), work, color=BLUE, label="processing")
    bars = axes.barh(range(len(machines)), setups, left=work, color=ORANGE, label="setups")
    if len(machines) <= MOST_NAMED_MACHINES:
        axes.bar_label(bars, [f"{load / makespan:.0%}" for load in work + setups], padding=3)
    axes.axvline(makespan, color=INK, linestyle="--", lw=0.8, label="makespan")
    axes.set(xlim=(0, 1.06 * makespan), xlabel=TIME_UNITS)
    _name_machines(axes, instance, machines)
    charts.legend_above(axes)
    busiest = instance.machines[machines[(work + setups).argmax()]].machine
    caption = f"The rest of the makespan is idle time. Machine {busiest} is the busiest."
    return Section("Load of each machine", caption, svg=charts.to_svg(figure))


def _name_machines(axes: Axes, instance: CellInstance, machines: Ints) -> None:
    """Label the machines on the left and the cells on the right, with a line between cells."""
    axes.set_ylim(len(machines) - 0.5, -0.5)
    names = [instance.machines[m].machine for m in machines]
    charts.name_ticks(axes.yaxis, names, MOST_NAMED_MACHINES)
    charts.amount_ticks(axes.xaxis)
    sizes = np.bincount(instance.arrays.cell)
    for border in sizes.cumsum()[:-1]:
        axes.axhline(border - 0.5, color=GREY, lw=0.8)
    if any(instance.cell_index):
        cells = axes.secondary_yaxis("right")
        labels = [charts.short(name or "") for name in instance.cell_index]
        cells.set_ticks(sizes.cumsum() - sizes / 2 - 0.5, labels, weight="bold")
        cells.tick_params(length=0)

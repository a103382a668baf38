"""The charts of a cyclic plan."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from lotsched.problems.cyclic_hfs.checker import span
from lotsched.problems.cyclic_hfs.instance import CyclicInstance
from lotsched.problems.cyclic_hfs.plan import CyclicPlan, Queues, queues_of
from lotsched.reports import charts, gantt
from lotsched.reports.charts import BLUE, GREY, INK, RED
from lotsched.reports.gantt import Bar
from lotsched.reports.parts import Section, amount
from lotsched.reports.view import TIME_UNITS

CYCLES_SHOWN = 3
MOST_OPERATIONS_DRAWN = 1_500  # in one cycle; beyond that, a machine's jobs are one bar
MOST_NAMED_MACHINES = 40  # Beyond this, an axis names only the stages.
MOST_NAMED_STAGES = 45  # Beyond this, it skips some of them.
MOST_POINTS = 200  # on the learning curve


def sections(instance: CyclicInstance, plan: CyclicPlan) -> list[Section]:
    """Return the report's Gantt chart, machine loads and learning curve."""
    queues = queues_of(instance, plan)
    cycle_time = max(span([row for _, row in queue]) for queue in queues.values())
    return [
        _schedule(instance, queues, cycle_time),
        _loads(instance, queues, cycle_time),
        _learning(instance, cycle_time),
    ]


def _schedule(instance: CyclicInstance, queues: Queues, cycle_time: float) -> Section:
    """Return a Gantt chart of the first cycles, with a colour for each cycle."""
    is_detailed = sum(map(len, queues.values())) <= MOST_OPERATIONS_DRAWN
    first_cycle = []
    for place, queue in enumerate(queues.values()):
        if is_detailed:
            first_cycle += [(place, r.start, r.end, instance.job_names[job]) for job, r in queue]
        else:
            first_cycle.append((place, queue[0][1].start, queue[-1][1].end, ""))
    bars = [
        Bar(place, start + h * cycle_time, end + h * cycle_time, gantt.colour_of(h), name)
        for h in range(CYCLES_SHOWN)
        for place, start, end, name in first_cycle
    ]
    figure = charts.new_figure(1.1 + min(10.0, 0.3 * len(queues)))
    axes = figure.subplots()
    axes.set(xlim=(0, 1.005 * max(bar.end for bar in bars) or 1.0), xlabel=TIME_UNITS)
    if len(queues) > MOST_NAMED_MACHINES:
        bars = [bar._replace(label="") for bar in bars]
    gantt.draw_bars(axes, bars)
    _name_machines(axes, instance, queues)
    gantt.add_legend(figure, [f"cycle {h + 1}" for h in range(CYCLES_SHOWN)])
    caption = (
        f"The plan repeats every {amount(cycle_time)} {TIME_UNITS}; "
        "learning from cycle to cycle is not drawn."
        + " Each bar is a machine's span, from its first start to its last end."
        * (not is_detailed)
    )
    return Section("Three cycles", caption, svg=charts.to_svg(figure))


def _loads(instance: CyclicInstance, queues: Queues, cycle_time: float) -> Section:
    """Return a bar chart of the machines' loads against the cycle time."""
    loads = np.array([sum(row.end - row.start for _, row in queue) for queue in queues.values()])
    is_bottleneck = loads >= loads.max() * (1 - 1e-9)
    places = np.arange(len(loads))
    figure = charts.new_figure(1.0 + min(8.0, 0.24 * len(loads)))
    axes = figure.subplots()
    for chosen, colour, label in (
        (is_bottleneck, RED, "bottleneck"),
        (~is_bottleneck, BLUE, "load"),
    ):
        if chosen.any():
            bars = axes.barh(places[chosen], loads[chosen], color=colour, label=label)
            if len(loads) <= MOST_NAMED_MACHINES:
                axes.bar_label(bars, list(map(amount, loads[chosen])), padding=3)
    axes.axvline(cycle_time, color=INK, linestyle="--", lw=0.8, label="cycle time")
    axes.set(xlim=(0, 1.08 * cycle_time or 1.0), xlabel=f"{TIME_UNITS} in one cycle")
    _name_machines(axes, instance, queues)
    charts.legend_above(axes)
    s, machine = list(queues)[loads.argmax()]
    caption = f"The bottleneck is machine {machine} of stage {instance.stages[s].stage}."
    if empty := sum(row.machines for row in instance.stages) - len(queues):
        caption += f" {empty} machine(s) have no job and are not shown."
    return Section("Load of each machine", caption, svg=charts.to_svg(figure))


def _learning(instance: CyclicInstance, cycle_time: float) -> Section:
    """Return a chart of how the cycle time falls from cycle to cycle."""
    count = instance.cycles
    cycles = np.unique(np.geomspace(1, max(count, 10), MOST_POINTS).round())
    times = cycle_time * instance.learning.factor(cycles)
    figure = charts.new_figure(2.8)
    axes = figure.subplots()
    if count < cycles[-1]:
        axes.plot(cycles, times, ":", color=GREY, label="if the plan went on")
    axes.plot(cycles[cycles <= count], times[cycles <= count], ".-", color=BLUE, label="cycle time")
    axes.set(xlabel="cycle", ylabel=TIME_UNITS, ylim=(0, 1.08 * cycle_time or 1.0))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(axis="y")
    charts.amount_ticks(axes.yaxis)
    charts.legend_above(axes)
    total = amount(cycle_time * instance.learning.total(count))
    caption = (
        f"The demand takes {count:,} cycle(s): {total} {TIME_UNITS} in all, "
        f"against {amount(cycle_time * count)} if every cycle were as long as the first."
    )
    return Section("Learning over the cycles", caption, svg=charts.to_svg(figure))


def _name_machines(axes: Axes, instance: CyclicInstance, queues: Queues) -> None:
    """Label the vertical axis with every machine if there is room, or else with the stages."""
    stages = np.array([s for s, _ in queues])
    sizes = np.bincount(stages)
    names = [charts.short(row.stage) for row in instance.stages]
    if len(queues) <= MOST_NAMED_MACHINES:
        axes.set_yticks(range(len(queues)), [f"{names[s]} · {machine}" for s, machine in queues])
    else:
        stride = -(-len(names) // MOST_NAMED_STAGES)
        axes.set_yticks((sizes.cumsum() - sizes / 2 - 0.5)[::stride], names[::stride])
    axes.hlines(sizes.cumsum()[:-1] - 0.5, *axes.get_xlim(), color=GREY, lw=0.5)
    axes.set_ylim(len(queues) - 0.5, -0.5)
    charts.amount_ticks(axes.xaxis)

"""Beam search for one family on a flow line, growing the order from both ends.

The branching and the guide follow Libralesso, Focke, Secardin and Jost, "Iterative beam search
algorithms for the permutation flowshop".
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Floats, Ints
from lotsched.core.compiled import kernel, kernel_step
from lotsched.heuristics.cell.layout import later
from lotsched.problems.cell.floor import FIRST, Floor

FRONT, BACK = 0, 1


class Nodes(NamedTuple):
    """Partial orders. The jobs still open lie between those placed at the front and the back."""

    order: Ints  # [node, place]
    first_open: Ints  # [node]
    side: Ints  # [node]: where its children grow
    # The back counts its machines from the last, so that both sides are timed alike.
    busy: Floats  # [node, side, machine]: how long the side's jobs take
    idle: Floats  # [node, side, machine]: how much of that the machine waits
    open_work: Floats  # [node, side, machine]

    @classmethod
    def root(cls, floor: Floor) -> "Nodes":
        work, busy = floor.work[0], np.zeros((1, 2, len(floor.cell)))
        busy[0, FRONT] = floor.setup[:, FIRST, 0]
        order, zero = np.arange(len(floor.time))[None], np.zeros(1, dtype=np.int64)
        return cls(order, zero, zero.copy(), busy, 0 * busy, np.array([[work, work[::-1]]]))


def beam_search(
    floor: Floor, width: int, weight: float, to_beat: float, should_stop: Callable[[], bool]
) -> tuple[Ints | None, bool]:
    """An order shorter than `to_beat` if one is found, and whether any order was left untried.

    `weight` is that of the machines' waiting in the guide.
    """
    time = np.array([floor.time, floor.time[:, ::-1]], order="C")
    nodes, was_cut = Nodes.root(floor), False
    for open_count in range(len(floor.time), 0, -1):
        if should_stop():
            return None, True
        guides = np.empty((len(nodes.order), open_count))
        _rate_children(time, nodes, to_beat, weight, guides, np.empty((2, open_count)))
        chosen = np.flatnonzero(guides < np.inf)
        if not len(chosen):
            return None, was_cut
        if len(chosen) > width:
            chosen, was_cut = chosen[np.argpartition(guides.ravel()[chosen], width)[:width]], True
        parents, offsets = np.divmod(chosen, open_count)
        nodes = Nodes._make(column[parents] for column in nodes)
        _place_jobs(time, nodes, offsets, open_count)
    makespans = (nodes.busy[:, FRONT] + nodes.busy[:, BACK, ::-1]).max(axis=1)
    return nodes.order[makespans.argmin()], was_cut


@kernel
def _rate_children(
    time: Floats, nodes: Nodes, to_beat: float, weight: float, guides: Floats, bounds: Floats
) -> None:
    """Each node grows on the side that has fewer promising children. The lower guide is better."""
    open_count, machines = guides.shape[1], time.shape[2]
    progress = 1 - (open_count - 1) / time.shape[1]
    for node in range(len(guides)):
        jobs = nodes.order[node, nodes.first_open[node] :]
        surplus, heavier = 0, 0.0  # of the front over the back
        for k in range(open_count):
            bounds[FRONT, k] = front = _bound(time[FRONT, jobs[k]], nodes, node, FRONT)
            bounds[BACK, k] = back = _bound(time[BACK, jobs[k]], nodes, node, BACK)
            surplus += int(front < to_beat) - int(back < to_beat)
            heavier += front * (front < to_beat) - back * (back < to_beat)
        side = FRONT if surplus < 0 or (surplus == 0 and heavier >= 0) else BACK
        nodes.side[node], other_waste = side, 0.0
        for m in range(machines):
            other_waste += _share(nodes.idle[node, 1 - side, m], nodes.busy[node, 1 - side, m])
        for k in range(open_count):
            guides[node, k] = np.inf
            if bounds[side, k] < to_beat:
                waste = other_waste + _waste(time[side, jobs[k]], nodes, node, side)
                # Early on the bound says little, and the machines' waiting says more.
                guides[node, k] = bounds[side, k] * (progress + (1 - progress) * waste * weight)


@kernel_step
def _bound(time: Floats, nodes: Nodes, node: int, side: int) -> float:
    """The longest that a machine needs for the front, the open work and the back."""
    busy, opposite = nodes.busy[node, side], nodes.busy[node, 1 - side]
    open_work, end, bound = nodes.open_work[node, side], 0.0, 0.0
    for m in range(len(time)):
        start = later(end, busy[m])
        end = start + time[m]
        bound = later(bound, start + open_work[m] + opposite[np.uint64(len(time) - 1 - m)])
    return bound


@kernel_step
def _waste(time: Floats, nodes: Nodes, node: int, side: int) -> float:
    busy, idle, end, waste = nodes.busy[node, side], nodes.idle[node, side], 0.0, 0.0
    for m in range(len(time)):
        start = later(end, busy[m])
        end = start + time[m]
        waste += _share(idle[m] + start - busy[m], end)
    return waste


@kernel_step
def _share(idle: float, busy: float) -> float:
    return idle / busy if busy > 0 else 1.0


@kernel
def _place_jobs(time: Floats, nodes: Nodes, offsets: Ints, open_count: int) -> None:
    """Each node's open job number `offsets[node]` joins its side."""
    machines = time.shape[2]
    for node in range(len(offsets)):
        order, side, first = nodes.order[node], nodes.side[node], nodes.first_open[node]
        source, target = first + offsets[node], first if side == FRONT else first + open_count - 1
        job, end = order[source], 0.0
        order[source], order[target] = order[target], job
        nodes.first_open[node] += side == FRONT
        for m in range(machines):
            start = later(end, nodes.busy[node, side, m])
            nodes.idle[node, side, m] += start - nodes.busy[node, side, m]
            nodes.busy[node, side, m] = end = start + time[side, job, m]
            nodes.open_work[node, side, m] -= time[side, job, m]
            nodes.open_work[node, 1 - side, machines - 1 - m] -= time[side, job, m]

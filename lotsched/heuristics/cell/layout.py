"""Orders as arrays, and their makespan, for the compiled loops."""

from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Floats, Ints
from lotsched.core.compiled import kernel_step
from lotsched.problems.cell.floor import FIRST, Floor
from lotsched.problems.cell.plan import Orders

SKIPS = -1.0  # as a time


class Layout(NamedTuple):
    """Each family's parts and each cell's families lie in a stretch of `order`: a group.

    The families' groups come first. The operations are also kept by machine and family, as runs,
    so that timing them never looks at a part that skips the machine.
    """

    time: Floats  # [machine, part]
    setup: Floats  # [machine, family before or FIRST, family]
    cell_group: Ints  # [machine]
    group_start: Ints  # [group]
    group_end: Ints  # [group]; short of the next group's start while an order is being built
    order: Ints
    run_start: Ints  # [machine, family and one more]
    run_part: Ints
    run_time: Floats
    ready: Floats  # [part]; scratch

    @classmethod
    def of(cls, floor: Floor, orders: Orders) -> "Layout":
        groups = [*orders.parts, *orders.families]
        edges = np.cumsum([0, *map(len, groups)])
        sizes = np.array([floor.visits[parts].sum(axis=0) for parts in floor.parts_of]).T
        run_start = np.cumsum(np.pad(sizes, ((0, 0), (1, 0)))).reshape(len(sizes), -1)
        parts = np.concatenate(orders.parts)
        machine, place = np.nonzero(floor.visits[parts].T)
        return cls(
            time=np.ascontiguousarray(np.where(floor.visits, floor.time, SKIPS).T),
            setup=floor.setup,
            cell_group=floor.cell + len(orders.parts),
            group_start=edges[:-1].copy(),
            group_end=edges[1:].copy(),
            order=np.array([member for group in groups for member in group], dtype=np.int64),
            run_start=run_start,
            run_part=parts[place],
            run_time=floor.time[parts[place], machine],
            ready=np.zeros(len(parts)),
        )

    def orders(self, order: Ints) -> Orders:
        """What `order`, or a copy of it from another moment, stands for."""
        groups = [group.tolist() for group in np.split(order, self.group_start[1:])]
        families = self.setup.shape[2]
        return Orders(groups[:families], groups[families:])

    def movable_groups(self) -> Ints:
        return np.flatnonzero(self.group_end - self.group_start > 1)


def random_orders(floor: Floor, rng: np.random.Generator) -> Orders:
    def shuffled(groups: list[list[int]]) -> list[list[int]]:
        return [rng.permutation(group).tolist() for group in groups]

    return Orders(shuffled(floor.parts_of), shuffled(floor.families_in))


@kernel_step
def later(a: float, b: float) -> float:
    """One instruction, where numba's `max` takes several to look for NaN."""
    return a if a > b else b


@kernel_step
def refresh_runs(layout: Layout, group: int) -> None:
    """After a change in `group`. A cell's order is not in the runs."""
    if group >= layout.setup.shape[2]:
        return
    for m in range(len(layout.time)):
        slot = layout.run_start[m, group]
        if slot < layout.run_start[m, group + 1]:
            for place in range(layout.group_start[group], layout.group_end[group]):
                part = layout.order[place]
                if layout.time[m, part] != SKIPS:
                    layout.run_part[slot], layout.run_time[slot] = part, layout.time[m, part]
                    slot += 1


@kernel_step
def finish_times(layout: Layout, limit: float) -> float:
    """The makespan, or any time above `limit` as soon as it is known to pass that."""
    for part in range(len(layout.ready)):
        layout.ready[part] = 0.0
    makespan = 0.0
    for m in range(len(layout.time)):
        makespan = later(makespan, time_machine(layout, m, layout.ready))
        if makespan > limit:
            break
    return makespan


@kernel_step
def time_machine(layout: Layout, m: int, ready: Floats) -> float:
    """Take the parts through a machine, from when each is `ready`. Returns the machine's end."""
    free, before, group = 0.0, FIRST, layout.cell_group[m]
    for place in range(layout.group_start[group], layout.group_end[group]):
        f = layout.order[place]
        first, last = layout.run_start[m, f], layout.run_start[m, f + 1]
        if first < last:
            free, before = free + layout.setup[m, before, f], f
            # Unsigned indices spare numba its test for negative ones.
            for slot in range(np.uint64(first), np.uint64(last)):
                visitor = np.uint64(layout.run_part[slot])
                ready[visitor] = free = later(free, ready[visitor]) + layout.run_time[slot]
    return free


@kernel_step
def shift(order: Ints, source: int, target: int) -> None:
    """Move one entry, and close the gap."""
    moved = order[source]
    for place in range(source, target):
        order[place] = order[place + 1]
    for place in range(source, target, -1):
        order[place] = order[place - 1]
    order[target] = moved

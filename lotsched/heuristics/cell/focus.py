"""Moves inside one cell, priced without timing the rest of the floor.

If the cell's machines stand together in the flow, all that it knows of the others is when each
part arrives and how long it has to go. Taillard's heads and tails then work for whole families:
a family is taken out, gets a new place by Boltzmann weight, and has its parts moved there.
"""

from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Bools, Floats, Ints
from lotsched.core.compiled import kernel, kernel_step
from lotsched.core.copying import copy_into
from lotsched.heuristics.cell.annealing import PART_COOLNESS
from lotsched.heuristics.cell.layout import (
    SKIPS,
    Layout,
    finish_times,
    later,
    refresh_runs,
    shift,
    time_machine,
)
from lotsched.heuristics.drawing import Rng, allowed_rise, below, draw_by_weight
from lotsched.problems.cell.floor import FIRST, Floor

MOVES_PER_PART = 2


class Side(NamedTuple):
    """What the first k, or the last k, of the cell's families do to its machines."""

    span: Floats  # [k, machine]: until it is done with them, or from its start on them to the end
    family: Ints  # [k, machine]: the one nearest to the middle, or FIRST
    longest: Floats  # [k]: of the paths that never reach the other families


class Focus(NamedTuple):
    """One cell. Its machines are numbered from 0, and so are the places in its order."""

    group: int
    first_machine: int
    time: Floats  # [part, machine]
    setup: Floats  # [machine, family before or FIRST, family]
    uses: Bools  # [family, machine]
    is_visitor: Bools  # [part]
    arrival: Floats  # [part]
    to_go: Floats  # [part]
    heads: Side
    tails: Side
    makespans: Floats  # [place]; scratch

    @classmethod
    def on(cls, floor: Floor, c: int) -> "Focus | None":
        machines = np.flatnonzero(floor.cell == c)
        if not floor.families_in[c] or machines[-1] - machines[0] >= len(machines):
            return None
        # A row for each place; the heads use one more as scratch.
        shape = len(floor.families_in[c]) + 1, len(machines)
        heads, tails = (
            Side(np.zeros(shape), np.full(shape, FIRST), np.zeros(shape[0])) for _ in range(2)
        )
        visits = floor.visits[:, machines]
        return cls(
            group=len(floor.parts_of) + c,
            first_machine=int(machines[0]),
            time=np.ascontiguousarray(np.where(visits, floor.time[:, machines], SKIPS)),
            setup=floor.setup[machines[0] : machines[-1] + 1],
            uses=np.ascontiguousarray(floor.uses[:, machines]),
            is_visitor=np.asarray(visits.any(axis=1)),
            arrival=np.zeros(len(visits)),
            to_go=np.zeros(len(visits)),
            heads=heads,
            tails=tails,
            makespans=np.zeros(shape[0]),
        )


@kernel
def anneal_cell(
    layout: Layout,
    focus: Focus,
    visits: int,
    temperature: float,
    best_order: Ints,
    best: float,
    rng: Rng,
) -> float:
    """Visit so many families. Returns the best makespan so far; its order is in `best_order`."""
    _look_around(layout, focus)
    first, last = layout.group_start[focus.group], layout.group_end[focus.group] - 1
    rest, lowest = last - first, best
    known_heads = known_tails = 0
    source = below(rng, rest + 1)
    for _ in range(visits):
        source = (source + 1) % (rest + 1)
        family = layout.order[first + source]
        shift(layout.order, first + source, last)
        for k in range(min(known_heads, source), rest):
            _run_forward(layout, focus, layout.order[first + k], k, k + 1)
        for k in range(min(known_tails, rest - source), rest):
            _run_backward(layout, focus, layout.order[last - 1 - k], k)
        for place in range(rest + 1):
            focus.makespans[place] = _longest_path(layout, focus, family, place)
        target = draw_by_weight(rng, focus.makespans, rest + 1, temperature)
        shift(layout.order, last, first + target)
        known_heads, known_tails = target, rest - target
        longest = _move_parts(layout, focus, family, target, PART_COOLNESS * temperature, rng)
        if longest < lowest:
            # Only the whole floor knows the paths that pass this cell by.
            lowest, makespan = longest, finish_times(layout, best)
            if makespan < best:
                best = makespan
                copy_into(best_order, layout.order)
    return best


@kernel_step
def _look_around(layout: Layout, focus: Focus) -> None:
    for part in range(len(focus.arrival)):
        focus.arrival[part] = focus.to_go[part] = 0.0
    for m in range(focus.first_machine):
        time_machine(layout, m, focus.arrival)
    for m in range(len(layout.time) - 1, focus.first_machine + len(focus.setup) - 1, -1):
        tail, after, group = 0.0, FIRST, layout.cell_group[m]
        for place in range(layout.group_end[group] - 1, layout.group_start[group] - 1, -1):
            f = layout.order[place]
            if layout.run_start[m, f] < layout.run_start[m, f + 1]:
                tail, after = tail + (0.0 if after == FIRST else layout.setup[m, f, after]), f
            for slot in range(layout.run_start[m, f + 1] - 1, layout.run_start[m, f] - 1, -1):
                part = layout.run_part[slot]
                focus.to_go[part] = tail = later(tail, focus.to_go[part]) + layout.run_time[slot]


@kernel_step
def _run_forward(layout: Layout, focus: Focus, f: int, k: int, into: int) -> None:
    """Row `into` of the heads becomes row k with family f after it."""
    heads = focus.heads
    free, longest = heads.span[into], heads.longest[k]
    for m in range(len(free)):
        before, is_used = heads.family[k, m], focus.uses[f, m]
        free[m] = heads.span[k, m] + (focus.setup[m, before, f] if is_used else 0.0)
        heads.family[into, m] = f if is_used else before
    for place in range(layout.group_start[f], layout.group_end[f]):
        part = layout.order[place]
        if focus.is_visitor[part]:
            time, end = focus.time[part], focus.arrival[part]
            for m in range(len(free)):
                if time[m] != SKIPS:
                    free[m] = end = later(end, free[m]) + time[m]
            longest = later(longest, end + focus.to_go[part])
    heads.longest[into] = longest


@kernel_step
def _run_backward(layout: Layout, focus: Focus, f: int, k: int) -> None:
    """Row k + 1 of the tails becomes row k with family f before it."""
    tails = focus.tails
    behind, longest = tails.span[k + 1], tails.longest[k]
    for m in range(len(behind)):
        after, is_used = tails.family[k, m], focus.uses[f, m]
        setup = focus.setup[m, f, after] if is_used and after != FIRST else 0.0
        behind[m] = tails.span[k, m] + setup
        tails.family[k + 1, m] = f if is_used else after
    for place in range(layout.group_end[f] - 1, layout.group_start[f] - 1, -1):
        part = layout.order[place]
        if focus.is_visitor[part]:
            time, tail = focus.time[part], focus.to_go[part]
            for m in range(len(behind) - 1, -1, -1):
                if time[m] != SKIPS:
                    behind[m] = tail = later(tail, behind[m]) + time[m]
            longest = later(longest, focus.arrival[part] + tail)
    tails.longest[k + 1] = longest


@kernel_step
def _longest_path(layout: Layout, focus: Focus, f: int, place: int) -> float:
    """Through the cell, with family f at `place` among the others."""
    heads, tails, scratch = focus.heads, focus.tails, len(focus.makespans) - 1
    _run_forward(layout, focus, f, place, scratch)
    k = scratch - 1 - place
    longest = later(heads.longest[scratch], tails.longest[k])
    for m in range(len(focus.setup)):
        if tails.family[k, m] != FIRST:
            setup = focus.setup[m, heads.family[scratch, m], tails.family[k, m]]
            longest = later(longest, heads.span[scratch, m] + setup + tails.span[k, m])
    return longest


@kernel_step
def _move_parts(
    layout: Layout, focus: Focus, f: int, place: int, temperature: float, rng: Rng
) -> float:
    """Returns the longest path through the cell."""
    first, size = layout.group_start[f], layout.group_end[f] - layout.group_start[f]
    current: float = focus.makespans[place]
    for _ in range(MOVES_PER_PART * (size - 1)):
        source, target = first + below(rng, size), first + below(rng, size - 1)
        target += target >= source
        if focus.is_visitor[layout.order[source]] and not _reorders_others(
            layout, focus, source, target
        ):
            shift(layout.order, source, target)
            longest = _longest_path(layout, focus, f, place)
            if longest <= current + allowed_rise(rng, temperature):
                current = longest
            else:
                shift(layout.order, target, source)
    refresh_runs(layout, f)
    return current


@kernel_step
def _reorders_others(layout: Layout, focus: Focus, source: int, target: int) -> bool:
    """Whether the part would pass one that it meets on a machine of another cell."""
    part = layout.order[source]
    for m in range(len(layout.time)):
        if layout.cell_group[m] != focus.group and layout.time[m, part] != SKIPS:
            for place in range(min(source, target), max(source, target) + 1):
                if place != source and layout.time[m, layout.order[place]] != SKIPS:
                    return True
    return False

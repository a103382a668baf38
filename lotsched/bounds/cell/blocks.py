"""One cell in ticks, with each family as a block: the least times through it, by Johnson's rule.

The stations are the cell's machines, between a source and a sink that take no time. What a part
does outside the cell is a lag between two stations.
"""

from typing import NamedTuple

import numpy as np

from lotsched.bounds.cell.loads import Margins
from lotsched.bounds.cell.ticks import NEVER
from lotsched.core.arrays import Bools, Ints
from lotsched.core.compiled import kernel, kernel_step
from lotsched.problems.cell.floor import FIRST, Floor

SINK = -1  # as a station
NO_LINK = -NEVER  # as the time between two stations that no part of the family connects


class Blocks(NamedTuple):
    """Families are numbered within the cell, and parts family by family."""

    first_part: Ints  # [family and one more]
    visits: Bools  # [part, station]
    start: Ints  # [part, station]: the earliest, if it never waits after reaching the cell
    end: Ints  # [part, station]
    johnson: Ints  # [station, later station, slot]: each family's parts, in his order
    setup: Ints  # [family before or FIRST, family, station]
    uses: Bools  # [family, station]
    through: Ints  # [family, station, later station]: from its start on one to its end on the other

    @classmethod
    def of(cls, floor: Floor, margins: Margins, cell: int) -> "Blocks":
        machines, families = np.flatnonzero(floor.cell == cell), floor.families_in[cell]
        groups = parts_in(floor, cell)
        parts, first_part = np.concatenate(groups), np.cumsum([0, *map(len, groups)])
        visits = floor.visits[np.ix_(parts, machines)]
        own_end = floor.time[parts].cumsum(axis=1)
        own_start = own_end - floor.time[parts]
        rows = np.arange(len(parts))
        entry, leaving = machines[visits.argmax(1)], machines[::-1][visits[:, ::-1].argmax(1)]
        late = (margins.head[parts] - own_start)[rows, entry]
        finish = (margins.tail[parts] + own_end)[rows, leaving]
        start, end = (
            np.column_stack([-late, own[:, machines], finish]) + late[:, None]
            for own in (own_start, own_end)
        )
        visits = np.pad(visits, ((0, 0), (1, 1)), constant_values=True)
        setup = floor.setup[np.ix_(machines.tolist(), [*families, FIRST], families)].transpose(
            1, 2, 0
        )
        start, end, stations = start.astype(np.int64), end.astype(np.int64), len(machines) + 2
        blocks = cls(
            first_part,
            np.ascontiguousarray(visits),
            np.ascontiguousarray(start),
            np.ascontiguousarray(end),
            _johnson_orders(start, end, np.repeat(families, np.diff(first_part))),
            np.ascontiguousarray(np.pad(setup, ((0, 0), (0, 0), (1, 1))), dtype=np.int64),
            np.ascontiguousarray(np.logical_or.reduceat(visits, first_part[:-1])),
            np.full((len(families), stations, stations), NO_LINK),
        )
        _fill_blocks(blocks, np.ones(len(parts), dtype=np.bool_))
        return blocks

    @property
    def work(self) -> Ints:
        """[family, station]"""
        return self.through.diagonal(0, 1, 2)

    def linked_families(self) -> list[int]:
        """Those that connect each of the cell's machines with each later one."""
        is_linked = (np.triu(self.through) >= 0).all(axis=(1, 2)) & np.all(self.uses, axis=1)
        families: list[int] = np.flatnonzero(is_linked).tolist()
        return families

    def in_order(self, parts: Ints) -> Ints:
        """As `through`, but the true times for this order of each family's parts."""
        through = np.full_like(self.through, NO_LINK)
        through[:, range(through.shape[1]), range(through.shape[1])] = 0
        _pass_parts(self, parts, through)
        return through

    def setups_without(self, kept: list[int]) -> Ints:
        """Among `kept`. Others may come in between, so a detour over them counts if shorter."""
        setup = self.setup.copy()
        _allow_detours(self, np.setdiff1d(np.arange(len(self.uses)), kept).astype(np.int64), setup)
        among: Ints = setup[np.ix_([*kept, FIRST], kept)] * self.uses[kept]
        return np.ascontiguousarray(among)


def parts_in(floor: Floor, cell: int) -> list[list[int]]:
    """By family of the cell."""
    is_inside = floor.visits @ (floor.cell == cell)
    return [[p for p in floor.parts_of[f] if is_inside[p]] for f in floor.families_in[cell]]


def _johnson_orders(start: Ints, end: Ints, family: Ints) -> Ints:
    """With lags, after Mitten: by rising start lag those that grow longer, then the others."""
    start_lag, end_lag = (each.T[None] - each.T[:, None] for each in (start, end))
    shrinks = start_lag > end_lag
    keys = np.where(shrinks, -end_lag, start_lag), shrinks, np.broadcast_to(family, shrinks.shape)
    return np.ascontiguousarray(np.lexsort(keys))


@kernel
def _fill_blocks(blocks: Blocks, is_free: Bools) -> None:
    for family in range(len(blocks.through)):
        fill_block(blocks, family, is_free, blocks.through[family])


@kernel
def _allow_detours(blocks: Blocks, dropped: Ints, setup: Ints) -> None:
    """By Floyd and Warshall's recursion, on each station."""
    families, stations = blocks.uses.shape
    for via in dropped:
        for station in range(stations):
            for before in range(FIRST, families if blocks.uses[via, station] else FIRST):
                if before == FIRST or blocks.uses[before, station]:
                    done = setup[before, via, station] + blocks.through[via, station, station]
                    for family in range(families):
                        detour = done + setup[via, family, station]
                        setup[before, family, station] = min(setup[before, family, station], detour)


@kernel
def _pass_parts(blocks: Blocks, parts: Ints, through: Ints) -> None:
    for family in range(len(through)):
        for times in through[family]:
            for part in parts[blocks.first_part[family] : blocks.first_part[family + 1]]:
                pass_part(blocks, part, times)


@kernel_step
def fill_block(blocks: Blocks, family: int, is_free: Bools, through: Ints) -> None:
    """The least times through the family's free parts."""
    first, last = blocks.first_part[family], blocks.first_part[family + 1]
    for a in range(len(through)):
        through[a, a] = 0
        for part in range(first, last):
            through[a, a] += is_free[part] * (blocks.end[part, a] - blocks.start[part, a])
        for b in range(a + 1, len(through)):
            end_a, end_b = 0, NO_LINK
            for part in blocks.johnson[a, b, first:last]:
                if is_free[part] and blocks.visits[part, a] and blocks.visits[part, b]:
                    start, end = blocks.start[part], blocks.end[part]
                    end_b = max(end_b + end[b] - start[b], end_a + end[b] - start[a])
                    end_a += end[a] - start[a]
            through[a, b] = end_b


@kernel_step
def pass_block(through: Ints, times: Ints) -> None:
    """From when each station may start on the block, to when it is done."""
    for b in range(len(times) - 1, -1, -1):
        end = times[b] + through[b, b]
        for a in range(b):
            end = max(end, times[a] + through[a, b])
        times[b] = end


@kernel_step
def pass_block_backwards(through: Ints, times: Ints) -> None:
    """From how long each station has to go after the block, to how long before it."""
    for a in range(len(times)):
        length = times[a] + through[a, a]
        for b in range(a + 1, len(times)):
            length = max(length, times[b] + through[a, b])
        times[a] = length


@kernel_step
def pass_part(blocks: Blocks, part: int, times: Ints) -> None:
    delay = NO_LINK
    for station in range(len(times)):
        if blocks.visits[part, station]:
            delay = max(delay, times[station] - blocks.start[part, station])
            times[station] = delay + blocks.end[part, station]


@kernel_step
def pass_part_backwards(blocks: Blocks, part: int, times: Ints) -> None:
    finish = NO_LINK
    for station in range(len(times) - 1, -1, -1):
        if blocks.visits[part, station]:
            finish = max(finish, times[station] + blocks.end[part, station])
            times[station] = finish - blocks.start[part, station]

"""One cell on its own, with deadlines and releases for the parts that it shares with others."""

from collections.abc import Generator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lotsched.bounds.cell.blocks import Blocks, parts_in, pass_part, pass_part_backwards
from lotsched.bounds.cell.cell_prover import Cell, CellProver
from lotsched.bounds.cell.loads import Margins
from lotsched.bounds.cell.tree import OPEN, REFUTED
from lotsched.core.arrays import Ints
from lotsched.core.compiled import kernel
from lotsched.core.copying import copy_into
from lotsched.problems.cell.floor import FIRST

PART_NODES = 60  # after which an order of families is taken to fit
NODES_AT_A_TIME = 1_000


class Window(NamedTuple):
    """A part leaves its last machine in the cell by `time`, or enters its first from then on."""

    part: int
    machine: int
    time: int
    is_deadline: bool


@dataclass(frozen=True)
class Passage:
    """Of orders that seem to fit. By part and machine; 0 outside the cell."""

    earliest_end: Ints
    latest_start: Ints


@dataclass(frozen=True)
class Refusal:
    windows: frozenset[Window]  # no orders keep all of these


class OutOfRoomError(Exception):
    """The cell has more families that matter than a table can hold."""


class Trials:
    """For one limit. A generator yields OPEN whenever it can pause."""

    def __init__(self, cell: Cell, margins: Margins, limit: int) -> None:
        self._cell, self._margins, self._limit = cell, margins, limit
        self._parts = np.concatenate(parts_in(cell.floor, cell.number))
        self._machines = np.flatnonzero(cell.floor.cell == cell.number)
        self._answers: dict[frozenset[Window], Passage | Refusal] = {}
        self._refusals: list[Refusal] = []

    def answer(self, windows: frozenset[Window]) -> Generator[int, None, Passage | Refusal]:
        """A refusal names no window that it can do without."""
        answer = yield from self._try(windows)
        if isinstance(answer, Refusal) and answer not in self._refusals:
            for window in sorted(answer.windows):
                if window in answer.windows:
                    without = yield from self._try(answer.windows - {window})
                    answer = without if isinstance(without, Refusal) else answer
            self._refusals.append(answer)
        return answer

    def _try(self, windows: frozenset[Window]) -> Generator[int, None, Passage | Refusal]:
        for refusal in self._refusals:
            if refusal.windows <= windows:
                return refusal
        if windows not in self._answers:
            self._answers[windows] = yield from self._search(windows)
        return self._answers[windows]

    def _search(self, windows: frozenset[Window]) -> Generator[int, None, Passage | Refusal]:
        floor, number = self._cell.floor, self._cell.number
        blocks = Blocks.of(floor, self._narrowed(windows), number)
        np.maximum(blocks.through, self._cell.blocks.through, out=blocks.through)
        family_of = {w: floor.families_in[number].index(floor.family[w.part]) for w in windows}
        prover = CellProver(
            replace(self._cell, blocks=blocks), PART_NODES, sorted(family_of.values())
        )
        while True:
            search = prover.share(self._limit, 0, 1)
            while (answer := search.advance(NODES_AT_A_TIME)) == OPEN:
                yield OPEN
            yield OPEN
            if answer == REFUTED:
                return Refusal(windows)
            if not search.finding().can_go_on:
                if prover.orders is None:
                    raise OutOfRoomError
                return self._passage(blocks, *prover.orders)

    def _narrowed(self, windows: frozenset[Window]) -> Margins:
        head, tail = self._margins.head.copy(), self._margins.tail.copy()
        for part, machine, time, is_deadline in windows:
            margin, least = (tail, self._limit - time) if is_deadline else (head, time)
            margin[part, machine] = max(margin[part, machine], least)
        return Margins(head, tail)

    def _passage(self, blocks: Blocks, families: list[int], parts: Ints) -> Passage:
        ends, lengths = np.zeros((2, *blocks.start.shape), dtype=np.int64)
        scratch = np.zeros((3, ends.shape[1]), dtype=np.int64)
        time_parts(blocks, np.array(families), parts, ends, lengths, scratch)
        passage = Passage(*np.zeros((2, *self._cell.floor.time.shape), dtype=np.int64))
        inside = np.ix_(self._parts, self._machines)
        passage.earliest_end[inside] = ends[:, 1:-1]
        passage.latest_start[inside] = self._limit - lengths[:, 1:-1]
        return passage


@kernel
def time_parts(
    blocks: Blocks, families: Ints, parts: Ints, ends: Ints, lengths: Ints, scratch: Ints
) -> None:
    """When each part ends on each station, and how long it is from its start there to the end."""
    times, behind, neighbour = scratch[0], scratch[1], scratch[2]
    for station in range(len(times)):
        neighbour[station] = FIRST
    for family in families:
        for station in range(len(times)):
            if blocks.uses[family, station]:
                times[station] += blocks.setup[neighbour[station], family, station]
                neighbour[station] = family
        for part in parts[blocks.first_part[family] : blocks.first_part[family + 1]]:
            pass_part(blocks, part, times)
            copy_into(ends[part], times)
    for family in families[::-1]:
        for station in range(len(times)):
            if blocks.uses[family, station]:  # the last one meets itself, which takes no setup
                behind[station] += blocks.setup[family, neighbour[station], station]
                neighbour[station] = family
        for part in parts[blocks.first_part[family] : blocks.first_part[family + 1]][::-1]:
            pass_part_backwards(blocks, part, behind)
            copy_into(lengths[part], behind)

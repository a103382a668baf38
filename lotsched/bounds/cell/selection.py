"""The families of a cell that the block search orders, with a table of what each set needs."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lotsched.bounds.cell.blocks import SINK, Blocks, pass_block_backwards
from lotsched.bounds.cell.ticks import BITS
from lotsched.core.arrays import Bools, Ints
from lotsched.core.compiled import kernel, kernel_step

ENTRIES_AT_A_TIME = 2_000_000  # between two looks at the clock
HEAVY = 0.3  # of the most work that a family has
MOST_AT_FIRST = 12


class Selection(NamedTuple):
    """The families are numbered anew, as members. A set of them has a bit for each."""

    families: Ints  # [member]
    setup: Ints  # [member before or FIRST, member, station]
    uses: Bools  # [member, station]
    meet: Bools  # [member, member]: on some machine
    # The least time from a station's end until the plan's, if the set is still to come.
    rests: NDArray[np.int32]  # [set, member that was last there or FIRST, station]

    @classmethod
    def of(
        cls, blocks: Blocks, families: list[int], should_stop: Callable[[], bool]
    ) -> "Selection":
        """If it has to stop, the rest of the table stays 0, which is a bound too."""
        uses = blocks.uses[families]
        selection = cls(
            np.array(families),
            blocks.setups_without(families),
            uses,
            uses[:, 1:SINK] @ uses[:, 1:SINK].T,
            np.zeros(_table_shape(blocks, len(families)), dtype=np.int32),
        )
        sets, lengths = len(selection.rests), np.zeros(uses.shape[1], dtype=np.int64)
        step = 1 + ENTRIES_AT_A_TIME // selection.rests[0].size
        for first in range(1, sets, step):
            if not should_stop():
                _fill_rests(blocks, selection, first, min(sets, first + step), lengths)
        return selection


def table_entries(blocks: Blocks, members: int) -> int:
    return math.prod(_table_shape(blocks, members))


def _table_shape(blocks: Blocks, members: int) -> tuple[int, int, int]:
    return 2**members, members + 1, blocks.uses.shape[1]


def heavy_families(blocks: Blocks) -> list[int]:
    work = blocks.work.sum(axis=1)
    heaviest = np.argsort(-work, kind="stable")[:MOST_AT_FIRST]
    families: list[int] = heaviest[work[heaviest] >= HEAVY * work.max()].tolist()
    return families


@kernel
def _fill_rests(blocks: Blocks, selection: Selection, start: int, stop: int, lengths: Ints) -> None:
    """By Held and Karp's recursion, where each station may have the order that suits it best."""
    rests = selection.rests
    for members in range(start, stop):
        for before in range(rests.shape[1]):
            for station in range(len(lengths)):
                rests[members, before, station] = 2 << BITS
        for first in range(len(selection.families)):
            if members >> first & 1:
                _try_first(blocks, selection, members, first, lengths)


@kernel_step
def _try_first(
    blocks: Blocks, selection: Selection, members: int, first: int, lengths: Ints
) -> None:
    rests, after = selection.rests[members], selection.rests[members ^ 1 << first]
    for station in range(len(lengths)):
        lengths[station] = after[first, station]
    pass_block_backwards(blocks.through[selection.families[first]], lengths)
    for before in range(len(rests)):
        if not members >> before & 1:
            for station in range(len(lengths)):
                own = selection.setup[before, first, station] + lengths[station]
                rest = own if selection.uses[first, station] else after[before, station]
                rests[before, station] = min(rests[before, station], rest)

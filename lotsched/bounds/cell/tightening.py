"""The true least times through a small family. Johnson's rule sees only two stations at once."""

from typing import NamedTuple

import numpy as np

from lotsched.bounds.cell.blocks import NO_LINK, Blocks, pass_part, pass_part_backwards
from lotsched.bounds.cell.ticks import NEVER
from lotsched.core.arrays import Ints
from lotsched.core.compiled import kernel, kernel_step
from lotsched.core.copying import copy_into

SIZES = range(2, 13)  # of the families; the table doubles with each part
MOST_ENTRIES = 2_000_000
MOST_NODES = 100_000  # for a pair of stations


class _Scratch(NamedTuple):
    ends: Ints  # [set of parts, station]: each the least of any order, so not all of one order
    lengths: Ints  # [parts left, station]: of the parts behind them
    left: Ints  # [parts left]: their set
    tried: Ints  # [parts left]


def tighten(blocks: Blocks, family: int) -> None:
    size, stations = int(np.diff(blocks.first_part)[family]), blocks.uses.shape[1]
    if size in SIZES and 2**size * stations**2 <= MOST_ENTRIES:
        shapes = (2**size, stations), (size + 1, stations), size + 1, size + 1
        scratch = _Scratch(*(np.zeros(shape, dtype=np.int64) for shape in shapes))
        _tighten(blocks, family, scratch)


@kernel
def _tighten(blocks: Blocks, family: int, scratch: _Scratch) -> None:
    first, through = blocks.first_part[family], blocks.through[family]
    for a in range(len(through)):
        _fill_ends(blocks, first, a, scratch)
        for b in range(a + 1, len(through)):
            known = max(through[a, b], scratch.ends[-1, b])
            if known >= 0:
                through[a, b] = _least_time(blocks, first, b, known, scratch)


@kernel_step
def _fill_ends(blocks: Blocks, first: int, a: int, scratch: _Scratch) -> None:
    """Counted from the start on station `a`."""
    ends, times = scratch.ends, scratch.lengths[0]
    for b in range(len(times)):
        ends[0, b] = 0 if a == b else NO_LINK
    for parts in range(1, len(ends)):
        for b in range(len(times)):
            ends[parts, b] = NEVER
        for last in range(len(scratch.left) - 1):
            if parts >> last & 1:
                copy_into(times, ends[parts ^ 1 << last])
                pass_part(blocks, first + last, times)
                for b in range(len(times)):
                    ends[parts, b] = min(ends[parts, b], times[b])


@kernel_step
def _least_time(blocks: Blocks, first: int, b: int, known: int, scratch: _Scratch) -> int:
    """Build orders from the back. If that takes too long, the answer is what was `known`."""
    ends, lengths, left, tried = scratch
    size = count = len(left) - 1
    for station in range(lengths.shape[1]):
        lengths[size, station] = 0 if station == b else NO_LINK
    left[size], tried[size], best = len(ends) - 1, 0, NEVER
    for _ in range(MOST_NODES):
        while count <= size and tried[count] == size:
            count += 1
        if count > size or best <= known:
            return max(best, known)
        part = tried[count]
        tried[count] += 1
        if left[count] >> part & 1:
            others, bound = left[count] ^ 1 << part, NO_LINK
            copy_into(lengths[count - 1], lengths[count])
            pass_part_backwards(blocks, first + part, lengths[count - 1])
            for station in range(b + 1):
                bound = max(bound, ends[others, station] + lengths[count - 1, station])
            if bound < best and count == 1:
                best = bound
            elif bound < best:
                count -= 1
                left[count], tried[count] = others, 0
    return known

"""With the order of families fixed: branching on the first or last free part of some family."""

from typing import NamedTuple

import numpy as np

from lotsched.bounds.cell.blocks import (
    NO_LINK,
    SINK,
    Blocks,
    fill_block,
    pass_block,
    pass_block_backwards,
    pass_part,
    pass_part_backwards,
)
from lotsched.bounds.cell.shop import BACK, FRONT
from lotsched.bounds.cell.tree import Tree, add_child
from lotsched.core.arrays import Bools, Ints
from lotsched.core.compiled import kernel, kernel_step
from lotsched.core.copying import copy_into

ALL = -1  # as the part that a block lacks: none
STEEPNESS = 4  # a subtree is taken to grow with this power of its slack


class PartNodes(NamedTuple):
    """A member's free parts lie in a stretch of `order`, between those that are placed.

    Each change makes a new version of its blocks: one without each free part, and one of all.
    """

    families: Ints  # [member]
    order: Ints  # [depth, slot]
    free: Ints  # [depth, member, first slot or the one past the last]
    version: Ints  # [depth, member]
    through: Ints  # [version, free part or ALL, station, later station]
    chosen: Ints  # [depth, member or side]: where the node's children grow
    edges: Ints  # [side, member, station]: the times before its free parts, and after them
    slack: Ints  # [member, side, free part]
    times: Ints  # [station]; scratch
    is_free: Bools  # [part]; scratch

    @classmethod
    def root(cls, blocks: Blocks, families: Ints) -> "PartNodes":
        free = np.column_stack([blocks.first_part[families], blocks.first_part[families + 1]])
        sizes, (parts, stations) = np.diff(free), blocks.visits.shape
        members, depths, largest = len(families), sizes.sum(), sizes.max(initial=0)
        nodes = cls(
            families,
            order=np.tile(np.arange(parts), (depths, 1)),
            free=np.tile(free, (depths, 1, 1)),
            version=np.tile(np.arange(members), (depths, 1)),
            through=np.full((depths, largest + 1, stations, stations), NO_LINK),
            chosen=np.zeros((depths, 2), dtype=np.int64),
            edges=np.zeros((2, members, stations), dtype=np.int64),
            slack=np.zeros((members, 2, largest), dtype=np.int64),
            times=np.zeros(stations, dtype=np.int64),
            is_free=np.zeros(parts, dtype=np.bool_),
        )
        _fill_first_versions(blocks, nodes)
        return nodes


@kernel
def _fill_first_versions(blocks: Blocks, nodes: PartNodes) -> None:
    for member in range(len(nodes.families)):
        _fill_version(blocks, nodes, 0, member)


@kernel_step
def _fill_version(blocks: Blocks, nodes: PartNodes, depth: int, member: int) -> None:
    family, through = nodes.families[member], nodes.through[nodes.version[depth, member]]
    free = nodes.order[depth, nodes.free[depth, member, 0] : nodes.free[depth, member, 1]]
    for part in free:
        nodes.is_free[part] = True
    fill_block(blocks, family, nodes.is_free, through[ALL])
    for k in range(len(free)):
        nodes.is_free[free[k]] = False
        fill_block(blocks, family, nodes.is_free, through[k])
        nodes.is_free[free[k]] = True
    for part in free:
        nodes.is_free[part] = False


@kernel_step
def branch_on_parts(
    blocks: Blocks,
    members: Ints,
    setups: Ints,
    nodes: PartNodes,
    tree: Tree,
    depth: int,
    limit: int,
) -> bool:
    """Where the subtrees promise to be smallest. Says if all orders are whole and in time."""
    slack = limit - _time_forwards(blocks, members, setups, nodes, depth)
    if slack < 0:
        return False
    _time_backwards(blocks, members, setups, nodes, depth)
    least, chosen = np.inf, nodes.chosen[depth]
    for member in members:
        free = nodes.free[depth, member, 1] - nodes.free[depth, member, 0]
        for side in range(2 if free > 1 else 0):
            size = 0.0
            for k in range(free):
                own = min(slack, limit - _bound(blocks, nodes, depth, member, side, k))
                nodes.slack[member, side, k] = own
                size += (max(0, own + 1) / (slack + 1)) ** STEEPNESS
            if size == 0:
                return False
            if size < least:
                least, chosen[0], chosen[1] = size, member, side
    if least == np.inf:
        return True
    member, side = chosen[0], chosen[1]
    for k in range(nodes.free[depth, member, 1] - nodes.free[depth, member, 0]):
        if nodes.slack[member, side, k] >= 0:
            add_child(tree, k, nodes.slack[member, side, k])
    return False


@kernel_step
def _time_forwards(
    blocks: Blocks, members: Ints, setups: Ints, nodes: PartNodes, depth: int
) -> int:
    times, order = nodes.times, nodes.order[depth]
    for station in range(len(times)):
        times[station] = 0
    for position, member in enumerate(members):
        family, free = nodes.families[member], nodes.free[depth, member]
        for station in range(len(times)):
            times[station] += setups[position, station]
        for slot in range(blocks.first_part[family], free[0]):
            pass_part(blocks, order[slot], times)
        copy_into(nodes.edges[FRONT, member], times)
        pass_block(nodes.through[nodes.version[depth, member], ALL], times)
        for slot in range(free[1], blocks.first_part[family + 1]):
            pass_part(blocks, order[slot], times)
    return int(times[SINK])


@kernel_step
def _time_backwards(
    blocks: Blocks, members: Ints, setups: Ints, nodes: PartNodes, depth: int
) -> None:
    times, order = nodes.times, nodes.order[depth]
    for station in range(len(times)):
        times[station] = 0
    for position in range(len(members) - 1, -1, -1):
        member = members[position]
        family, free = nodes.families[member], nodes.free[depth, member]
        for slot in range(blocks.first_part[family + 1] - 1, free[1] - 1, -1):
            pass_part_backwards(blocks, order[slot], times)
        copy_into(nodes.edges[BACK, member], times)
        pass_block_backwards(nodes.through[nodes.version[depth, member], ALL], times)
        for slot in range(free[0] - 1, blocks.first_part[family] - 1, -1):
            pass_part_backwards(blocks, order[slot], times)
        for station in range(len(times)):
            times[station] += setups[position, station]


@kernel_step
def _bound(blocks: Blocks, nodes: PartNodes, depth: int, member: int, side: int, k: int) -> int:
    """If the member's free part number `k` comes next on that side."""
    part, times = nodes.order[depth, nodes.free[depth, member, 0] + k], nodes.times
    others = nodes.through[nodes.version[depth, member], k]
    copy_into(times, nodes.edges[side, member])
    if side == FRONT:
        pass_part(blocks, part, times)
        return _longest(times, others, nodes.edges[BACK, member])
    pass_part_backwards(blocks, part, times)
    return _longest(nodes.edges[FRONT, member], others, times)


@kernel_step
def _longest(before: Ints, through: Ints, after: Ints) -> int:
    longest = 0
    for a in range(len(before)):
        for b in range(a, len(before)):
            longest = max(longest, before[a] + through[a, b] + after[b])
    return longest


@kernel_step
def place_part(blocks: Blocks, nodes: PartNodes, depth: int, k: int) -> None:
    """Make the node at `depth` from its parent."""
    member, side = nodes.chosen[depth - 1, 0], nodes.chosen[depth - 1, 1]
    order, free = nodes.order[depth], nodes.free[depth, member]
    copy_into(order, nodes.order[depth - 1])
    copy_into(nodes.version[depth], nodes.version[depth - 1])
    for each in range(len(nodes.families)):
        copy_into(nodes.free[depth, each], nodes.free[depth - 1, each])
    source, target = free[0] + k, free[0] if side == FRONT else free[1] - 1
    order[source], order[target] = order[target], order[source]
    free[side] += 1 if side == FRONT else -1
    nodes.version[depth, member] = len(nodes.families) + depth - 1
    _fill_version(blocks, nodes, depth, member)

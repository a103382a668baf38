"""Can a cell end by a limit? A search over its order of families, and then over those of parts."""

from typing import NamedTuple

import numpy as np

from lotsched.bounds.cell.blocks import Blocks, pass_block
from lotsched.bounds.cell.part_orders import (
    PartNodes,
    branch_on_parts,
    place_part,
)
from lotsched.bounds.cell.selection import Selection
from lotsched.bounds.cell.tree import (
    DEPTH,
    FOUND,
    NO_CHILD,
    OPEN,
    REFUTED,
    Tree,
    add_child,
    clear_children,
    next_child,
)
from lotsched.core.arrays import Ints
from lotsched.core.compiled import kernel, kernel_step
from lotsched.problems.cell.floor import FIRST


class FamilyNodes(NamedTuple):
    """The partial orders on the path."""

    order: Ints  # of the members; the first `depth` are placed
    ends: Ints  # [depth, station]
    last: Ints  # [depth, station]: the member that was last there, or FIRST
    to_come: Ints  # [depth]: the set of the others
    setups: Ints  # [position, station]
    part_nodes: Ints  # one number: those opened under this order

    @classmethod
    def root(cls, selection: Selection) -> "FamilyNodes":
        members, stations = selection.uses.shape
        ends, last, setups = np.zeros((3, members + 1, stations), dtype=np.int64)
        last[0], to_come = FIRST, np.full(members + 1, (1 << members) - 1)
        return cls(np.arange(members), ends, last, to_come, setups, np.zeros(1, dtype=np.int64))


@kernel
def search_cell(
    blocks: Blocks,
    selection: Selection,
    nodes: FamilyNodes,
    parts: PartNodes,
    part_nodes: int,
    tree: Tree,
    limit: int,
    budget: int,
) -> int:
    """An order of families is an answer, if so many nodes on its parts do not refute it."""
    members = len(nodes.order)
    # The budget is to stand for a time, and a node on parts takes as long as many on families.
    part_node_cost = 1 + (parts.slack.shape[2] ** 2 + 2 * len(parts.order)) // members
    while budget > 0:
        depth = tree.counters[DEPTH]
        budget -= 1 if depth < members else part_node_cost
        clear_children(tree)
        nodes.part_nodes[0] = nodes.part_nodes[0] + 1 if depth > members else 0
        if depth < members:
            _branch_on_families(blocks, selection, nodes, tree, depth, limit)
        elif nodes.part_nodes[0] == part_nodes or branch_on_parts(
            blocks, nodes.order, nodes.setups, parts, tree, depth - members, limit
        ):
            return FOUND
        child = next_child(tree)
        if child == NO_CHILD:
            return REFUTED
        depth = tree.counters[DEPTH]
        if depth <= members:
            _place_family(blocks, selection, nodes, depth, child)
        else:
            place_part(blocks, parts, depth - members, child)
    return OPEN


@kernel_step
def _branch_on_families(
    blocks: Blocks, selection: Selection, nodes: FamilyNodes, tree: Tree, depth: int, limit: int
) -> None:
    for member in nodes.order[depth:]:
        before = nodes.order[depth - 1]
        # Neighbours that share no machine can change places, so one of their orders is enough.
        if depth == 0 or member > before or selection.meet[before, member]:
            _append(blocks, selection, nodes, depth + 1, member)
            slack = limit - _bound(selection, nodes, depth + 1)
            if slack >= 0:
                add_child(tree, member, slack)


@kernel_step
def _append(
    blocks: Blocks, selection: Selection, nodes: FamilyNodes, depth: int, member: int
) -> None:
    """Make the node at `depth` from its parent."""
    parent = depth - 1
    for station in range(nodes.ends.shape[1]):
        last = nodes.last[parent, station]
        nodes.setups[parent, station] = setup = selection.setup[last, member, station]
        nodes.ends[depth, station] = nodes.ends[parent, station] + setup
        nodes.last[depth, station] = member if selection.uses[member, station] else last
    nodes.to_come[depth] = nodes.to_come[parent] ^ 1 << member
    pass_block(blocks.through[selection.families[member]], nodes.ends[depth])


@kernel_step
def _bound(selection: Selection, nodes: FamilyNodes, depth: int) -> int:
    rests, bound = selection.rests[nodes.to_come[depth]], 0
    for station in range(nodes.ends.shape[1]):
        bound = max(bound, nodes.ends[depth, station] + rests[nodes.last[depth, station], station])
    return bound


@kernel_step
def _place_family(
    blocks: Blocks, selection: Selection, nodes: FamilyNodes, depth: int, member: int
) -> None:
    _append(blocks, selection, nodes, depth, member)
    for slot in range(depth, len(nodes.order)):
        if nodes.order[slot] == member:
            nodes.order[slot], nodes.order[depth - 1] = nodes.order[depth - 1], member

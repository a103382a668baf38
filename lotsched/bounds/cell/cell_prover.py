"""The block search, as a prover. It takes in more families as it turns out to need them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from lotsched.bounds.cell.blocks import Blocks, parts_in
from lotsched.bounds.cell.family_orders import FamilyNodes, search_cell
from lotsched.bounds.cell.misfits import Misfits
from lotsched.bounds.cell.part_orders import PartNodes
from lotsched.bounds.cell.provers import Finding, Share
from lotsched.bounds.cell.selection import Selection, heavy_families, table_entries
from lotsched.bounds.cell.ticks import NEVER
from lotsched.bounds.cell.tree import DEPTH, Tree
from lotsched.core.arrays import Ints
from lotsched.problems.cell.floor import Floor
from lotsched.problems.cell.plan import Orders

BLOCKS_ONLY, EVERY_PART_ORDER = 0, NEVER  # as the nodes for the parts under one order of families


@dataclass(frozen=True)
class Cell:
    floor: Floor
    number: int
    blocks: Blocks
    most_entries: int  # of a table
    should_stop: Callable[[], bool]


class CellProver:
    def __init__(self, cell: Cell, part_nodes: int, also: Iterable[int] = ()) -> None:
        """It begins with the heavy families, and with those of `also` that have room."""
        self._cell, self._part_nodes = cell, part_nodes
        self.argument = "the block search" + " with part orders" * bool(part_nodes)
        first = enumerate(dict.fromkeys([*heavy_families(cell.blocks), *also]), start=1)
        # Each with the limit that it was needed for. A lower limit is refuted sooner without it.
        self.families = {f: 0 for count, f in first if count == 1 or self._has_room(count)}
        self._selection: Selection | None = None
        self._misfits = Misfits(cell.blocks)
        # Once it cannot go on: of all families, and of all parts, unless it ran out of room.
        self.orders: tuple[list[int], Ints] | None = None

    def share(self, limit: int, share: int, shares: int) -> Share:
        blocks, selection = self._cell.blocks, self._selected(limit)
        nodes, families = FamilyNodes.root(selection), selection.families
        parts = PartNodes.root(blocks, families if self._part_nodes else families[:0])
        tree = Tree.of(len(families) + len(parts.order), len(blocks.visits), share, shares)

        def finding() -> Finding:
            depth = tree.counters[DEPTH] - len(families)
            part_order = parts.order[depth] if self._part_nodes else None
            return self._take_in(families[nodes.order].tolist(), part_order, limit)

        arguments = blocks, selection, nodes, parts, self._part_nodes, tree, limit
        return Share(partial(search_cell, *arguments), finding)

    def _has_room(self, families: int) -> bool:
        return table_entries(self._cell.blocks, families) <= self._cell.most_entries

    def _selected(self, limit: int) -> Selection:
        self.families = {f: since for f, since in self.families.items() if since <= limit}
        families = list(self.families)
        if self._selection is None or self._selection.families.tolist() != families:
            self._selection = None  # frees its table first
            self._selection = Selection.of(self._cell.blocks, families, self._cell.should_stop)
        return self._selection

    def _take_in(self, order: list[int], part_order: Ints | None, limit: int) -> Finding:
        blocks, self._selection = self._cell.blocks, None
        through = blocks.through if part_order is None else blocks.in_order(part_order)
        misfit, order = self._misfits.worst(through, order, limit)
        if misfit is not None and self._has_room(len(self.families) + 1):
            self.families[misfit] = limit
            return Finding(True)
        if misfit is not None or part_order is None:
            return Finding(False)
        self.orders = order, part_order
        return Finding(False, self._plan(order, part_order))

    def _plan(self, order: list[int], part_order: Ints) -> Orders | None:
        cell = self._cell
        if len(cell.floor.families_in) > 1:
            return None
        parts = np.concatenate(parts_in(cell.floor, cell.number))[part_order]
        groups = np.split(parts, cell.blocks.first_part[1:-1])
        return Orders([group.tolist() for group in groups], [order])

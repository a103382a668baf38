"""The searches, as things that are asked "can any plan end by this limit?"."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from lotsched.bounds.cell.blocks import Blocks, parts_in
from lotsched.bounds.cell.both_ends import Nodes, search_orders
from lotsched.bounds.cell.family_orders import FamilyNodes, search_cell
from lotsched.bounds.cell.mixture import Mixture
from lotsched.bounds.cell.part_orders import PartNodes
from lotsched.bounds.cell.selection import Selection, heavy_families, most_harmful, table_entries
from lotsched.bounds.cell.shop import Shop
from lotsched.bounds.cell.tree import DEPTH, Tree
from lotsched.bounds.cell.walks import Walks
from lotsched.core.arrays import Ints
from lotsched.problems.cell.floor import Floor
from lotsched.problems.cell.plan import Orders


@dataclass(frozen=True)
class Finding:
    """What follows once a search has found orders that keep its limit."""

    can_go_on: bool  # the prover has become stricter, and should be asked again
    orders: Orders | None = None  # if they are a whole plan


@dataclass(frozen=True)
class Share:
    """One core's part of a search."""

    advance: Callable[[int], int]  # by so many nodes; OPEN, REFUTED or FOUND
    finding: Callable[[], Finding]


class Prover(Protocol):
    argument: str

    def share(self, limit: int, share: int, shares: int) -> Share: ...


class LineProver:
    def __init__(self, floor: Floor, shop: Shop, mixture: Mixture | None = None) -> None:
        self._floor, self._shop, self._mixture = floor, shop, mixture or Mixture.none()
        self.argument = "the search from both ends" + " with the path mixture" * bool(mixture)

    def share(self, limit: int, share: int, shares: int) -> Share:
        jobs = len(self._shop.family)
        nodes, tree = Nodes.root(self._shop), Tree.of(jobs, jobs, share, shares)
        arguments = self._shop, self._mixture, Walks.of(jobs), nodes, tree, limit
        return Share(
            partial(search_orders, *arguments),
            lambda: Finding(False, Orders.of_line(self._floor, nodes.order())),
        )


class CellProver:
    """It begins with the heavy families, and takes in those that do not fit the orders it finds."""

    def __init__(
        self,
        floor: Floor,
        cell: int,
        blocks: Blocks,
        most_entries: int,
        should_stop: Callable[[], bool],
        *,
        orders_parts: bool,
    ) -> None:
        self._floor, self._cell, self._blocks = floor, cell, blocks
        self._most_entries, self._should_stop = most_entries, should_stop
        self._orders_parts = orders_parts
        # Each with the limit that it was needed for. A lower limit is refuted sooner without it.
        self._needed = dict.fromkeys(heavy_families(blocks), 0)
        self._selection: Selection | None = None
        self.argument = "the block search" + " with part orders" * orders_parts

    def share(self, limit: int, share: int, shares: int) -> Share:
        blocks, selection = self._blocks, self._selected(limit)
        nodes, families = FamilyNodes.root(selection), selection.families
        parts = PartNodes.root(blocks, families if self._orders_parts else families[:0])
        tree = Tree.of(len(families) + len(parts.order), len(blocks.visits), share, shares)

        def finding() -> Finding:
            depth = tree.counters[DEPTH] - len(families)
            part_order = parts.order[depth] if self._orders_parts else None
            return self._take_in(families[nodes.order].tolist(), part_order, limit)

        return Share(partial(search_cell, blocks, selection, nodes, parts, tree, limit), finding)

    def _selected(self, limit: int) -> Selection:
        self._needed = {f: since for f, since in self._needed.items() if since <= limit}
        if self._selection is None or self._selection.families.tolist() != list(self._needed):
            self._selection = None  # frees its table first
            self._selection = Selection.of(self._blocks, list(self._needed), self._should_stop)
        return self._selection

    def _take_in(self, order: list[int], part_order: Ints | None, limit: int) -> Finding:
        blocks, self._selection = self._blocks, None
        through = blocks.through if part_order is None else blocks.in_order(part_order)
        misfit, order = most_harmful(blocks, through, order, limit)
        if misfit is None:
            return Finding(False, None if part_order is None else self._plan(order, part_order))
        if table_entries(blocks, len(self._needed) + 1) > self._most_entries:
            return Finding(False)
        self._needed[misfit] = limit
        return Finding(True)

    def _plan(self, order: list[int], part_order: Ints) -> Orders | None:
        floor = self._floor
        if len(floor.families_in) > 1:
            return None
        parts = np.concatenate(parts_in(floor, self._cell))[part_order]
        groups = np.split(parts, self._blocks.first_part[1:-1])
        return Orders([group.tolist() for group in groups], [order])

"""The path of a depth-first search that can pause, and can be shared among cores."""

from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Floats, Ints
from lotsched.core.compiled import kernel_step

OPEN, REFUTED, FOUND = range(3)  # what a search answers
NO_CHILD = -1
DEPTH, TICKETS = range(2)
SPLIT_WIDTH = 2_000  # for each share


class Tree(NamedTuple):
    """All shares walk the top of the tree alike, and take its subtrees in turns.

    So a node's children must depend on nothing but the path to it.
    """

    share: int
    shares: int
    split_width: int
    counters: Ints
    children: Ints  # [depth, slot], the most promising first
    slack: Ints  # [slot], while a node is opened
    branches: Ints  # [depth]
    tried: Ints  # [depth]
    width: Floats  # [depth]: the nodes there, if all were like those on the path

    @classmethod
    def of(cls, deepest: int, most_children: int, share: int, shares: int) -> "Tree":
        return cls(
            share,
            shares,
            SPLIT_WIDTH * shares,
            counters=np.zeros(2, dtype=np.int64),
            children=np.zeros((deepest + 1, most_children), dtype=np.int64),
            slack=np.zeros(most_children, dtype=np.int64),
            branches=np.zeros(deepest + 1, dtype=np.int64),
            tried=np.zeros(deepest + 1, dtype=np.int64),
            width=np.ones(deepest + 2),
        )


@kernel_step
def clear_children(tree: Tree) -> None:
    depth = tree.counters[DEPTH]
    tree.branches[depth] = tree.tried[depth] = 0


@kernel_step
def add_child(tree: Tree, child: int, slack: int) -> None:
    """Ties go by the child's number, since the order of the calls may differ between shares."""
    depth = tree.counters[DEPTH]
    children, slot = tree.children[depth], tree.branches[depth]
    while slot > 0 and (tree.slack[slot - 1], children[slot - 1]) < (slack, child):
        children[slot], tree.slack[slot] = children[slot - 1], tree.slack[slot - 1]
        slot -= 1
    children[slot], tree.slack[slot] = child, slack
    tree.branches[depth] += 1


@kernel_step
def next_child(tree: Tree) -> int:
    """Step to the next node, going back up as far as needed."""
    depth = tree.counters[DEPTH]
    while depth >= 0:
        if tree.tried[depth] == tree.branches[depth]:
            depth -= 1
            continue
        tree.tried[depth] += 1
        tree.width[depth + 1] = tree.width[depth] * tree.branches[depth]
        if tree.width[depth] < tree.split_width <= tree.width[depth + 1]:
            tree.counters[TICKETS] += 1
            if tree.counters[TICKETS] % tree.shares != tree.share:
                continue
        tree.counters[DEPTH] = depth + 1
        return int(tree.children[depth, tree.tried[depth] - 1])
    return NO_CHILD

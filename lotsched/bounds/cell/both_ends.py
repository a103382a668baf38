"""Can any order of a flow shop end by a limit? A search that grows orders from both ends.

The branching follows Gmys, Mezmaz, Melab and Tuyttens, "A computationally efficient
branch-and-bound algorithm for the permutation flow-shop scheduling problem".
"""

from typing import NamedTuple

import numpy as np

from lotsched.bounds.cell.mixture import Mixture
from lotsched.bounds.cell.shop import BACK, FRONT, Shop
from lotsched.bounds.cell.ticks import NEVER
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
from lotsched.bounds.cell.walks import Walks, clear_walks, extend_walks
from lotsched.core.arrays import Floats, Ints
from lotsched.core.compiled import kernel, kernel_step
from lotsched.problems.cell.floor import FIRST


class Nodes(NamedTuple):
    """The partial orders on the path. A candidate is a free job that may come next on a side."""

    side: Ints  # [depth]: where the node's children grow
    placed: Ints  # [depth, side]: how many
    family: Ints  # [depth, side]: of the innermost job, or FIRST
    busy: Ints  # [depth, side, machine]: how long the side's jobs take
    load: Ints  # [depth, side, machine]: of the free jobs
    lead: Ints  # [depth, side, machine]: the earliest arrival of a candidate
    candidates: Ints  # [depth, side, slot]
    counts: Ints  # [depth, side]
    jobs: Ints  # the first `depth` of them are placed
    slack: Ints  # [side, job]: what the limit leaves beyond a candidate's bound
    room: Ints  # [machine]; scratch
    arrival: Ints  # [machine]; scratch
    mean_end: Floats  # [side, job]: a candidate's, under the mixture

    @classmethod
    def root(cls, shop: Shop) -> "Nodes":
        _, jobs, machines = shop.load.shape

        def by_side(*shape: int) -> Ints:
            return np.zeros((jobs + 1, 2, *shape), dtype=np.int64)

        nodes = cls(
            side=np.zeros(jobs + 1, dtype=np.int64),
            placed=by_side(),
            family=by_side() + FIRST,
            busy=by_side(machines),
            load=by_side(machines),
            lead=by_side(machines),
            candidates=by_side(jobs),
            counts=by_side() + jobs,
            jobs=np.arange(jobs),
            slack=np.zeros((2, jobs), dtype=np.int64),
            room=np.zeros(machines, dtype=np.int64),
            arrival=np.zeros(machines, dtype=np.int64),
            mean_end=np.zeros((2, jobs)),
        )
        nodes.load[0], nodes.lead[0] = shop.load.sum(axis=1), shop.arrival.min(axis=1)
        nodes.candidates[0] = nodes.jobs
        return nodes

    def order(self) -> list[int]:
        """Once all jobs are placed."""
        sides = self.side[: len(self.jobs)]
        return [*self.jobs[sides == FRONT].tolist(), *self.jobs[sides == BACK][::-1].tolist()]


@kernel
def search_orders(
    shop: Shop, mixture: Mixture, walks: Walks, nodes: Nodes, tree: Tree, limit: int, budget: int
) -> int:
    for _ in range(budget):
        depth = tree.counters[DEPTH]
        if depth == len(nodes.jobs):
            return FOUND
        clear_children(tree)
        if _sift_both_sides(shop, nodes, depth, limit):
            if len(mixture.prices) and depth < len(nodes.jobs) - 1:
                _sift_by_mixture(shop, mixture, walks, nodes, depth, limit)
            _branch(nodes, tree, depth)
        job = next_child(tree)
        if job == NO_CHILD:
            return REFUTED
        _place(shop, nodes, tree.counters[DEPTH], job)
    return OPEN


@kernel_step
def _sift_both_sides(shop: Shop, nodes: Nodes, depth: int, limit: int) -> bool:
    """Fewer candidates on one side delay its lead, and that rules out more on the other."""
    side, rounds, has_moved = nodes.side[max(0, depth - 1)], 0, True
    while has_moved or rounds < 2:
        has_moved = _sift(shop, nodes, depth, side, limit)
        if nodes.counts[depth, side] == 0:
            return False
        side, rounds = 1 - side, rounds + 1
    return True


@kernel_step
def _sift(shop: Shop, nodes: Nodes, depth: int, side: int, limit: int) -> bool:
    """Keep the candidates that leave each machine room for its load. Says if the lead moved."""
    room, arrival, machines = nodes.room, nodes.arrival, len(nodes.room)
    busy, lead, candidates = (
        nodes.busy[depth, side],
        nodes.lead[depth, side],
        nodes.candidates[depth, side],
    )
    hold_ups, lead_before, kept = shop.hold_up[side, nodes.family[depth, side]], 0, 0
    for m in range(machines):
        room[m] = limit - nodes.load[depth, side, m] - nodes.lead[depth, 1 - side, machines - 1 - m]
        lead_before += lead[m]
        lead[m] = NEVER
    for slot in range(nodes.counts[depth, side]):
        job = candidates[slot]
        hold_up, own, delay, slack = hold_ups[job], shop.arrival[side, job], 0, NEVER
        for m in range(machines):
            delay = max(delay, busy[m] + hold_up[m])
            arrival[m] = delay + own[m]
            slack = min(slack, room[m] - arrival[m])
            if slack < 0:
                break
        if slack >= 0:
            candidates[kept], nodes.slack[side, job] = job, slack
            kept += 1
            for m in range(machines):
                lead[m] = min(lead[m], arrival[m])
    nodes.counts[depth, side] = kept
    for m in range(machines):
        lead_before -= lead[m]
    return lead_before != 0


@kernel_step
def _sift_by_mixture(
    shop: Shop, mixture: Mixture, walks: Walks, nodes: Nodes, depth: int, limit: int
) -> None:
    """A candidate needs a walk over the free positions, from one on the other side."""
    room = limit + mixture.rounding
    for job in nodes.jobs[depth:]:
        room -= mixture.prices[job]
    for side in (FRONT, BACK):
        _find_mean_ends(shop, mixture, nodes, depth, side)
    for side in (FRONT, BACK):
        last = _walk_inwards(mixture, walks, nodes, depth, 1 - side)
        costs, kept = walks.best[last % 2], 0
        for slot in range(nodes.counts[depth, side]):
            job = nodes.candidates[depth, side, slot]
            slack = room - costs[job] - nodes.mean_end[side, job]
            if slack >= 0:
                nodes.candidates[depth, side, kept] = job
                nodes.slack[side, job] = min(nodes.slack[side, job], int(slack))
                kept += 1
        nodes.counts[depth, side] = kept


@kernel_step
def _find_mean_ends(shop: Shop, mixture: Mixture, nodes: Nodes, depth: int, side: int) -> None:
    """Less the job's price."""
    busy, shares = nodes.busy[depth, side], mixture.shares[side, nodes.placed[depth, side]]
    for job in nodes.candidates[depth, side, : nodes.counts[depth, side]]:
        hold_up, delay, mean = shop.hold_up[side, nodes.family[depth, side], job], 0, 0.0
        for m in range(len(busy)):
            delay = max(delay, busy[m] + hold_up[m])
            mean += shares[m] * (delay + shop.through[side, job, m])
        nodes.mean_end[side, job] = mean - mixture.prices[job]


@kernel_step
def _walk_inwards(mixture: Mixture, walks: Walks, nodes: Nodes, depth: int, side: int) -> int:
    """From the candidates of `side` to the last free position, which is returned."""
    first, free = nodes.placed[depth, side], nodes.jobs[depth:]
    last = first + len(free) - 1
    clear_walks(walks, first)
    for job in nodes.candidates[depth, side, : nodes.counts[depth, side]]:
        walks.best[first % 2, job] = nodes.mean_end[side, job]
    for position in range(first, last):
        clear_walks(walks, position + 1)
        for job in free:
            stay = mixture.stay[side, position, job] if position > first else 0.0
            extend_walks(walks, position, job, stay, mixture.steps[side, position, job])
    return int(last)


@kernel_step
def _branch(nodes: Nodes, tree: Tree, depth: int) -> None:
    """On the side whose candidates have less slack in sum."""
    surplus = 0  # of the front
    for side in (FRONT, BACK):
        for job in nodes.candidates[depth, side, : nodes.counts[depth, side]]:
            surplus += (1 + nodes.slack[side, job]) * (1 if side == FRONT else -1)
    nodes.side[depth] = side = BACK if surplus > 0 else FRONT
    for job in nodes.candidates[depth, side, : nodes.counts[depth, side]]:
        add_child(tree, job, nodes.slack[side, job])


@kernel_step
def _place(shop: Shop, nodes: Nodes, depth: int, job: int) -> None:
    """Make the node at `depth` from its parent."""
    parent, jobs = depth - 1, nodes.jobs
    side, other = nodes.side[parent], 1 - nodes.side[parent]
    hold_up, delay = shop.hold_up[side, nodes.family[parent, side], job], 0
    for m in range(len(hold_up)):
        delay = max(delay, nodes.busy[parent, side, m] + hold_up[m])
        nodes.busy[depth, side, m] = delay + shop.through[side, job, m]
        nodes.busy[depth, other, m] = nodes.busy[parent, other, m]
        nodes.lead[depth, other, m] = nodes.lead[parent, other, m]
        for each in (FRONT, BACK):
            nodes.load[depth, each, m] = nodes.load[parent, each, m] - shop.load[each, job, m]
    nodes.placed[depth, side], nodes.family[depth, side] = (
        nodes.placed[parent, side] + 1,
        shop.family[job],
    )
    nodes.placed[depth, other] = nodes.placed[parent, other]
    nodes.family[depth, other] = nodes.family[parent, other]

    for slot in range(depth, len(jobs)):
        if jobs[slot] == job:
            jobs[slot], jobs[parent] = jobs[parent], job
        nodes.candidates[depth, side, slot - depth] = jobs[slot]
    nodes.counts[depth, side], kept = len(jobs) - depth, 0
    for candidate in nodes.candidates[parent, other, : nodes.counts[parent, other]]:
        nodes.candidates[depth, other, kept] = candidate
        kept += candidate != job
    nodes.counts[depth, other] = kept

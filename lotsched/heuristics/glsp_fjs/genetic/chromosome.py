"""A member of the population, and the operators that only rearrange members."""

from dataclasses import dataclass, field

import numpy as np

from lotsched.core.arrays import Bools, Floats
from lotsched.heuristics.drawing import Rng
from lotsched.heuristics.glsp_fjs.layout import Layout
from lotsched.problems.glsp_fjs.shop import Shop


@dataclass(eq=False)
class Member:
    """The layout is the chromosome: each period's lots in order, with quantity and machine."""

    layout: Layout
    velocity: Floats  # [period, operation]; NaN until the swarm step first moves the lot
    # Its parents, their parents, and so on. These hold no ancestors themselves.
    ancestors: list[list["Member"]] = field(default_factory=list)
    is_feasible: bool = False
    cost: float = np.inf  # of a feasible one only

    @property
    def rank(self) -> tuple[bool, float]:
        return not self.is_feasible, self.cost

    def copy(self) -> "Member":
        return Member(Layout._make(part.copy() for part in self.layout), self.velocity.copy())


def ancestors_of_child(parents: list[Member], generations: int) -> list[list[Member]]:
    lineage = [[Member(p.layout, p.velocity, [], p.is_feasible, p.cost) for p in parents]]
    for back in range(generations - 1):
        older = (
            member
            for p in parents
            for members in p.ancestors[back : back + 1]
            for member in members
        )
        lineage.append(list(dict.fromkeys(older)))
    return lineage


def tournament(population: list[Member], rng: Rng) -> Member:
    """Section 3.4: feasible beats infeasible, then lower cost; two infeasible ones draw lots."""
    first, second = (population[int(k)] for k in rng.integers(len(population), size=2))
    if not first.is_feasible and not second.is_feasible:
        return first
    return min(first, second, key=lambda member: member.rank)


def elite(population: list[Member], share: float) -> list[Member]:
    """Section 3.8."""
    return sorted(population, key=lambda member: member.rank)[: round(share * len(population))]


def draw_job(shop: Shop, rng: Rng) -> Bools:
    """The paper's k jobs, with k = 1 as in its Figure 3.

    It leaves k open. A child of a large shop can hardly be repaired once several jobs have changed.
    """
    jobs = shop.due.shape[1]
    chosen: Bools = np.arange(jobs) == rng.integers(jobs)
    return chosen


def crossover(shop: Shop, first: Member, second: Member, jobs: Bools) -> Member:
    """Section 3.5: `jobs` keep their places in `first`; the rest follow `second`'s order."""
    child, from_first = second.copy(), jobs[shop.job]
    for own, theirs in (
        (child.layout.made_before, first.layout.made_before),
        (child.layout.machine, first.layout.machine),
        (child.velocity, first.velocity),
    ):
        np.copyto(own, theirs, where=from_first)
    is_kept = from_first.tolist()
    for t in range(len(shop.length)):
        rest = (o for o in second.layout.lots(t) if not is_kept[o])
        places = [o if is_kept[o] else next(rest, None) for o in first.layout.lots(t)]
        child.layout.set_lots(t, [o for o in (*places, *rest) if o is not None])
    return child

"""What is known of every plan without solving a model."""

from dataclasses import dataclass

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.problems.cell.floor import FIRST, Floor

MACHINE_LOADS = "machine loads"


@dataclass(frozen=True)
class Margins:
    """The least time before an operation's start, and after its end; by part and machine."""

    head: Floats
    tail: Floats

    @classmethod
    def of(cls, floor: Floor) -> "Margins":
        head, ready = np.zeros(floor.time.shape), np.zeros(len(floor.family))
        for m, families in enumerate(floor.families_on):
            setup = np.zeros(len(floor.parts_of))
            if families:
                setups = floor.setups_among(m)
                # Each family before it has had a setup and its work, too.
                free = np.append(setups.min(axis=0) + floor.work[families, m], 0)
                setup[families] = (free[:, None] + setups).min(axis=0)
            head[:, m] = np.maximum(ready, setup[floor.family])
            ready = np.where(floor.visits[:, m], head[:, m] + floor.time[:, m], ready)
        return cls(head, floor.time[:, ::-1].cumsum(axis=1)[:, ::-1] - floor.time)

    def of_families(self, floor: Floor, m: int) -> tuple[Floats, Floats]:
        """The same for the whole run of each family on the machine."""
        runs = [[p for p in floor.parts_of[f] if floor.visits[p, m]] for f in floor.families_on[m]]
        heads = np.array([self.head[parts, m].min() for parts in runs])
        return heads, np.array([self.tail[parts, m].min() for parts in runs])


def load_bound(floor: Floor) -> float:
    """The longest of each part's route, and of each machine's head, setups, work and tail."""
    margins = Margins.of(floor)
    bound = (margins.head + floor.time + margins.tail)[floor.visits].max()
    for m, families in enumerate(floor.families_on):
        if families:
            heads, tails = margins.of_families(floor, m)
            work = floor.work[families, m]
            around = _cheapest_tour_bound(tour_costs(floor, m, heads, tails))
            bound = max(bound, work.sum() + around, (heads + work + tails).max())
    return float(bound)


def tour_costs(floor: Floor, m: int, heads: Floats, tails: Floats) -> Floats:
    """A machine's time beyond its work, from family to family; the last index is FIRST and end."""
    costs = np.column_stack([floor.setups_among(m), np.append(tails, np.inf)])
    costs[FIRST, :-1] = np.maximum(costs[FIRST, :-1], heads)
    return costs


def _cheapest_tour_bound(costs: Floats) -> float:
    """A tour leaves every row and enters every column once, so it pays what all entries share."""

    def shared(costs: Floats) -> float:
        rows = costs.min(axis=1, keepdims=True)
        return float(rows.sum() + (costs - rows).min(axis=0).sum())

    return max(shared(costs), shared(costs.T))


def longest_makespan(floor: Floor) -> float:
    """No plan without needless idle time is longer than all work and setups in a row."""
    setups = (floor.setup[m][np.ix_([*on, FIRST], on)] for m, on in enumerate(floor.families_on))
    return float(floor.time.sum() + sum(each.max(axis=0).sum() for each in setups))

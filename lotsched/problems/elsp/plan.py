"""A plan: the runs of one cycle. Their starts and the cycle time decide the rest."""

from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Floats, Ints
from lotsched.problems.base import Plan, PlanRow
from lotsched.problems.elsp.instance import ElspInstance, ProductName, Rate
from lotsched.problems.elsp.machine import Machine
from lotsched.problems.fields import Number
from lotsched.problems.rounding import NOISE


class Lot(PlanRow):
    key = ("product", "start")
    product: ProductName
    start: Number
    end: Number
    quantity: Number


class ElspPlan(Plan):
    problem = "elsp"

    cycle_time: Rate
    lots: tuple[Lot, ...]


class Timing(NamedTuple):
    """The lots of a cycle in time order."""

    sequence: Ints  # their products
    starts: Floats  # of their runs
    cycle_time: float

    def covers(self) -> Floats:
        """The time from each lot's start to that of the same product's next."""
        following = next_of_same(self.sequence)
        wraps = following <= np.arange(len(following))
        return self.starts[following] - self.starts + self.cycle_time * wraps

    def idle_times(self, machine: Machine) -> Floats:
        """Between each run's end and the next setup."""
        gaps = np.diff(self.starts, append=self.starts[:1] + self.cycle_time)
        runs = machine.load[self.sequence] * self.covers()
        return gaps - runs - np.roll(machine.setup_time[self.sequence], -1)

    def costs(self, machine: Machine) -> dict[str, float]:
        """(5), for each unit of time."""
        holding = machine.holding[self.sequence] @ self.covers() ** 2 / 2
        setup = machine.setup_cost[self.sequence].sum()
        return {
            "setup": float(setup) / self.cycle_time,
            "holding": float(holding) / self.cycle_time,
        }


def next_of_same(sequence: Ints) -> Ints:
    """For each lot, the position of its product's next one, round the cycle."""
    products = sequence.tolist()
    upcoming = {i: k for k, i in reversed(list(enumerate(products)))}
    following = np.empty_like(sequence)
    for k in reversed(range(len(products))):
        following[k], upcoming[products[k]] = upcoming[products[k]], k
    return following


def in_time_order(plan: ElspPlan) -> list[Lot]:
    return sorted(plan.lots, key=lambda lot: (lot.start, lot.end))


def timing_of(instance: ElspInstance, plan: ElspPlan) -> Timing:
    lots = in_time_order(plan)
    sequence = np.array([instance.product_index[lot.product] for lot in lots], dtype=np.int64)
    return Timing(sequence, np.array([lot.start for lot in lots], dtype=float), plan.cycle_time)


def plan_of(instance: ElspInstance, timing: Timing, *, with_empty: bool = False) -> ElspPlan:
    """The cycle begins with the first lot's setup. Lots that make nothing may be left out."""
    kept = with_empty | (timing.covers() > NOISE * timing.cycle_time)
    sequence, starts = timing.sequence[kept], timing.starts[kept]
    starts = starts - starts[0] + instance.machine.setup_time[sequence[0]]
    covers = Timing(sequence, starts, timing.cycle_time).covers()
    lots = (
        Lot(
            product=instance.products[i].product,
            start=start,
            end=start + instance.machine.load[i] * cover,
            quantity=instance.products[i].demand_rate * cover,
        )
        for i, start, cover in zip(sequence, starts, covers, strict=True)
    )
    return ElspPlan(cycle_time=timing.cycle_time, lots=tuple(lots))

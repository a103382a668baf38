"""The tight formulation: a load model for each stage that can be the bottleneck, and no times.

`makes` says which product a machine has in each position. Without learning a machine has one
position, which holds any number of jobs. Without shortcuts it has every stage and position, and
the machines in any order.
"""

from collections import Counter
from typing import Any

import numpy as np
import pyomo.environ as pyo

from lotsched.bounds.cyclic_hfs.estimates import dealt_out, most_jobs_within, simple_bound
from lotsched.core.arrays import Ints
from lotsched.models.builder import Key, Rows, read, write, write_one
from lotsched.models.cyclic_hfs.shared import (
    NO_CYCLE_TIME,
    ShopBuilder,
    general_shop,
    numbered_layout,
)
from lotsched.models.formulation import BuiltIn, Model
from lotsched.models.generality import is_general
from lotsched.models.limits import require_buildable
from lotsched.problems.cyclic_hfs.checker import check
from lotsched.problems.cyclic_hfs.instance import CyclicInstance
from lotsched.problems.cyclic_hfs.plan import CyclicPlan, cycle_time_of, layout_of, timed_plan
from lotsched.problems.cyclic_hfs.stage import Sequences, Stage


class TightBuilder(ShopBuilder):
    def __init__(
        self, instance: CyclicInstance, known: list[Sequences], bound: float, shortcuts: bool
    ) -> None:
        super().__init__(instance, "cyclic_hfs_tight", shortcuts)
        loads = list(map(Stage.longest_load, self.shop, known))
        bound = max(bound, *map(simple_bound, instance.shop, loads))
        self.cycle_time.setlb(bound)
        self.model.known_layout, self.model.least_cycle_time = known, bound

        product = _product_of_jobs(instance)
        self.copies = Counter(product.tolist())
        self.first_job = {p: int(np.argmax(product == p)) for p in self.copies}
        self.has_learning = self.shop[0].has_learning
        self.stages = [s for s, load in enumerate(loads) if load > bound or not shortcuts]
        self.positions = {
            (s, m): range(self._position_count(self.shop[s], m, loads[s]))
            for s in self.stages
            for m in range(self.shop[s].machines)
        }
        if not shortcuts:
            size = (len(self.copies) + 4) * sum(map(len, self.positions.values()))
            require_buildable("mip without shortcuts", size)
        self.slots = [(*machine, k) for machine, own in self.positions.items() for k in own]
        keys = ((p, *slot) for slot in self.slots for p in self.copies)
        domain = pyo.Binary if self.has_learning else pyo.NonNegativeIntegers
        self.makes = self.variables("makes", "psnn", keys, domain)
        self.filled = self.variables(
            "filled", "snn", self.slots if self.has_learning else (), pyo.Binary
        )

    def _position_count(self, stage: Stage, m: int, known_load: float) -> int:
        """Shortcuts number the machines by falling number of jobs."""
        if not stage.has_learning:
            return 1
        if not self.shortcuts:
            return len(stage.time)
        return min(most_jobs_within(stage, known_load), len(stage.time) // (m + 1))

    def jobs_in(self, *slot: int) -> Any:
        return pyo.quicksum(self.makes[p, *slot] for p in self.copies)

    def time_in(self, s: int, m: int, k: int) -> Any:
        time = self.shop[s].time
        return pyo.quicksum(
            float(time[j]) * self.makes[p, s, m, k] for p, j in self.first_job.items()
        )


def _product_of_jobs(instance: CyclicInstance) -> Ints:
    copies = [row.demand // instance.cycles for row in instance.products]
    return np.repeat(np.arange(len(copies)), copies)


def build(
    instance: CyclicInstance,
    known: CyclicPlan | None = None,
    bound: float = 0.0,
    shortcuts: bool = True,
) -> Model:
    """A stage is left as it is in the `known` plan if its load there is within a proven `bound`."""
    layout = list(map(dealt_out, instance.shop)) if known is None else layout_of(instance, known)
    b = TightBuilder(instance, layout, bound, shortcuts)
    b.constrain("ps", all_copies_are_made)
    b.constrain("sn", load_within_cycle)
    b.constrain("sn", no_empty_machine)
    b.constrain("snn", one_job_in_a_position)
    b.constrain("snn", no_gaps_between_positions)
    if shortcuts:
        b.constrain("snn", fuller_machines_first)
    return b.model


def all_copies_are_made(b: TightBuilder) -> Rows:
    for s in b.stages:
        slots = [slot for slot in b.slots if slot[0] == s]
        for p, copies in b.copies.items():
            yield (p, s), pyo.quicksum(b.makes[p, *slot] for slot in slots) == copies


def load_within_cycle(b: TightBuilder) -> Rows:
    for (s, m), positions in b.positions.items():
        load = pyo.quicksum(float(b.shop[s].factor[k]) * b.time_in(s, m, k) for k in positions)
        yield (s, m), load <= b.cycle_time


def no_empty_machine(b: TightBuilder) -> Rows:
    for s, m in b.positions:
        if b.shop[s].fills_all:
            yield (s, m), b.jobs_in(s, m, 0) >= 1


def one_job_in_a_position(b: TightBuilder) -> Rows:
    for slot, filled in b.filled.items():
        yield slot, b.jobs_in(*slot) == filled


def no_gaps_between_positions(b: TightBuilder) -> Rows:
    for (s, m, k), filled in b.filled.items():
        if k > 0:
            yield (s, m, k), filled <= b.filled[s, m, k - 1]


def fuller_machines_first(b: TightBuilder) -> Rows:
    for (s, m, k), filled in b.filled.items():
        if m > 0:
            yield (s, m, k), filled <= b.filled[s, m - 1, k]


def write_plan(instance: CyclicInstance, model: Model, plan: CyclicPlan) -> None:
    """Where the start's stage is worse than the known one, the model may have no place for it."""
    is_feasible, product = check(instance, plan).feasible, _product_of_jobs(instance)
    if is_general(model):
        layout = numbered_layout(instance, plan)
    else:
        layout = layout_of(instance, plan)
        if is_feasible:
            pairs = zip(instance.shop, layout, model.known_layout, strict=True)
            layout = [min(own, known, key=stage.longest_load) for stage, own, known in pairs]
        layout = [sorted(sequences, key=len, reverse=True) for sequences in layout]
    cycle_time = NO_CYCLE_TIME
    if is_feasible:
        cycle_time = max(cycle_time_of(instance.shop, layout), model.least_cycle_time)
    makes = Counter[Key](
        (product[job], s, m, k * instance.shop[s].has_learning)
        for s, sequences in enumerate(layout)
        for m, sequence in enumerate(sequences)
        for k, job in enumerate(sequence)
    )
    write(model, "makes", makes)
    write(model, "filled", {key[1:]: 1 for key in makes})
    write_one(model, "cycle_time", cycle_time)


def read_plan(instance: CyclicInstance, model: Model) -> CyclicPlan:
    product, shop = _product_of_jobs(instance), general_shop(instance)
    chosen: dict[int, Sequences] = {}
    taken = Counter[tuple[int, int]]()
    for (p, s, m, _), count in read(model, "makes").items():
        if count > 0.5:
            first = int(np.searchsorted(product, p)) + taken[p, s]
            sequences = chosen.setdefault(s, [[] for _ in range(shop[s].machines)])
            sequences[m] += range(first, first + round(count))
            taken[p, s] += round(count)
    return timed_plan(
        instance, [chosen.get(s, known) for s, known in enumerate(model.known_layout)]
    )


def first_plan(instance: CyclicInstance) -> CyclicPlan:
    return timed_plan(instance, list(map(dealt_out, instance.shop)))


FORMULATION = BuiltIn(build, read_plan, write_plan, first_plan=first_plan)

"""The tight formulation: the lots of `lots`, put in order by arcs on each machine.

A period's first lot `opens` after the operation that the machine was left set for, and every
other lot `follows` one of the same period.
"""

from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from lotsched.core.arrays import Floats
from lotsched.models.builder import Key, Rows, read, write
from lotsched.models.formulation import BuiltIn, Model
from lotsched.models.glsp_fjs.lots import ShareBuilder, write_lots
from lotsched.models.glsp_fjs.values import replay_as_start
from lotsched.problems.glsp_fjs.instance import JobShopInstance
from lotsched.problems.glsp_fjs.plan import JobShopPlan, Sequences, timed_plan
from lotsched.problems.glsp_fjs.shop import NONE


class TightBuilder(ShareBuilder):
    def __init__(self, instance: JobShopInstance, shortcuts: bool) -> None:
        super().__init__(instance, "glsp_fjs_tight", shortcuts)
        pairs = [(a, o, m, t) for o, m, t in self.routes for a in self.others(o, m)]
        self.follows = self.variables("follows", "oomt", pairs, pyo.Binary)
        initial = self.shop.initial_operation
        openings = [(NONE, *route) for route in self.routes]
        openings += [(a, o, m, t) for a, o, m, t in pairs if t > 0 or a == initial[m]]
        self.opens = self.variables("opens", "oomt", openings, pyo.UnitInterval)
        # Times keep lots from following each other in a ring, unless the lots can take no time.
        instant = [(o, m, t) for o, m, t in self.routes if self.has_instant_runs(m)]
        self.rank = self.variables("rank", "omt", instant, pyo.NonNegativeIntegers)

    def others(self, o: int, m: int) -> list[int]:
        return [other for other in self.operations_on[m] if other != o]

    def has_instant_runs(self, m: int) -> bool:
        """Shortcuts overlook empty lots, a ring of which is never of use."""
        operations = self.operations_on[m]
        setups = self.shop.setup_time[m][np.ix_(operations, operations)] + np.eye(len(operations))
        return not (self.shop.unit_time[operations, m].all() and (self.shortcuts or setups.all()))

    def arcs_into(self, o: int, m: int, t: int) -> list[tuple[int, Any]]:
        """Each way to be set up for a lot, with the operation before it."""
        return [
            (before, arcs[before, o, m, t])
            for before in (NONE, *self.others(o, m))
            for arcs in (self.opens, self.follows)
            if (before, o, m, t) in arcs
        ]

    def opened_from(self, before: int, m: int, t: int) -> Any:
        keys = ((before, o, m, t) for o in self.operations_on[m])
        return pyo.quicksum(self.opens[key] for key in keys if key in self.opens)


def build(instance: JobShopInstance, shortcuts: bool = True) -> Model:
    b = TightBuilder(instance, shortcuts)
    b.add_rules(
        {
            (o, m, t): pyo.quicksum(
                float(b.shop.setup_time[m, before, o]) * arc for before, arc in b.arcs_into(o, m, t)
            )
            for o, m, t in b.routes
        }
    )
    b.constrain("omt", setup_has_one_predecessor)
    b.constrain("omt", state_is_used_or_stays)
    b.constrain("mt", first_setup_only_once)
    b.constrain("omt", last_lot_is_carried)
    b.constrain("oot", start_after_predecessor)
    b.constrain("oomt", rank_after_predecessor)
    return b.model


def setup_has_one_predecessor(b: TightBuilder) -> Rows:
    for key in b.routes:
        yield key, pyo.quicksum(arc for _, arc in b.arcs_into(*key)) == b.setups[key]


def state_is_used_or_stays(b: TightBuilder) -> Rows:
    for key in b.routes:
        yield key, b.opened_from(*key) + b.kept[key] + b.idle[key] == b.set_for[key]


def first_setup_only_once(b: TightBuilder) -> Rows:
    for m, t in b.shifts:
        is_set = pyo.quicksum(b.set_for[o, m, t] for o in b.operations_on[m])
        yield (m, t), b.opened_from(NONE, m, t) + is_set <= 1


def last_lot_is_carried(b: TightBuilder) -> Rows:
    for key in b.routes:
        o, m, t = key
        is_last = b.lot[key] - pyo.quicksum(b.follows[o, after, m, t] for after in b.others(o, m))
        if (carried := b.set_for.get((o, m, t + 1))) is None:
            yield key, is_last >= 0
        else:
            yield key, is_last + b.idle[key] == carried


def start_after_predecessor(b: TightBuilder) -> Rows:
    on_any_machine: dict[Key, list[Any]] = {}
    for (before, o, _, t), arc in b.follows.items():
        on_any_machine.setdefault((before, o, t), []).append(arc)
    for (before, o, t), arcs in on_any_machine.items():
        slack = b.length[t] * (1 - pyo.quicksum(arcs))
        yield (before, o, t), b.start[o, t] >= b.end[before, t] - slack


def rank_after_predecessor(b: TightBuilder) -> Rows:
    for (before, o, m, t), arc in b.follows.items():
        if (o, m, t) in b.rank:
            slack = len(b.operations_on[m]) * (1 - arc)
            yield (before, o, m, t), b.rank[o, m, t] >= b.rank[before, m, t] + 1 - slack


def write_plan(instance: JobShopInstance, model: Model, plan: JobShopPlan) -> None:
    played = replay_as_start(instance, model, plan)
    write_lots(instance.shop, model, played)
    sequences = [sequence for sequence in played.steps.values() if sequence]
    write(model, "opens", {(s.set_for, s.o, s.m, s.t): 1 for s, *_ in sequences})
    pairs = (pair for sequence in sequences for pair in pairwise(sequence))
    write(model, "follows", {(before.o, s.o, s.m, s.t): 1 for before, s in pairs})
    write(model, "rank", {(s.o, s.m, s.t): k for seq in sequences for k, s in enumerate(seq)})


def read_plan(instance: JobShopInstance, model: Model) -> JobShopPlan:
    return timed_plan(instance, *_lots(instance, model))


def read_exactly(instance: JobShopInstance, model: Model) -> JobShopPlan:
    starts = np.zeros(instance.shop.holding_cost.shape)
    for (o, t), start in read(model, "start").items():
        starts[t, o] = start
    return timed_plan(instance, *_lots(instance, model), starts)


def _lots(instance: JobShopInstance, model: Model) -> tuple[Sequences, Floats]:
    """A ring of empty lots has no first one and is left out; it could only add cost."""
    next_of = {(a, m, t): o for (a, o, m, t), used in read(model, "follows").items() if used > 0.5}
    followers = {(o, m, t) for (_, m, t), o in next_of.items()}
    amounts, quantity = read(model, "quantity"), np.zeros(instance.shop.holding_cost.shape)
    sequences: dict[tuple[int, int], list[int]] = {}
    for (o, m, t), has_lot in read(model, "lot").items():
        if has_lot > 0.5 and (o, m, t) not in followers:
            sequences[t, m] = sequence = [o]
            while (after := next_of.pop((sequence[-1], m, t), None)) is not None:
                sequence.append(after)
            quantity[t, sequence] = [amounts[each, m, t] for each in sequence]
    return sequences, quantity


FORMULATION = BuiltIn(build, read_plan, write_plan, read_exactly=read_exactly, times=("start",))

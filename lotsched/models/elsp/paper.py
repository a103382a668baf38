"""The model (5)-(8) of Mokhatab-Rafiei and Moattar Hosaini: the best timing of a given sequence."""

from collections.abc import Sequence

import numpy as np
import pyomo.environ as pyo

from lotsched.core.arrays import Ints
from lotsched.core.errors import InputError, unknown_name
from lotsched.models.builder import Rows, read, write
from lotsched.models.elsp.shared import (
    CycleBuilder,
    read_as_timed,
    read_timed,
    write_cost,
    write_refusal,
)
from lotsched.models.formulation import BuiltIn, Model, mark_as_restriction
from lotsched.problems.elsp.checker import check
from lotsched.problems.elsp.instance import ElspInstance
from lotsched.problems.elsp.plan import ElspPlan, next_of_same, timing_of
from lotsched.problems.faults import Fault, refuse


class PaperBuilder(CycleBuilder):
    def __init__(self, instance: ElspInstance, sequence: Ints, shortcuts: bool) -> None:
        super().__init__(instance, "elsp_paper", len(sequence), np.bincount(sequence), shortcuts)
        self.model.sequence = sequence
        self.products: list[int] = sequence.tolist()
        lots = [(k,) for k in self.positions]
        self.cover = self.variables("cover", "n", lots)  # the run time t is load times this
        self.idle = self.variables("idle", "n", lots)  # u
        self.start = self.variables("start", "n", lots)


def sequence_faults(instance: ElspInstance, names: Sequence[str]) -> list[Fault]:
    known, most = instance.product_index, instance.settings.max_lots
    faults = [
        unknown_name("product", name, known) for name in dict.fromkeys(names) if name not in known
    ]
    faults += [f"product {name!r} is missing" for name in known if name not in names]
    if most is not None and len(names) > most:
        faults.append(f"has {len(names)} lots, and max_lots is {most}")
    return list(map(Fault, faults))


def build(
    instance: ElspInstance,
    sequence: Sequence[str] | None = None,
    max_frequency: int | None = None,
    shortcuts: bool = True,
) -> Model:
    """Without a `sequence`, it is that of the common cycle. It takes no shortcuts either way."""
    if max_frequency is not None:
        raise InputError("max_frequency is for a solve; give this model a sequence instead.")
    if sequence is not None:
        refuse("sequence", sequence_faults(instance, sequence))
    products = np.array([instance.product_index[n] for n in sequence or instance.product_index])
    b = PaperBuilder(instance, products, shortcuts)
    setup_cost = float(b.machine.setup_cost[products].sum())
    b.add_cost(setup_cost * b.rate, [b.weights[i] * b.cover[k,] for k, i in enumerate(b.products)])
    b.constrain("n", lot_lasts_until_the_next)
    b.constrain("n", time_is_filled)
    b.start[0,].setub(0)
    mark_as_restriction(b.model, "it times one sequence, and another may be cheaper")
    return b.model


def lot_lasts_until_the_next(b: PaperBuilder) -> Rows:
    """(6)"""
    for k, following in enumerate(next_of_same(b.model.sequence).tolist()):
        yield (k,), b.cover[k,] == b.start[following,] - b.start[k,] + int(following <= k)


def time_is_filled(b: PaperBuilder) -> Rows:
    """(7), lot by lot. As no idle time is negative, it implies (8)."""
    for k, i in enumerate(b.products):
        after = (k + 1) % len(b.products)
        taken = pyo.quicksum(
            [b.load[i] * b.cover[k,], b.idle[k,], b.setup_time[b.products[after]] * b.rate]
        )
        yield (k,), b.start[k,] + taken == (b.start[after,] if after else 1)


def write_plan(instance: ElspInstance, model: Model, plan: ElspPlan) -> None:
    timing = timing_of(instance, plan)
    if not (np.array_equal(timing.sequence, model.sequence) and check(instance, plan).feasible):
        write_refusal(model)
        return
    write_cost(model, timing)
    starts, idle = timing.starts - timing.starts[0], timing.idle_times(instance.machine).clip(min=0)
    for name, times in (("start", starts), ("cover", timing.covers()), ("idle", idle)):
        write(model, name, dict(np.ndenumerate(times / timing.cycle_time)))


def read_plan(instance: ElspInstance, model: Model) -> ElspPlan:
    return read_timed(instance, model, model.sequence, np.array([*read(model, "start").values()]))


def read_exactly(instance: ElspInstance, model: Model) -> ElspPlan:
    starts = np.array([*read(model, "start").values()])
    return read_as_timed(instance, model, model.sequence, starts)


FORMULATION = BuiltIn(build, read_plan, write_plan, read_exactly=read_exactly)

"""The model (3)-(13) of Zegordi and Barzinpour, with the repairs listed in docs/cell.md."""

from itertools import permutations, product

import numpy as np
import pyomo.environ as pyo

from lotsched.bounds.cell.loads import longest_makespan
from lotsched.models.builder import Rows
from lotsched.models.cell.shared import OrderBuilder, read_exactly, read_plan, write_start
from lotsched.models.formulation import BuiltIn, Model, mark_as_restriction
from lotsched.problems.cell.floor import FIRST
from lotsched.problems.cell.instance import CellInstance
from lotsched.problems.cell.plan import CellPlan


def build(instance: CellInstance, shortcuts: bool = True) -> Model:
    horizon = longest_makespan(instance.floor)
    b = OrderBuilder(instance, "cell_paper", horizon, pyo.NonNegativeReals, shortcuts)
    b.constrain("pm", first_setup)
    b.constrain("ppm", parts_of_a_family_apart)
    b.constrain("ppm", families_apart)
    if detour := shorter_detour(instance):
        mark_as_restriction(
            b.model,
            f"it charges a setup from every earlier family, not only from the last, and {detour}",
        )
    return b.model


def first_setup(b: OrderBuilder) -> Rows:
    """(7), on every machine."""
    for p, m in b.end:
        yield (p, m), b.start(p, m) >= float(b.floor.setup[m, FIRST, b.floor.family[p]])


def parts_of_a_family_apart(b: OrderBuilder) -> Rows:
    """(9) and (10)"""
    for (_, m), parts in b.runs.items():
        for i, s in permutations(parts, 2):
            yield (i, s, m), b.start(s, m) >= b.end[i, m] - b.horizon * b.x(s, i)


def families_apart(b: OrderBuilder) -> Rows:
    """(11) and (12)"""
    for m, families in enumerate(b.floor.families_on):
        for r, j in permutations(families, 2):
            setup = float(b.floor.setup[m, r, j])
            for i, u in product(b.runs[r, m], b.runs[j, m]):
                slack = (b.horizon + setup) * b.y(m, j, r)
                yield (i, u, m), b.start(u, m) >= b.end[i, m] + setup - slack


def shorter_detour(instance: CellInstance) -> str | None:
    """Where a whole family, with both its setups, fits in the setup between two others."""
    floor, names = instance.floor, list(instance.family_index)
    for m, families in enumerate(floor.families_on):
        setups = floor.setups_among(m)
        for via, q in enumerate(families):
            detour = setups[:, via, None] + floor.work[q, m] + setups[via]
            for r, j in np.argwhere((detour < setups) & np.isfinite(setups))[:1]:
                before = names[families[r]] if r < len(families) else "the start"
                return (
                    f"on machine {instance.machines[m].machine} the setup from {before} to "
                    f"{names[families[j]]} takes {setups[r, j]:g}, but only {detour[r, j]:g} "
                    f"with {names[q]} run in between"
                )
    return None


def write_plan(instance: CellInstance, model: Model, plan: CellPlan) -> None:
    write_start(instance, model, plan, from_all_earlier=True)


FORMULATION = BuiltIn(build, read_plan, write_plan, read_exactly=read_exactly, times=("end",))

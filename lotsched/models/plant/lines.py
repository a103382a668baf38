"""The lines' part of both formulations: lots, their setups and time."""

from collections import defaultdict
from typing import Any

import pyomo.environ as pyo

from lotsched.models.builder import Key, Rows
from lotsched.models.plant.builder import PlantBuilder
from lotsched.models.plant.sequences import add_sequences, outside_state
from lotsched.models.plant.states import add_states


def add_lines(b: PlantBuilder) -> None:
    factory = b.factory
    b.setup = b.some("setup", "rt", b.lots, pyo.Binary)
    ends: list[Key] = []
    for k in b.lines:
        for t in b.open:
            if factory.lines.has_changeovers[k]:
                states = [*factory.routes_on(k), outside_state(factory, k, t)]
                ends += ((s, t) for s in states if s is not None)
            elif factory.carry_over and t < b.open[-1]:
                ends += ((r, t) for r in factory.routes_on(k))
    b.ends_set = b.some("ends_set", "st", ends, pyo.Binary)
    add_states(b)
    add_sequences(b)
    b.constrain("rt", lot_needs_setup)
    b.constrain("rt", min_lot)
    _add_batches(b)
    _add_capacity(b)


def lot_needs_setup(b: PlantBuilder) -> Rows:
    for r, t in b.lots:
        is_ready = b.setup[r, t] + b.carried_in(r, b.factory.routes.line[r], t)
        yield (r, t), b.quantity[r, t] <= float(b.largest_lot[r, t]) * is_ready


def min_lot(b: PlantBuilder) -> Rows:
    for r, t in b.lots:
        if least := float(b.factory.routes.min_lot[r]):
            yield (r, t), b.quantity[r, t] >= least * b.setup[r, t]


def _add_batches(b: PlantBuilder) -> None:
    multiple = b.factory.routes.multiple.tolist()
    keys = ((r, t) for r, t in b.lots if multiple[r])
    batches = b.some("batches", "rt", keys, pyo.NonNegativeIntegers)

    def whole_batches(b: PlantBuilder) -> Rows:
        for (r, t), count in batches.items():
            count.setub(int(b.largest_lot[r, t] / multiple[r] + 1e-9))
            yield (r, t), b.quantity[r, t] == multiple[r] * count

    b.constrain("rt", whole_batches)


def _add_capacity(b: PlantBuilder) -> None:
    routes, lines = b.factory.routes, b.factory.lines
    loads: dict[Key, list[Any]] = defaultdict(list)
    most: dict[Key, float] = defaultdict(float)  # so that "unlimited" swamps no tolerance

    def add(r: int, t: int, time: float, variable: Any, largest: float = 1.0) -> None:
        if time:
            loads[int(routes.line[r]), t].append(float(time) * variable)
            most[int(routes.line[r]), t] += time * largest

    for r, t in b.lots:
        add(r, t, routes.unit_time[r], b.quantity[r, t], b.largest_lot[r, t])
        if not lines.has_changeovers[k := routes.line[r]]:
            add(r, t, routes.change_time[lines.blank_state[k], routes.slot[r]], b.setup[r, t])
    for (s, r, t), arc in b.changeover.items():
        add(r, t, routes.change_time[s, routes.slot[r]], arc)
    binding = sorted(key for key in loads if most[key] > lines.capacity[key])
    overtime = b.some("overtime", "kt", (key for key in binding if lines.overtime_capacity[key]))
    for key, variable in overtime.items():
        variable.setub(float(min(lines.overtime_capacity[key], most[key])))
    b.charge(lines.overtime_cost, overtime)

    def capacity(b: PlantBuilder) -> Rows:
        for key in binding:
            extra = overtime.get(key, 0) + b.overload.get(key, 0)
            yield key, pyo.quicksum(loads[key]) - extra <= float(lines.capacity[key])

    b.constrain("kt", capacity)

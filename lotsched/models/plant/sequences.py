"""Setups on a line with changeovers: each period is a path of arcs from state to state."""

from collections import defaultdict
from typing import Any

import pyomo.environ as pyo

from lotsched.models.builder import Key, Rows
from lotsched.models.plant.builder import PlantBuilder
from lotsched.problems.plant.factory import Factory


def outside_state(factory: Factory, k: int, t: int) -> int | None:
    """The state other than a route in which the line may begin the period."""
    if not factory.carry_over and t > factory.first_open:
        return int(factory.lines.blank_state[k])
    initial = int(factory.lines.initial_state[k])
    return None if initial in factory.routes_on(k) else initial


def add_sequences(b: PlantBuilder) -> None:
    factory, routes = b.factory, b.factory.routes
    shifts = [(k, t) for k in b.lines if factory.lines.has_changeovers[k] for t in b.open]
    states = {
        (k, t): [s for s in (*factory.routes_on(k), outside_state(factory, k, t)) if s is not None]
        for k, t in shifts
    }
    arcs = [
        (s, r, t) for k, t in shifts for s in states[k, t] for r in factory.routes_on(k) if s != r
    ]
    b.changeover = b.some("changeover", "frt", arcs, pyo.Binary)
    lots = [(r, k, t) for k, t in shifts for r in factory.routes_on(k)]
    position = b.some("position", "rt", ((r, t) for r, _, t in lots))
    into: dict[Key, list[Any]] = defaultdict(list)
    out_of: dict[Key, list[Any]] = defaultdict(list)
    for (s, r, t), arc in b.changeover.items():
        into[r, t].append(arc)
        out_of[s, t].append(arc)
        if cost := float(routes.change_cost[s, routes.slot[r]]):
            b.costs.append(cost * arc)

    def setup_is_a_changeover(b: PlantBuilder) -> Rows:
        for r, k, t in lots:
            position[r, t].setub(len(factory.routes_on(k)))
            yield (r, t), b.setup[r, t] == pyo.quicksum(into[r, t])

    def state_flows_on(b: PlantBuilder) -> Rows:
        for k, t in shifts:
            for s in states[k, t]:
                comes = b.carried_in(s, k, t) + b.setup.get((s, t), 0)
                yield (s, t), comes == pyo.quicksum(out_of[s, t]) + b.ends_set[s, t]

    def no_ring_of_changeovers(b: PlantBuilder) -> Rows:
        """As by Miller, Tucker and Zemlin. The path may come back to where it began."""
        for (s, r, t), arc in b.changeover.items():
            if (s, t) in position:
                k = routes.line[r]
                is_free = 1 - arc + b.carried_in(r, k, t)
                room = len(factory.routes_on(k)) + 1
                yield (s, r, t), position[r, t] >= position[s, t] + 1 - room * is_free

    b.constrain("rt", setup_is_a_changeover)
    b.constrain("st", state_flows_on)
    b.constrain("frt", no_ring_of_changeovers)

"""What the tight formulation says of groups of routes on a line with changeovers."""

from collections import Counter, defaultdict
from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo

from lotsched.models.builder import Key, Rows
from lotsched.models.formulation import Model
from lotsched.models.plant.builder import PlantBuilder
from lotsched.models.plant.plans import write_some
from lotsched.problems.plant.factory import Factory
from lotsched.problems.plant.replay import Work


def families_of(factory: Factory) -> dict[int, list[int]]:
    """For each route that has company in its family, all of that family."""
    members = defaultdict(list)
    for r, family in enumerate(factory.routes.family.tolist()):
        members[family].append(r)
    return {r: each for each in members.values() if len(each) > 1 for r in each}


def add_families(b: PlantBuilder) -> tuple[dict[Key, Any], Callable[[int, int, int], Any]]:
    """By route: how often its family is entered in a period, and whether it is carried in."""
    members, line = families_of(b.factory), b.factory.routes.line.tolist()
    keys = [(r, t) for r, t in b.lots if r in members and members[r][0] == r]
    entries, carried = (b.some(name, "rt", keys) for name in ("family_entries", "family_carried"))
    arcs = defaultdict(list)
    for (s, r, t), arc in b.changeover.items():
        if r in members and members.get(s) is not members[r]:
            arcs[members[r][0], t].append(arc)

    def family_totals(b: PlantBuilder) -> Rows:
        for r, t in keys:
            yield (r, t, 0), entries[r, t] == pyo.quicksum(arcs[r, t])
            states = (b.carried_in(each, line[r], t) for each in members[r])
            yield (r, t, 1), carried[r, t] == pyo.quicksum(states)

    def setup_needs_its_family(b: PlantBuilder) -> Rows:
        for r, t in b.lots:
            if r in members:
                yield (r, t), b.setup[r, t] <= entries[members[r][0], t] + carried[members[r][0], t]

    def no_ring_of_two(b: PlantBuilder) -> Rows:
        for (s, r, t), arc in b.changeover.items():
            if (r, s, t) in b.changeover:
                begins = b.carried_in(s, line[r], t) + b.carried_in(r, line[r], t)
                yield (s, r, t), arc + b.changeover[r, s, t] <= b.setup[r, t] + begins

    b.constrain("rtn", family_totals)
    b.constrain("rt", setup_needs_its_family)
    b.constrain("frt", no_ring_of_two)
    entered: dict[Key, Any] = {(r, t): entries[members[r][0], t] for r, t in b.lots if r in members}
    return entered, lambda r, _, t: carried[members[r][0], t]


def write_families(factory: Factory, model: Model, work: Work) -> None:
    first = {r: members[0] for r, members in families_of(factory).items()}
    changes = zip(work.jobs, work.comes_from, strict=True)
    entries = Counter(
        (first[r], t) for (t, r, _), s in changes if r in first and first.get(s) != first[r]
    )
    states = [(s, factory.first_open) for s in factory.lines.initial_state.tolist()]
    for t in factory.open_periods[1:] if factory.carry_over else ():
        states += ((s, t) for s in work.final_state[:, t - 1].tolist())
    write_some(model, "family_entries", entries)
    write_some(model, "family_carried", {(first[s], t): 1 for s, t in states if s in first})

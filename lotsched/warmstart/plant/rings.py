"""Cuts against rings of changeovers that a line never gets to.

For any routes S and one of them r: r is set up only if the period begins in S, or enters it.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from lotsched.core.arrays import Floats, Ints
from lotsched.problems.plant.instance import PlantInstance
from lotsched.solvers.compiler import CompiledModel
from lotsched.solvers.cutting import Cut

WHOLE = 1_000_000  # flows are found in whole numbers
LEAST_VIOLATION = 0.01


class RingCuts:
    def __init__(self, instance: PlantInstance, compiled: CompiledModel) -> None:
        self._factory, model = instance.factory, compiled.model
        self._arc, self._setup, self._ends = (
            dict(
                zip(
                    model.numbered_keys[name],
                    compiled.columns_of(model.component(name)),
                    strict=True,
                )
            )
            if name in model.numbered_keys
            else {}
            for name in ("changeover", "setup", "ends_set")
        )

    def __call__(self, values: Floats) -> list[Cut]:
        lines = np.flatnonzero(self._factory.lines.has_changeovers).tolist()
        return [
            cut
            for k in lines
            for t in self._factory.open_periods
            for cut in self._cuts(values, k, t)
        ]

    def _cuts(self, values: Floats, k: int, t: int) -> Iterator[Cut]:
        factory, own = self._factory, self._factory.routes_on(k)
        is_first = t == factory.first_open
        carried = {r: self._ends[r, t - 1] for r in own if factory.carry_over and not is_first}
        initial = factory.lines.initial_state[k] if is_first else None
        flows = np.zeros((len(own) + 1,) * 2)  # the last node is where the period begins
        flows[:-1, :-1] = [[values[self._arc[s, r, t]] if s != r else 0 for r in own] for s in own]
        setups = values[[self._setup[r, t] for r in own]]
        begins = [values[carried[r]] if carried else r == initial for r in own]
        flows[-1, :-1] = setups - flows[:, :-1].sum(axis=0) + begins
        for inside in _unreached(flows, setups):
            members, chosen = [own[each] for each in inside], own[inside[setups[inside].argmax()]]
            row = {self._arc[s, r, t]: 1.0 for s in members for r in members if s != r}
            row |= {self._setup[r, t]: -1.0 for r in members if r != chosen}
            row |= {carried[r]: -1.0 for r in members if carried}
            yield row, float(initial in members)


def _unreached(flows: Floats, setups: Floats) -> list[Ints]:
    """Sets of nodes that get less flow from the last node than one of them is set up."""
    graph, source = csr_array((WHOLE * flows.clip(min=0)).astype(np.int32)), len(setups)
    found = {}
    for node in np.flatnonzero(setups > LEAST_VIOLATION):
        best = maximum_flow(graph, source, node)
        if best.flow_value < WHOLE * (setups[node] - LEAST_VIOLATION):
            spare = (graph - best.flow) > 0
            nearest = breadth_first_order(spare.T, node, return_predecessors=False)
            reached = breadth_first_order(spare, source, return_predecessors=False)
            for inside in (np.sort(nearest), np.setdiff1d(np.flatnonzero(setups > 0), reached)):
                found[inside.tobytes()] = inside
    return list(found.values())

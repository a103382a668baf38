"""`cmn` of Schaller, Gupta and Vakharia: CDS for each family's parts, then NEH for the families."""

import numpy as np

from lotsched.core.arrays import Floats, Ints
from lotsched.core.compiled import kernel
from lotsched.core.lazy import Lazy
from lotsched.heuristics.cell.layout import Layout, finish_times, shift
from lotsched.heuristics.cell.smallest import smallest_layout
from lotsched.heuristics.interface import HeuristicRun
from lotsched.problems.cell.floor import FIRST, Floor
from lotsched.problems.cell.plan import Orders, timed_plan
from lotsched.problems.fields import Record


def cmn(run: HeuristicRun, _: Record) -> None:
    if not run.load_kernels(Lazy(f"{__name__}:exercise")):
        return
    floor: Floor = run.instance.floor
    parts = [cds_order(floor, f) for f in range(len(floor.parts_of))]
    families = np.argsort(-effective_times(floor).sum(axis=1), kind="stable").tolist()
    # NEH gives one order for the whole shop, so to it the shop is one cell.
    layout = Layout.of(floor, Orders(parts, [families]))
    layout.cell_group[:] = len(parts)
    layout.group_end[-1] = layout.group_start[-1]
    for _family in families:
        if run.should_stop():
            return
        _insert_next_family(layout)
    [order] = layout.orders(layout.order).families
    by_cell = [[f for f in order if f in members] for members in map(set, floor.families_in)]
    run.offer_plan(timed_plan(run.instance, Orders(parts, by_cell)))


def effective_times(floor: Floor) -> Floats:
    """(24) and (25), by family and machine: the mean setup for the family, and its work."""
    mean_setup = np.zeros(floor.work.shape)
    for m, families in enumerate(floor.families_on):
        setups = floor.setup[m][np.ix_([*families, FIRST], families)]
        mean_setup[families, m] = setups.sum(axis=0) / max(1, len(families))
    return mean_setup + floor.work


def cds_order(floor: Floor, f: int) -> list[int]:
    """The best of Johnson's orders for the first k against the last k of the family's machines."""
    parts = np.array(floor.parts_of[f])
    if len(parts) == 1:
        return floor.parts_of[f]
    own = np.ix_(parts, floor.uses[f])
    time, visits = floor.time[own], floor.visits[own]
    candidates = [
        _johnson_order(time[:, :k].sum(axis=1), time[:, -k:].sum(axis=1))
        for k in range(1, max(2, time.shape[1]))
    ]
    best = min(candidates, key=lambda order: _makespan_alone(time[order], visits[order]))
    return list(parts[best].tolist())


def _johnson_order(first: Floats, second: Floats) -> Ints:
    is_late = first > second
    return np.lexsort((np.where(is_late, -second, first), is_late))


def _makespan_alone(time: Floats, visits: Floats) -> float:
    ready = np.zeros(len(time))
    for times, visitors in zip(time.T, map(np.flatnonzero, visits.T), strict=True):
        work = times[visitors].cumsum()
        ready[visitors] = work + np.maximum.accumulate(ready[visitors] - work + times[visitors])
    return float(ready.max())


@kernel
def _insert_next_family(layout: Layout) -> None:
    """The family just beyond the last group's end joins it, at the first of its best places."""
    first, last = layout.group_start[-1], layout.group_end[-1]
    layout.group_end[-1] += 1
    best_place, best = last, finish_times(layout, np.inf)
    for place in range(last - 1, first - 1, -1):
        shift(layout.order, place + 1, place)
        makespan = finish_times(layout, best)
        if makespan <= best:
            best_place, best = place, makespan
    shift(layout.order, first, best_place)


def exercise() -> None:
    """Call the kernel once, with the types of a real solve."""
    layout = smallest_layout()
    layout.group_end[-1] -= 1
    _insert_next_family(layout)

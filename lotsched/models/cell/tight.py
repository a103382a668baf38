"""The tight formulation: exact for any setups, and with bounds that need no big M.

A family's parts on a machine are a run, from `run_start` to `run_end`. A run `follows` the one
directly before it, which gives its `setup`. The orders decide these arcs, so they are continuous.
"""

from itertools import pairwise, permutations, product
from typing import Any

import pyomo.environ as pyo

from lotsched.bounds.cell.loads import Margins, longest_makespan, tour_costs
from lotsched.models.builder import Key, Rows, write
from lotsched.models.cell.shared import OrderBuilder, read_exactly, read_plan, write_start
from lotsched.models.formulation import BuiltIn, Model
from lotsched.problems.cell.floor import FIRST
from lotsched.problems.cell.instance import CellInstance
from lotsched.problems.cell.plan import CellPlan
from lotsched.problems.rounding import NOISE

LARGEST_WHOLE_MAKESPAN = 1e5  # an integer variable cannot be rescaled


class TightBuilder(OrderBuilder):
    def __init__(self, instance: CellInstance, horizon: float, shortcuts: bool) -> None:
        floor = instance.floor
        is_whole = shortcuts and floor.has_whole_times and horizon <= LARGEST_WHOLE_MAKESPAN
        domain = pyo.NonNegativeIntegers if is_whole else pyo.NonNegativeReals
        super().__init__(instance, "cell_tight", horizon, domain, shortcuts)
        self.makespan.setub(self.horizon)
        self.margins = margins = Margins.of(floor)
        self.head: dict[Key, float] = {}
        self.tail: dict[Key, float] = {}
        for m, families in enumerate(floor.families_on):
            for f, head, tail in zip(families, *margins.of_families(floor, m), strict=True):
                self.head[f, m], self.tail[f, m] = float(head), float(tail)

        self.run_start = self.variables("run_start", "fm", self.runs)
        self.run_end = self.variables("run_end", "fm", self.runs)
        self.setup = self.variables("setup", "fm", self.runs)
        arcs = ((r, f, m) for f, m in self.runs for r in (FIRST, *self.others(f, m)))
        self.follows = self.variables("follows", "ffm", arcs, pyo.UnitInterval)
        self.opens = self.variables("opens", "pm", self.end, pyo.UnitInterval)
        self.closes = self.variables("closes", "pm", self.end, pyo.UnitInterval)
        for (p, m), end in self.end.items():
            end.setlb(float(margins.head[p, m]) + self.time[p][m])

    def others(self, f: int, m: int) -> list[int]:
        return [g for g in self.floor.families_on[m] if g != f]

    @staticmethod
    def difference(a: float, b: float) -> float:
        """Rounding must not leave a tiny coefficient where there should be none."""
        return float(a - b) if abs(a - b) > NOISE * max(a, b) else 0.0

    def is_last(self, f: int, m: int) -> Any:
        return 1 - pyo.quicksum(self.follows[f, g, m] for g in self.others(f, m))


def build(instance: CellInstance, horizon: float | None = None, shortcuts: bool = True) -> Model:
    """`horizon` is the makespan of any plan; the shorter, the tighter the model."""
    b = TightBuilder(
        instance, longest_makespan(instance.floor) if horizon is None else horizon, shortcuts
    )
    b.constrain("ppm", parts_apart)
    b.constrain("pm", after_earlier_parts)
    b.constrain("pm", before_later_parts)
    b.constrain("fm", one_predecessor)
    b.constrain("m", one_first_run)
    b.constrain("fm", at_most_one_successor)
    b.constrain("ffm", arcs_keep_the_order)
    b.constrain("fm", setup_of_predecessor)
    b.constrain("ffm", runs_apart)
    b.constrain("fm", after_earlier_runs)
    b.constrain("fm", before_later_runs)
    b.constrain("m", machine_load)
    b.constrain("fmn", one_part_at_each_edge)
    b.constrain("ppmn", edges_keep_the_order)
    b.constrain("fmn", margins_of_edges)
    return b.model


def parts_apart(b: TightBuilder) -> Rows:
    for (_, m), parts in b.runs.items():
        for i, j in permutations(parts, 2):
            big_m = max(0.0, b.difference(b.horizon, b.margins.tail[i, m] + b.margins.head[j, m]))
            yield (i, j, m), b.start(j, m) >= b.end[i, m] - big_m * b.x(j, i)


def after_earlier_parts(b: TightBuilder) -> Rows:
    for (f, m), parts in b.runs.items():
        for j in parts:
            earlier = pyo.quicksum(b.time[i][m] * b.x(i, j) for i in parts if i != j)
            yield (j, m), b.start(j, m) >= b.run_start[f, m] + earlier


def before_later_parts(b: TightBuilder) -> Rows:
    for (f, m), parts in b.runs.items():
        for j in parts:
            later = pyo.quicksum(b.time[i][m] * b.x(j, i) for i in parts if i != j)
            yield (j, m), b.run_end[f, m] >= b.end[j, m] + later


def one_predecessor(b: TightBuilder) -> Rows:
    for f, m in b.runs:
        yield (f, m), pyo.quicksum(b.follows[r, f, m] for r in (FIRST, *b.others(f, m))) == 1


def one_first_run(b: TightBuilder) -> Rows:
    for m, families in enumerate(b.floor.families_on):
        if families:
            yield (m,), pyo.quicksum(b.follows[FIRST, f, m] for f in families) == 1


def at_most_one_successor(b: TightBuilder) -> Rows:
    for f, m in b.runs:
        yield (f, m), b.is_last(f, m) >= 0


def arcs_keep_the_order(b: TightBuilder) -> Rows:
    for (r, f, m), arc in b.follows.items():
        if r != FIRST:
            yield (r, f, m), arc <= b.y(m, r, f)


def setup_of_predecessor(b: TightBuilder) -> Rows:
    for f, m in b.runs:
        arcs = (
            float(b.floor.setup[m, r, f]) * b.follows[r, f, m] for r in (FIRST, *b.others(f, m))
        )
        yield (f, m), b.setup[f, m] == pyo.quicksum(arcs)


def runs_apart(b: TightBuilder) -> Rows:
    """A run's setup comes after every earlier run, whichever it is for."""
    for r, f, m in b.follows:
        if r != FIRST:
            slack = max(0.0, b.difference(b.horizon, b.tail[r, m])) * b.y(m, f, r)
            yield (r, f, m), b.run_start[f, m] - b.setup[f, m] >= b.run_end[r, m] - slack


def _least_run(b: TightBuilder, f: int, m: int) -> float:
    setup = b.floor.setup[m, [FIRST, *b.others(f, m)], f].min()
    return float(setup + b.floor.work[f, m])


def after_earlier_runs(b: TightBuilder) -> Rows:
    least = {key: _least_run(b, *key) for key in b.runs}
    for f, m in b.runs:
        earlier = pyo.quicksum(least[r, m] * b.y(m, r, f) for r in b.others(f, m))
        yield (f, m), b.run_start[f, m] >= earlier + b.setup[f, m]


def before_later_runs(b: TightBuilder) -> Rows:
    least = {key: _least_run(b, *key) for key in b.runs}
    for f, m in b.runs:
        later = pyo.quicksum(least[g, m] * b.y(m, f, g) for g in b.others(f, m))
        tail = b.tail[f, m] * b.is_last(f, m)
        yield (f, m), b.makespan >= b.run_end[f, m] + later + tail


def machine_load(b: TightBuilder) -> Rows:
    """Head, setups, work and tail."""
    for m, families in enumerate(b.floor.families_on):
        if families:
            heads, tails = b.margins.of_families(b.floor, m)
            costs, places = tour_costs(b.floor, m, heads, tails), dict(enumerate(families))
            # Every run's tail is counted, and an arc out of it takes that back.
            gaps = (
                b.difference(costs[k, j], 0.0 if k == FIRST else tails[k]) * b.follows[r, f, m]
                for (k, r), (j, f) in product([*places.items(), (FIRST, FIRST)], places.items())
                if r != f
            )
            fixed = float(b.floor.work[:, m].sum() + tails.sum())
            yield (m,), b.makespan >= fixed + pyo.quicksum(gaps)


def one_part_at_each_edge(b: TightBuilder) -> Rows:
    for (f, m), parts in b.runs.items():
        for side, edge in enumerate((b.opens, b.closes)):
            yield (f, m, side), pyo.quicksum(edge[p, m] for p in parts) == 1


def edges_keep_the_order(b: TightBuilder) -> Rows:
    for (_, m), parts in b.runs.items():
        for i, j in permutations(parts, 2):
            yield (i, j, m, 0), b.opens[i, m] <= b.x(i, j)
            yield (i, j, m, 1), b.closes[j, m] <= b.x(i, j)


def margins_of_edges(b: TightBuilder) -> Rows:
    for (f, m), parts in b.runs.items():
        head = pyo.quicksum(float(b.margins.head[p, m]) * b.opens[p, m] for p in parts)
        tail = pyo.quicksum(float(b.margins.tail[p, m]) * b.closes[p, m] for p in parts)
        yield (f, m, 0), b.run_start[f, m] >= head
        yield (f, m, 1), b.makespan >= b.run_end[f, m] + tail


def write_plan(instance: CellInstance, model: Model, plan: CellPlan) -> None:
    floor = instance.floor
    orders, ends = write_start(instance, model, plan)
    arcs = [
        (r, f, m)
        for m in range(len(floor.cell))
        for r, f in pairwise([FIRST, *orders.families_on(floor, m)])
    ]
    runs = {(f, m): orders.parts_on(floor, m, f) for _, f, m in arcs}
    starts = ends - floor.time
    write(model, "follows", dict.fromkeys(arcs, 1))
    write(model, "setup", {(f, m): floor.setup[m, r, f] for r, f, m in arcs})
    write(model, "run_start", {(f, m): starts[run[0], m] for (f, m), run in runs.items()})
    write(model, "run_end", {(f, m): ends[run[-1], m] for (f, m), run in runs.items()})
    write(model, "opens", {(run[0], m): 1 for (_, m), run in runs.items()})
    write(model, "closes", {(run[-1], m): 1 for (_, m), run in runs.items()})


FORMULATION = BuiltIn(build, read_plan, write_plan, read_exactly=read_exactly, times=("end",))

"""Improving a plan by solving its model again and again, with most integers fixed.

It runs in a worker. Its models are restrictions, so it hands back plans and never a bound.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from lotsched.core.arrays import Bools, Floats, Ints
from lotsched.core.clock import Clock
from lotsched.core.lazy import Lazy, loaded
from lotsched.core.worker_link import Link
from lotsched.models.formulation import FormulationOrLazy
from lotsched.problems.base import Instance, Plan
from lotsched.solvers.compiler import CompiledModel
from lotsched.solvers.driver import solve_program
from lotsched.solvers.program import Monitor, Program, SolverOptions
from lotsched.warmstart.building import built

STEP_SECONDS = 0.8  # for one neighbourhood; sizes adapt so that most take less than half of it
GROWTH, SHRINKAGE = 1.15, 0.7
GAIN = 1e-7  # of the cost, at least
DETOUR_SHARE = 0.5  # of the time, for a near miss to become cheaper than the best plan
PRICE_RISE = 1.1  # of broken rules, with each step that leaves some


class Neighbourhoods(Protocol):
    """A problem's ways to choose what may change."""

    first_sizes: Sequence[float]  # one for each kind
    breaches: Ints  # the columns by which the model lets rules be broken, at a price

    def draw(self, kind: int, size: float, values: Floats, rng: np.random.Generator) -> Bools:
        """The columns that are fixed."""


class _Incumbent(Monitor):
    def __init__(
        self, program: Program, ways: Neighbourhoods, options: SolverOptions, clock: Clock
    ) -> None:
        self.values: Floats | None = None
        self.cost, self.is_optimal = np.inf, False
        self._program, self._ways, self._options, self._clock = program, ways, options, clock
        self._rng, self._sizes = np.random.default_rng(options.seed), [*ways.first_sizes]
        self._patience = STEP_SECONDS

    @property
    def breaks_rules(self) -> bool:
        return self.values is not None and bool((self.values[self._ways.breaches] > 1e-7).any())

    def solution(self, values: Floats) -> None:
        cost = self._program.objective(values)
        if cost < self.cost * (1 - GAIN) and self._program.is_met(values):
            self.values, self.cost = values, cost

    def consider(self, values: Floats) -> None:
        """With the best quantities for its integers."""
        if self._program.objective(values) < self.cost:
            self.solution(values)
            self._solve(self._program.with_linear_part(values), self._clock.left(), None)

    def step(self) -> None:
        """Without a solution yet, it solves the whole model for ever longer."""
        if self.values is None:
            self._patience *= 2
            self._solve(self._program, self._patience, None)
            return
        kind = int(self._rng.integers(len(self._sizes)))
        fixed, spent = self._ways.draw(kind, self._sizes[kind], self.values, self._rng), Clock(0)
        values = np.where(self._program.is_integer, self.values.round(), self.values)
        self._solve(self._program.with_fixed(fixed, values), STEP_SECONDS, self.values)
        was_quick = spent.elapsed() < STEP_SECONDS / 2
        self._sizes[kind] *= GROWTH if was_quick else SHRINKAGE
        self.is_optimal = was_quick and not fixed.any() and not self.breaks_rules
        if self.breaks_rules:
            cost = self._program.cost.copy()
            cost[self._ways.breaches] *= PRICE_RISE
            self._program = self._program._replace(cost=cost)
            self.cost = self._program.objective(self.values)

    def _solve(self, program: Program, seconds: float, start: Floats | None) -> None:
        solve_program(program, self._options, Clock(min(seconds, self._clock.left())), start, self)


def improve(
    link: Link,
    formulation: FormulationOrLazy,
    neighbourhoods: Lazy[Callable[[Any, CompiledModel], Neighbourhoods]],
    instance: Instance,
    plan_kind: type[Plan],
    parameters: Mapping[str, Any],
    near_miss: Plan | None,
    options: SolverOptions,
    clock: Clock,
) -> None:
    """It goes on from each better plan that the parent sends, or first from a `near_miss`."""
    translator = built(loaded(formulation), instance, plan_kind, parameters).translator
    ways = neighbourhoods.load()(instance, translator.compiled)
    options = replace(options.for_a_side_solve(), gap=1e-5)
    best, detour = (_Incumbent(translator.compiled.program, ways, options, clock) for _ in range(2))
    if near_miss is not None:
        detour.consider(translator.to_values(near_miss))
    detour_clock, sent = Clock(DETOUR_SHARE * clock.left()), np.inf
    while clock.left() > 0 and not best.is_optimal:
        if (plan := link.take_latest()) is not None:
            best.consider(translator.to_values(plan))
        elif detour.values is not None and (detour_clock.left() > 0 or detour.cost < best.cost):
            if detour.breaks_rules or detour.cost >= best.cost:
                detour.step()
            else:
                best.solution(detour.values)
                detour.values = None
        else:
            best.step()
        if best.values is not None and best.cost < sent and not best.breaks_rules:
            link.call("offer_plan", translator.to_plan(best.values))
            sent = best.cost

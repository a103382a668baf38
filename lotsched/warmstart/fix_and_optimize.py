"""Improving a plan by solving its model again and again, with most integers fixed.

It runs in a worker. Its models are restrictions, so it hands back plans and never a bound.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from lotsched.core.arrays import Bools, Floats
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


class Neighbourhoods(Protocol):
    """A problem's ways to choose what is free."""

    first_sizes: Sequence[float]  # one for each kind

    def draw(self, kind: int, size: float, rng: np.random.Generator) -> Bools:
        """By column."""


@dataclass
class _Incumbent(Monitor):
    program: Program
    values: Floats | None = None
    cost: float = np.inf

    def solution(self, values: Floats) -> None:
        cost = self.program.objective(values)
        if cost < self.cost * (1 - GAIN) and self.program.is_met(values):
            self.values, self.cost = values, cost


def improve(
    link: Link,
    formulation: FormulationOrLazy,
    neighbourhoods: Lazy[Callable[[Any, CompiledModel], Neighbourhoods]],
    instance: Instance,
    plan_kind: type[Plan],
    parameters: Mapping[str, Any],
    options: SolverOptions,
    clock: Clock,
) -> None:
    """It goes on from each better plan that the parent sends. Until the first, it solves it all."""
    translator = built(loaded(formulation), instance, plan_kind, parameters).translator
    program, ways = (
        translator.compiled.program,
        neighbourhoods.load()(instance, translator.compiled),
    )
    rng, best, sizes = np.random.default_rng(options.seed), _Incumbent(program), [*ways.first_sizes]
    options, patience, sent = replace(options.for_a_side_solve(), gap=1e-5), STEP_SECONDS, np.inf
    while clock.left() > 0:
        if (plan := link.take_latest()) is not None:
            before = best.cost
            best.solution(translator.to_values(plan))
            if best.values is not None and best.cost < before:
                sent = best.cost
                solve_program(program.with_linear_part(best.values), options, clock, None, best)
        elif best.values is None:
            patience *= 2
            solve_program(program, options, Clock(min(patience, clock.left())), None, best)
        else:
            kind, step = int(rng.integers(len(sizes))), Clock(min(STEP_SECONDS, clock.left()))
            fixed = program.is_integer & ~ways.draw(kind, sizes[kind], rng)
            solve_program(
                program.with_fixed(fixed, best.values.round()), options, step, best.values, best
            )
            if step.left() > STEP_SECONDS / 2 and not fixed.any():
                clock = Clock(0)  # all of it was solved
            sizes[kind] *= GROWTH if step.left() > STEP_SECONDS / 2 else SHRINKAGE
        if best.values is not None and best.cost < sent:
            link.call("offer_plan", translator.to_plan(best.values))
            sent = best.cost

"""What runs inside a solver's worker process."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from lotsched.core.arrays import Floats
from lotsched.core.clock import Clock
from lotsched.core.lazy import Lazy, loaded
from lotsched.core.worker_link import Link
from lotsched.models.formulation import BoundModel, restriction_of
from lotsched.problems.base import Plan
from lotsched.solvers.compiler import CompiledModel
from lotsched.solvers.driver import solve_program
from lotsched.solvers.program import SolverOptions
from lotsched.solvers.relay import Relay
from lotsched.warmstart.translation import Translator


def solve_models(
    link: Link,
    models: Sequence[Lazy[Any]],
    instance: Any,
    parameters: Mapping[str, Any],
    start: Plan | None,
    options: SolverOptions,
    clock: Clock,
) -> None:
    """Build and solve each `Formulation` or `BoundModel` in turn, while there is time.

    Plans that the parent sends on the way are passed to the solver.
    """
    for reference in models:
        if clock.left() <= 0:
            return
        model: Any = loaded(reference)
        compiled = CompiledModel(model.build(instance, **parameters))
        link.call("model_built", restriction_of(compiled.model))
        if isinstance(model, BoundModel):
            hinted = replace(options, interior_point_root=True)
            solve_program(compiled.program, hinted, clock, None, _BoundRelay(link))
        else:
            translator = Translator(instance, model, compiled)
            plan = start or link.take_latest()
            values = None if plan is None else translator.to_values(plan)
            hinted = replace(options, bound_first=options.bound_first and plan is not None)
            solve_program(compiled.program, hinted, clock, values, _PlanRelay(link, translator))


class _BoundRelay(Relay):
    def solution(self, values: Floats) -> None:
        pass


class _PlanRelay(Relay):
    """Solutions travel as plans, since the parent has no model to read them with."""

    def __init__(self, link: Link, translator: Translator) -> None:
        super().__init__(link)
        self._translator = translator

    def solution(self, values: Floats) -> None:
        objective = self._translator.compiled.program.objective(values)
        self._link.call("plan", self._translator.to_plan(values), objective)

    def suggestion(self) -> Floats | None:
        plan = self._link.take_latest()
        return None if plan is None else self._translator.to_values(plan)

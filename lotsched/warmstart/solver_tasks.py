"""What runs inside a solver's worker process."""

from typing import Any

from lotsched.core.arrays import Floats
from lotsched.core.clock import Clock
from lotsched.core.lazy import Lazy
from lotsched.core.worker_link import Link
from lotsched.models.formulation import Formulation
from lotsched.problems.base import Plan
from lotsched.solvers.compiler import CompiledModel
from lotsched.solvers.driver import solve_program
from lotsched.solvers.program import SolverOptions
from lotsched.solvers.relay import Relay
from lotsched.warmstart.translation import Translator


def solve_formulation(
    link: Link,
    formulation: Lazy[Formulation],
    instance: Any,
    start: Plan | None,
    options: SolverOptions,
    clock: Clock,
) -> None:
    """Build and solve. Plans that the parent sends on the way are passed to the solver."""
    compiled = CompiledModel(formulation.load().build(instance))
    translator = Translator(instance, formulation.load(), compiled)
    start = start or link.take_latest()
    values = None if start is None else translator.to_values(start)
    solve_program(compiled.program, options, clock, values, _PlanRelay(link, translator))


class _PlanRelay(Relay):
    """Solutions travel as plans, since the parent has no model to read them with."""

    def __init__(self, link: Link, translator: Translator) -> None:
        super().__init__(link)
        self._translator = translator

    def solution(self, values: Floats) -> None:
        self._link.call("plan", self._translator.to_plan(values))

    def suggestion(self) -> Floats | None:
        plan = self._link.take_latest()
        return None if plan is None else self._translator.to_values(plan)

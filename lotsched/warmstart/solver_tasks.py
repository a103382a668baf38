"""What runs inside a solver's worker process."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.core.clock import Clock
from lotsched.core.errors import SolveError
from lotsched.core.lazy import loaded
from lotsched.core.worker_link import Link
from lotsched.models.formulation import BuiltIn, FormulationOrLazy
from lotsched.problems.base import Instance, Plan
from lotsched.solvers.cutting import tightened
from lotsched.solvers.driver import solve_program
from lotsched.solvers.program import SolverOptions
from lotsched.solvers.relay import Relay, bound_relaxation
from lotsched.warmstart.building import Built, built


def solve_models(
    link: Link,
    models: Sequence[FormulationOrLazy],
    instance: Instance,
    plan_kind: type[Plan],
    parameters: Mapping[str, Any],
    start: Plan | None,
    options: SolverOptions,
    clock: Clock,
) -> None:
    """Build and solve each model in turn, while there is time.

    Plans that the parent sends on the way are passed to the solver.
    """
    for reference in models:
        if clock.left() <= 0:
            return
        model = built(loaded(reference), instance, plan_kind, parameters)
        translator, standing = model.translator, model.standing
        link.call("model_built", standing)
        program, formulation = translator.compiled.program, translator.formulation
        if isinstance(formulation, BuiltIn) and formulation.separator:
            separate = formulation.separator(instance, translator.compiled)
            program = tightened(program, separate, options, clock, Relay(link))
        can_start = translator.formulation.write_plan is not None
        if start is not None and standing.claim and not can_start:
            link.call("note", f"{standing.claim.by} has no write_plan, so the solver got no start.")
        plan = (start or link.take_latest()) if can_start else None
        hinted = replace(options, may_turn_strict=standing.claim is not None)
        if standing.kind == "relaxation" and options.bound_first:
            hinted = replace(hinted, interior_point_root=True)
        else:
            hinted = replace(hinted, bound_first=options.bound_first and plan is not None)
        values = None if plan is None else translator.to_values(plan)
        if values is not None and np.isnan(values).all():
            link.call("note", "write_plan set no variable, so the solver got no start.")
            values = None
        solve_program(program, hinted, clock, values, _PlanRelay(link, model))


def bound_model(
    link: Link,
    reference: FormulationOrLazy,
    instance: Instance,
    plan_kind: type[Plan],
    parameters: Mapping[str, Any],
    options: SolverOptions,
    clock: Clock,
) -> None:
    model = built(loaded(reference), instance, plan_kind, parameters)
    bound_relaxation(link, model.translator.compiled.program, options, clock)


class _PlanRelay(Relay):
    """Solutions travel as plans, since the parent has no model to read them with."""

    def __init__(self, link: Link, model: Built) -> None:
        super().__init__(link)
        self._translator, self._kind = model.translator, model.standing.kind

    def solution(self, values: Floats) -> None:
        if self._translator.formulation.read_plan is None:
            return
        objective = self._translator.compiled.program.objective(values)
        try:
            self._link.call("plan", self._translator.to_plan(values), objective)
        except SolveError:
            if self._kind != "relaxation":  # whose solutions need not be plans at all
                raise

    def suggestion(self) -> Floats | None:
        # Left for a later model, if this one cannot take it.
        plan = self._link.take_latest() if self._translator.formulation.write_plan else None
        return None if plan is None else self._translator.to_values(plan)

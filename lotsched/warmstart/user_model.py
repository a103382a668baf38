"""Models that the user holds, and may have changed.

What a solver proves about a changed model says nothing about the instance, so it is reported
beside the result instead of as its bound or status.
"""

from dataclasses import dataclass
from typing import Any

from lotsched.core.arrays import Floats
from lotsched.core.errors import InputError, SolveError
from lotsched.core.lazy import Lazy
from lotsched.models.formulation import Model, restriction_of
from lotsched.problems.base import Instance
from lotsched.problems.result import ModelReport, relative_gap
from lotsched.solvers.compiler import CompilationStoppedError, CompiledModel
from lotsched.warmstart.ledger import is_rounding, status_of
from lotsched.warmstart.monitor import LedgerMonitor
from lotsched.warmstart.run import Run
from lotsched.warmstart.translation import Translator


@dataclass(frozen=True)
class Origin:
    """What a model was built from, and what it was then."""

    instance: Instance
    formulation: str
    fingerprint: str


def remember_origin(model: Model, instance: Instance, formulation: str) -> None:
    fingerprint = CompiledModel(model).program.fingerprint()
    model.lotsched_origin = Origin(instance, formulation, fingerprint)


def origin_of(model: object) -> Origin:
    origin = getattr(model, "lotsched_origin", None)
    if not isinstance(origin, Origin):
        raise InputError(
            "Expected an instance, as from lotsched.read, or a model from lotsched.build_model; "
            f"got {type(model).__name__}."
        )
    return origin


def solve_user_model(run: Run, model: Model) -> ModelReport | None:
    """Solve, and leave the solution in the model. Returns a report if the model was changed."""
    origin = origin_of(model)
    try:
        compiled = CompiledModel(model, run.should_stop)
    except CompilationStoppedError:
        # Whether the start keeps the user's constraints is unknown, so it cannot be returned.
        run.ledger.forget_plan()
        run.ledger.note(
            "The solve ended while the model was being read, before any start was tried."
        )
        return None
    translator = Translator(run.instance, run.formulations[origin.formulation].load(), compiled)
    is_changed = compiled.program.fingerprint() != origin.fingerprint
    if is_changed:
        run.ledger.forget_plan()
    monitor = _ChangedModel(run, translator) if is_changed else _UnchangedModel(run, translator)
    start = None if run.start is None else translator.to_values(run.start)
    run.used_solver = True
    task = Lazy[Any]("lotsched.solvers.relay:solve_for_parent")
    run.wait_for(run.start_worker(task, monitor, compiled.program, run.options, run.clock, start))
    if isinstance(monitor, _ChangedModel):
        return monitor.report()
    monitor.explain_restriction()
    return None


class _UnchangedModel(LedgerMonitor):
    def __init__(self, run: Run, translator: Translator) -> None:
        super().__init__(run.ledger)
        self._translator = translator
        self.model_built(restriction_of(translator.compiled.model))

    def solution(self, values: Floats) -> None:
        self.plan(
            self._translator.to_plan(values), self._translator.compiled.program.objective(values)
        )


class _ChangedModel(_UnchangedModel):
    _last_was_kept = True

    def solution(self, values: Floats) -> None:
        # The user's objective decides what is better, and it need not be the plan's cost.
        self._objective = self._translator.compiled.program.objective(values)
        plan = self._translator.to_plan(values)
        self._last_was_kept = self._ledger.offer_plan(plan, even_if_dearer=True)

    def bound(self, value: float) -> None:
        self._bound = value

    def infeasible(self) -> None:
        self._is_infeasible = True

    def report(self) -> ModelReport:
        self._ledger.note(
            "The model was changed, so its status and bound are not the instance's; "
            "they are in changed_model."
        )
        if not self._last_was_kept:
            self._ledger.note("The model's best solution breaks the instance's rules.")
        objective, bound = self._objective, None if self._is_infeasible else self._bound
        if objective is not None and bound is not None and bound > objective:
            if not is_rounding(bound, objective):
                raise SolveError(f"The solver's bound {bound} is above its solution {objective}.")
            bound = objective
        sign = self._translator.compiled.sign
        return ModelReport(
            status=status_of(objective, bound, self._is_infeasible),
            objective=None if objective is None else sign * objective,
            bound=None if bound is None else sign * bound,
            gap=relative_gap(objective, bound),
        )

"""Models that the user holds, and may have changed.

What a solver proves about a changed model says nothing about the instance, so it is reported
beside the result instead of as its bound or status.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo

from lotsched.core.arrays import Floats
from lotsched.core.errors import InputError
from lotsched.core.lazy import Lazy, loaded
from lotsched.models.formulation import Model, restriction_of
from lotsched.models.generality import is_general, limits_of
from lotsched.problems.base import Instance
from lotsched.solvers.compiler import CompilationStoppedError, CompiledModel
from lotsched.solving.changed_model import ChangedModel
from lotsched.solving.methods import Method
from lotsched.solving.mip import solve_formulation
from lotsched.solving.monitor import LedgerMonitor
from lotsched.solving.run import Run
from lotsched.warmstart.translation import Translator


@dataclass(frozen=True)
class Origin:
    """What a model was built from, and what it was then."""

    instance: Instance
    method: Method
    parameters: Mapping[str, Any]
    fingerprint: str
    cost: Floats


def remember_origin(
    model: Model, instance: Instance, method: Method, parameters: Mapping[str, Any]
) -> None:
    program = CompiledModel(model).program
    model.lotsched_origin = Origin(
        instance, method, parameters, program.fingerprint(), program.cost
    )


def origin_of(model: object) -> Origin:
    origin = getattr(model, "lotsched_origin", None)
    if not isinstance(origin, Origin):
        raise InputError(
            "Expected an instance, as from lotsched.read, or a model from lotsched.build_model; "
            f"got {type(model).__name__}."
        )
    return origin


def held_model(model: Model, method: object, params: Mapping[str, Any]) -> tuple[Instance, Method]:
    """The model's instance, and the method of solving it as it stands."""
    origin = origin_of(model)
    if method not in ("auto", origin.method.name):
        raise InputError(f"A model is solved as it is, so method={method!r} does not apply to it.")
    for name in params.keys() & origin.method.parameters_kind.model_fields.keys():
        raise InputError(f"A model is solved as it is: give {name} to build_model instead.")
    # A changed model may allow what the instance does not, so no count speaks for it.
    apply = partial(_solve, model)
    return origin.instance, replace(
        origin.method, apply=apply, size=None, reorders=False, is_counted=False
    )


def _solve(model: Model, run: Run, _: object) -> None:
    """The solution is left in the model."""
    origin = origin_of(model)
    assert origin.method.formulation is not None
    formulation = loaded(origin.method.formulation)
    try:
        compiled = CompiledModel(model, run.should_stop)
    except CompilationStoppedError:
        # Whether the start keeps the user's constraints is unknown, so it cannot be returned.
        run.ledger.forget_plan()
        run.ledger.note(
            "The solve ended while the model was being read, before any start was tried."
        )
        return
    translator = Translator(run.instance, formulation, compiled)
    is_changed = compiled.program.fingerprint() != origin.fingerprint
    if is_changed:
        run.ledger.forget_plan()
    for note in _notes_on(model, is_changed):
        run.ledger.note(note)
    if is_general(model) and not (is_changed or restriction_of(model)):
        # Its optimum is the instance's, which shortcuts find far sooner.
        solve_formulation(run, origin.method.formulation, origin.parameters)
        if run.best_plan is not None:
            compiled.load(translator.to_values(run.best_plan))
        return
    monitor: LedgerMonitor = _UnchangedModel(run, translator)
    if is_changed:
        monitor = ChangedModel(run.ledger, translator, origin.cost)
    plan, first_plan = run.start, translator.formulation.first_plan
    if plan is None and first_plan and is_general(model):
        plan = first_plan(run.instance)
    start = None if plan is None else translator.to_values(plan)
    run.used_solver = True
    task = Lazy[Any]("lotsched.solvers.relay:solve_for_parent")
    options = replace(run.options, may_turn_strict=is_changed or is_general(model))
    tie_breaks = _tie_breaks(translator, origin) if is_changed else []
    arguments = compiled.program, options, run.clock, start, tie_breaks
    run.wait_for(run.start_worker(task, monitor, *arguments))
    if is_general(model) and run.best_plan is None and run.seconds_left() == 0:
        run.ledger.note("The time ran out. A start may help, or a model with shortcuts=True.")
    if isinstance(monitor, ChangedModel):
        run.changed_model = monitor.report()
    else:
        monitor.explain_restriction()


def _tie_breaks(translator: Translator, origin: Origin) -> list[Floats]:
    """The user's objective may leave surplus and idle time open: our cost, and then earliness."""
    compiled = translator.compiled
    cost, times = np.zeros((2, len(compiled.variables)))
    cost[: len(origin.cost)] = origin.cost[: len(cost)]
    for name in translator.formulation.times:
        times[compiled.columns_of(compiled.model.component(name))] = 1
    return [cost] * (cost != compiled.program.cost).any().item() + [times] * times.any().item()


def _notes_on(model: Model, is_changed: bool) -> Iterator[str]:
    for suffix in model.component_objects(pyo.Suffix, active=True):
        yield f"The Suffix {suffix.name} is ignored: it is neither sent to the solver nor filled."
    limits = limits_of(model)
    yield from limits.on_lots if limits else ()
    if not is_changed:
        return
    yield (
        "The model was changed, so its status and bound are not the instance's; "
        "they are in changed_model."
    )
    if limits is None:
        yield "The model has shortcuts, so it may lack plans that the change needs."
    else:
        yield from limits.others
    if restriction := restriction_of(model):
        yield f"The model lacks some plans, because {restriction}."


class _UnchangedModel(LedgerMonitor):
    def __init__(self, run: Run, translator: Translator) -> None:
        super().__init__(run.ledger)
        self._translator = translator
        self.model_built(restriction_of(translator.compiled.model))

    def solution(self, values: Floats) -> None:
        self.plan(
            self._translator.to_plan(values), self._translator.compiled.program.objective(values)
        )

"""From a formulation, ours or a user's, to a compiled model whose solutions are plans."""

from collections.abc import Mapping
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pyomo.environ as pyo

from lotsched.core.blame import blaming
from lotsched.core.clock import Clock
from lotsched.core.errors import InputError, SolveError
from lotsched.data.answers import as_plan
from lotsched.models.formulation import (
    BuiltIn,
    Formulation,
    Model,
    Standing,
    restriction_of,
    source_of,
)
from lotsched.models.generality import is_general, limits_of
from lotsched.problems.base import Instance, Plan
from lotsched.problems.result import Claim
from lotsched.solvers.compiler import CompiledModel
from lotsched.warmstart.translation import Translator

# While set, `build_model` need not remember what it built: a claim stands in for that.
IS_CLAIMED = ContextVar("is_claimed", default=False)


@dataclass(frozen=True)
class Built:
    translator: Translator
    standing: Standing


def built(
    formulation: Formulation,
    instance: Instance,
    plan_kind: type[Plan],
    parameters: Mapping[str, Any],
) -> Built:
    clock = Clock(0)
    if isinstance(formulation, BuiltIn):
        compiled = CompiledModel(formulation.build(instance, **parameters))
        reason = restriction_of(compiled.model)
        standing = Standing(formulation.kind or ("restriction" if reason else "exact"), reason)
    else:
        compiled = _users_model(formulation, instance, parameters)
        standing = _users_standing(formulation, compiled.model)
        formulation = completed(formulation, compiled.model, plan_kind)
        if formulation.read_plan is None and standing.kind != "relaxation":
            raise InputError(
                f"{formulation.name}: needs read_plan, unless it extends a model from build_model "
                "or is of the kind relaxation"
            )
    translator = Translator(instance, formulation, compiled)
    return Built(translator, replace(standing, build_seconds=clock.elapsed()))


def _users_model(
    formulation: Formulation, instance: Instance, parameters: Mapping[str, Any]
) -> CompiledModel:
    name, token = str(formulation.name), IS_CLAIMED.set(True)
    try:
        with blaming(name, passing=(InputError,)):
            model = formulation.build(instance, **parameters)
    finally:
        IS_CLAIMED.reset(token)
    if not isinstance(model, pyo.Block) or not model.is_constructed():
        raise InputError(f"{name}: must return a Pyomo ConcreteModel, not {type(model).__name__}")
    try:
        compiled = CompiledModel(model)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if compiled.sign < 0:
        raise InputError(f"{name}: its objective must minimise the plan's cost")
    return compiled


def _users_standing(formulation: Formulation, model: Model) -> Standing:
    source, inherited = source_of(model), restriction_of(model)
    kind = formulation.kind or ("restriction" if inherited else (source and source.kind) or "exact")
    reason = (inherited or "it is claimed to be a restriction") if kind == "restriction" else None
    limits = limits_of(model)
    notes = (*(limits.on_lots if limits else ()), *suffix_notes(model))
    return Standing(kind, reason, Claim(by=str(formulation.name), kind=kind), notes)


def suffix_notes(model: Model) -> list[str]:
    return [
        f"The Suffix {suffix.name} is ignored: it is neither sent to the solver nor filled."
        for suffix in model.component_objects(pyo.Suffix, active=True)
    ]


def completed(formulation: Formulation, model: Model, plan_kind: type[Plan]) -> Formulation:
    """A user's, with what it inherits. It reads true plans, and its errors say whose they are."""
    name, read, write = str(formulation.name), formulation.read_plan, formulation.write_plan
    if source := source_of(model):
        exactly = source.read_exactly if isinstance(source, BuiltIn) and is_general(model) else None
        read = read or exactly or source.read_plan
        write = write or source.write_plan
    return replace(
        formulation,
        read_plan=read and partial(_read, name, read, plan_kind),
        write_plan=write and partial(_write, name, write),
    )


def _read(name: str, read: Any, kind: type[Plan], instance: Instance, model: Model) -> Plan | None:
    with blaming(f"read_plan of {name}"):
        answer = read(instance, model)
    try:
        return as_plan(answer, kind, instance, f"read_plan of {name} returned a bad plan")
    except InputError as error:
        raise SolveError(str(error)) from None


def _write(name: str, write: Any, instance: Instance, model: Model, plan: Plan) -> None:
    with blaming(f"write_plan of {name}"):
        write(instance, model, plan)

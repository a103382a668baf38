"""Pyomo models for the user to inspect, change or export."""

from collections.abc import Mapping
from typing import Any

from pyomo.environ import ConcreteModel

from lotsched import registry
from lotsched.core.blame import blaming
from lotsched.core.errors import InputError
from lotsched.core.lazy import loaded
from lotsched.models.formulation import BuiltIn
from lotsched.problems.base import Instance
from lotsched.solving.methods import Method
from lotsched.solving.request import parameters_by_method, require_model_fits
from lotsched.solving.user_model import remember_origin


def build_model(
    instance: Instance,
    formulation: str = "tight",
    *,
    params: Mapping[str, Any] | None = None,
    shortcuts: bool = False,
) -> ConcreteModel:
    """A plain Pyomo model of the instance. `solve` takes it in place of the instance.

    `params` are those of the method that solves this formulation. With `shortcuts` it is the very
    model that the method solves, which may lack plans that an added constraint needs.
    """
    problem = registry.problem_for(instance)
    method = problem.model(formulation)
    model = plain_model(instance, method, params or {}, bool(shortcuts))
    remember_origin(
        model, instance, method, _parameters(instance, method, params or {}), problem.plan
    )
    return model


def plain_model(
    instance: Instance, method: Method, params: Mapping[str, Any], shortcuts: bool = True
) -> ConcreteModel:
    assert method.formulation is not None
    parameters = _parameters(instance, method, params)
    formulation = loaded(method.formulation)
    if isinstance(formulation, BuiltIn):
        return formulation.build(instance, **parameters, shortcuts=shortcuts)
    with blaming(method.name, passing=(InputError,)):
        return formulation.build(instance, **parameters)


def _parameters(instance: Instance, method: Method, params: Mapping[str, Any]) -> dict[str, Any]:
    parameters = parameters_by_method(type(instance), [method], params)[method.name]
    require_model_fits(method, instance, parameters)
    return dict(parameters)

"""Pyomo models for the user to inspect, change or export."""

from collections.abc import Mapping
from typing import Any

from lotsched import registry
from lotsched.api.request import parameters_by_method, require_model_fits
from lotsched.models.formulation import Model
from lotsched.problems.base import Instance


def build_model(
    instance: Instance,
    formulation: str = "tight",
    *,
    params: Mapping[str, Any] | None = None,
    shortcuts: bool = False,
) -> Model:
    """A plain Pyomo model of the instance. `solve` takes it in place of the instance.

    `params` are those of the method that solves this formulation. With `shortcuts` it is the very
    model that the method solves, which may lack plans that an added constraint needs.
    """
    from lotsched.warmstart.user_model import remember_origin

    model = plain_model(instance, formulation, params or {}, bool(shortcuts))
    remember_origin(model, instance, formulation, _parameters(instance, formulation, params or {}))
    return model


def plain_model(
    instance: Instance, formulation: str, params: Mapping[str, Any], shortcuts: bool = True
) -> Model:
    parameters = _parameters(instance, formulation, params)
    build = registry.problem_for(instance).formulations[formulation].load().build
    return build(instance, **parameters, shortcuts=shortcuts)


def _parameters(instance: Instance, formulation: str, params: Mapping[str, Any]) -> dict[str, Any]:
    problem = registry.problem_for(instance)
    method = problem.method_of(formulation)
    parameters = parameters_by_method(problem, [method], params)[method]
    require_model_fits(problem, method, instance, parameters)
    return dict(parameters)

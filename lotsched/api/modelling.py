"""Pyomo models for the user to inspect, change or export."""

from collections.abc import Mapping
from typing import Any

from lotsched import registry
from lotsched.core.lazy import loaded
from lotsched.models.formulation import Model
from lotsched.problems.base import Instance
from lotsched.solving.methods import Method
from lotsched.solving.request import parameters_by_method, require_model_fits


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
    from lotsched.solving.user_model import remember_origin

    method = registry.problem_for(instance).model(formulation)
    model = plain_model(instance, method, params or {}, bool(shortcuts))
    remember_origin(model, instance, method, _parameters(instance, method, params or {}))
    return model


def plain_model(
    instance: Instance, method: Method, params: Mapping[str, Any], shortcuts: bool = True
) -> Model:
    assert method.formulation is not None
    parameters = _parameters(instance, method, params)
    return loaded(method.formulation).build(instance, **parameters, shortcuts=shortcuts)


def _parameters(instance: Instance, method: Method, params: Mapping[str, Any]) -> dict[str, Any]:
    parameters = parameters_by_method(type(instance), [method], params)[method.name]
    require_model_fits(method, instance, parameters)
    return dict(parameters)

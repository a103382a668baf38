"""Pyomo models for the user to inspect, change or export."""

from lotsched import registry
from lotsched.core.errors import InputError, unknown_name
from lotsched.models.formulation import Formulation, Model
from lotsched.problems.base import Instance


def build_model(instance: Instance, formulation: str = "tight") -> Model:
    """A plain Pyomo model of the instance. `solve` takes it in place of the instance."""
    from lotsched.warmstart.user_model import build_for_user

    return build_for_user(instance, formulation, formulation_named(instance, formulation))


def formulation_named(instance: Instance, name: str) -> Formulation:
    formulations = registry.problem_for(instance).formulations
    if name not in formulations:
        raise InputError(unknown_name("formulation", str(name), formulations))
    return formulations[name].load()

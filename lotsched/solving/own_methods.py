"""A user's function or formulation as a method."""

import functools
import sys
from collections.abc import Container
from dataclasses import replace

from lotsched.core.errors import InputError
from lotsched.core.importing import imported, is_reference
from lotsched.core.shipping import packed
from lotsched.models.formulation import Formulation
from lotsched.solving.methods import Method, heuristic, model
from lotsched.solving.own_heuristic import run_own
from lotsched.solving.signatures import parameters_of


def as_method(given: object, name: str) -> Method:
    if isinstance(given, Method):
        return given
    if isinstance(given, Formulation):
        parameters = parameters_of(given.build, name, ("instance",))
        method = model("your own formulation", replace(given, name=name), None, parameters)
        return replace(method, name=name, code=given)
    if not callable(given):
        raise InputError(f"method: must be a name, a function or a Formulation, not {given!r:.60}")
    parameters = parameters_of(given, name, ("instance", "rng", "time_limit"))
    method = heuristic("your own", functools.partial(run_own, name, given), parameters)
    return replace(method, name=name, keeps_time=False, code=given)


def named_own(given: object) -> tuple[str, object] | None:
    """The name and object of anything but a plain name, which is for a problem to look up."""
    if isinstance(given, str):
        return (given, imported(given, (Formulation,))) if is_reference(given) else None
    if isinstance(given, Formulation) and given.name:
        return given.name, given
    named = given.build if isinstance(given, Formulation) else given
    named = named.func if isinstance(named, functools.partial) else named
    return getattr(named, "__name__", type(named).__name__), given


def own_method(name: str, given: object, taken: Container[str]) -> Method:
    """Under a name that is not `taken`. One that could not reach its process is refused now."""
    method = as_method(given, given.name if isinstance(given, Method) else free_name(name, taken))
    packed(method.code, method.name)
    return method


def free_name(name: str, taken: Container[str]) -> str:
    candidates = (name if number == 1 else f"{name} #{number}" for number in range(1, sys.maxsize))
    return next(candidate for candidate in candidates if candidate not in taken)

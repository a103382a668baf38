"""A user's function as one more heuristic of a problem."""

import functools
import importlib
import inspect
import os
import re
import sys
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import ConfigDict, Field, create_model

from lotsched.core.errors import InputError, unknown_name
from lotsched.core.lazy import Loaded
from lotsched.problems.fields import Record
from lotsched.registry.entries import Heuristic, Problem

Function = Callable[..., Any]
REFERENCE = re.compile(r"(?P<module>[\w.]+|.+\.py):(?P<function>\w+)")
SIGNATURE = "(instance, rng, time_limit)"
PLAIN = bool, int, float, str


@dataclass(frozen=True, eq=False)
class OwnHeuristic:
    name: str
    code: bytes
    defaults: dict[str, Any]  # of its parameters
    fingerprint: str = ""  # only a study needs it
    is_watched: bool = False  # whether this process will be ended if the function hangs

    @classmethod
    def of(cls, function: Function, name: str, *, with_code: bool = False) -> "OwnHeuristic":
        from lotsched.core.shipping import packed

        defaults, code = _defaults(function, name), packed(function, name, with_code=with_code)
        return cls(name, code, defaults)

    def entry(self, problem: Problem) -> Heuristic:
        from lotsched.warmstart import own_heuristic

        call = own_heuristic.run_here if self.is_watched else own_heuristic.run_in_worker
        function = functools.partial(call, self.name, self.code, problem.plan.load())
        # With their types, because 1 and True are one key to a cache.
        defaults: Any = tuple((name, type(value), value) for name, value in self.defaults.items())
        parameters = _parameters_kind(defaults)
        return Heuristic("your own", Loaded.of(function), Loaded.of(parameters))


def own_function(method: object) -> tuple[str, Function] | None:
    """The name and function of a callable or of `module:function`. None for anything else."""
    if isinstance(method, str):
        match = REFERENCE.fullmatch(method)
        is_reference = match is not None and not os.path.exists(method)  # noqa: PTH110
        return (method, _imported(**match.groupdict())) if match and is_reference else None
    if callable(method):
        named = method.func if isinstance(method, functools.partial) else method
        return getattr(named, "__name__", type(named).__name__), method
    return None


def with_own_methods(problem: Problem, *methods: Any) -> tuple[Problem, Sequence[Any]]:
    """The problem with the user's own among `methods` added, and `methods` with names for those."""
    entries, names = dict(problem.methods), []
    for method in methods:
        if found := own_function(method):
            name, function = found
            method = OwnHeuristic.of(function, free_name(name, entries))
        if isinstance(method, OwnHeuristic):
            entries[method.name] = method.entry(problem)
        names.append(method.name if isinstance(method, OwnHeuristic) else method)
    return replace(problem, methods=entries), names


def free_name(name: str, taken: Container[str]) -> str:
    candidates = (name if number == 1 else f"{name} #{number}" for number in range(1, sys.maxsize))
    return next(candidate for candidate in candidates if candidate not in taken)


def _imported(module: str, function: str) -> Function:
    reference, file = f"{module}:{function}", Path(module)
    is_file = module.endswith(".py") and (
        file.exists() or not module.replace(".", "").isidentifier()
    )
    folder = str(file.parent.resolve() if is_file else Path.cwd())
    if folder not in sys.path:
        sys.path.append(folder)  # it stays, because the process that runs the function needs it
    try:
        home = importlib.import_module(file.stem if is_file else module)
    except (Exception, SystemExit) as error:
        raise InputError(
            f"{reference}: cannot be imported: {type(error).__name__}: {error}"
        ) from None
    found = getattr(home, "__file__", None)
    if is_file and not (found and file.exists() and file.samefile(found)):
        raise InputError(f"{reference}: another module is named {file.stem}; rename the file")
    functions = {name: member for name, member in vars(home).items() if callable(member)}
    if function not in functions:
        raise InputError(f"{found or module}: {unknown_name('function', function, functions)}")
    loaded: Function = functions[function]
    return loaded


def _defaults(function: Function, name: str) -> dict[str, Any]:
    """Its parameters are the further arguments whose defaults are plain values."""
    try:
        signature = inspect.signature(function)
    except ValueError:
        return {}
    try:
        first_three = signature.bind(None, None, None).arguments
    except TypeError as error:
        raise InputError(f"{name}: is called with {SIGNATURE}, and refuses that: {error}") from None
    return {
        key: parameter.default
        for key, parameter in signature.parameters.items()
        if key not in first_three
        and not key.startswith("_")
        and not hasattr(Record, key)
        and (type(parameter.default) in PLAIN or parameter.default is None)
    }


class _OwnParameters(Record):
    model_config = ConfigDict(allow_inf_nan=False, protected_namespaces=())


@functools.cache
def _parameters_kind(defaults: tuple[tuple[str, type, Any], ...]) -> type[Record]:
    fields: dict[str, Any] = {
        name: (kind if kind in (bool, str) else _number_or(kind), default)
        for name, kind, default in defaults
    }
    return create_model("Parameters", __base__=_OwnParameters, **fields)


def _number_or(kind: type) -> Any:
    """`--set` gives text. A default of 1 need not mean that 1.5 is wrong."""
    kinds: dict[type, Any] = {float: float, int: int | float}
    either = kinds.get(kind, int | float | bool | str | None)
    return either if either is float else Annotated[either, Field(union_mode="left_to_right")]

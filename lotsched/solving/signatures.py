"""The further arguments of a user's function, as a record of parameters."""

import functools
import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import ConfigDict, Field, create_model

from lotsched.core.errors import InputError
from lotsched.core.lazy import Lazy
from lotsched.problems.fields import Record

PLAIN = bool, int, float, str
Defaults = tuple[tuple[str, type, Any], ...]  # with types, as 1 and True are one key to a cache


@dataclass(frozen=True)
class _FromDefaults(Lazy[type[Record]]):
    """Unlike the class that it stands for, it can be sent to another process as it is."""

    defaults: Defaults

    def load(self) -> type[Record]:
        return _parameters_kind(self.defaults)


def parameters_of(
    function: Callable[..., Any], name: str, given: Sequence[str]
) -> Lazy[type[Record]]:
    """The arguments after those `given`, if their defaults are plain values."""
    try:
        signature = inspect.signature(function)
    except ValueError:
        return _FromDefaults("", ())
    try:
        taken = signature.bind(*given).arguments
    except TypeError as error:
        hint = ". If it builds a model, give lotsched.Formulation of it" * (len(given) > 1)
        raise InputError(
            f"{name}: is called with ({', '.join(given)}), and refuses that: {error}{hint}"
        ) from None
    defaults = tuple(
        (key, type(parameter.default), parameter.default)
        for key, parameter in signature.parameters.items()
        if key not in taken
        and not key.startswith("_")
        and not hasattr(Record, key)
        and (type(parameter.default) in PLAIN or parameter.default is None)
    )
    return _FromDefaults("", defaults)


class _OwnParameters(Record):
    model_config = ConfigDict(allow_inf_nan=False, protected_namespaces=())


@functools.cache
def _parameters_kind(defaults: Defaults) -> type[Record]:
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

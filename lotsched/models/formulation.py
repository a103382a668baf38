"""What every formulation offers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from lotsched.core.lazy import Lazy

Model = Any  # a Pyomo ConcreteModel; its components are attributes made at run time


@dataclass(frozen=True)
class Formulation:
    """Build a model from an instance, write a plan into all its variables, read a plan back.

    `build` takes the method's parameters by name, and `shortcuts=False` for a model that also
    holds plans which are never optimal. `read_plan` may improve on the model's solution, and
    `read_exactly` keeps all that a user's constraint may speak of.
    """

    build: Callable[..., Model]
    write_plan: Callable[[Any, Model, Any], None]
    read_plan: Callable[[Any, Model], Any]
    read_exactly: Callable[[Any, Model], Any] | None = None  # None if `read_plan` does
    times: tuple[str, ...] = ()  # variables that should be no later than they must
    # A start for a model without shortcuts, if they would have given the solver as much.
    first_plan: Callable[[Any], Any] | None = None


@dataclass(frozen=True)
class BoundModel:
    """A relaxation: its bounds hold for the instance, and its solutions are not plans."""

    build: Callable[[Any], Model]


FormulationOrLazy = Formulation | Lazy[Formulation]


def mark_as_restriction(model: Model, reason: str) -> None:
    """The model may cut off every optimal plan, so its bounds are not the instance's."""
    model.lotsched_restriction = reason


def restriction_of(model: Model) -> str | None:
    """Why the model's bounds are not the instance's, if they are not."""
    return getattr(model, "lotsched_restriction", None)

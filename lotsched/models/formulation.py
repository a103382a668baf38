"""What a formulation is. Ours and a user's are the same kind of thing."""

import typing
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

from lotsched.core.errors import InputError
from lotsched.core.lazy import Lazy
from lotsched.problems.result import Claim, Kind

Model = Any  # a Pyomo ConcreteModel; its components are attributes made at run time


@dataclass(frozen=True)
class Formulation:
    """A model of a problem, to be solved, compared and verified like any method.

    `build(instance)` returns a linear Pyomo model that minimises the plan's cost; its further
    arguments are parameters. `read_plan(instance, model)` returns the solved model's plan, and
    `write_plan(instance, model, plan)` sets its variables for a start. One that extends a model
    from `build_model` has that model's `kind` and ways to read and write, unless it gives its own.

    `kind` is your claim. An "exact" one has an optimal plan, at its true cost. Of a "relaxation"
    only the bound counts, and of a "restriction" only the plans.
    """

    build: Callable[..., Model]
    read_plan: Callable[[Any, Model], object] | None = None
    write_plan: Callable[[Any, Model, Any], None] | None = None
    kind: Kind | None = None
    name: str | None = None  # in results and tables; by default that of `build`

    def __post_init__(self) -> None:
        if self.kind not in (None, *typing.get_args(Kind)):
            raise InputError(f"kind: must be exact, relaxation or restriction, not {self.kind!r}")
        for name in ("build", "read_plan", "write_plan"):
            part = getattr(self, name)
            if not callable(part) and (part is not None or name == "build"):
                raise InputError(f"{name}: must be a function, not {type(part).__name__}")


@dataclass(frozen=True)
class BuiltIn(Formulation):
    """One of ours, which needs no claim, and which users may change.

    `build` takes `shortcuts=False` for a model that also holds plans which are never optimal.
    `read_plan` may improve on the model's solution, and `read_exactly` keeps all that a user's
    constraint may speak of.
    """

    _: KW_ONLY
    read_exactly: Callable[[Any, Model], object] | None = None  # None if `read_plan` does
    times: tuple[str, ...] = ()  # variables that should be no later than they must
    # A start for a model without shortcuts, if they would have given the solver as much.
    first_plan: Callable[[Any], Any] | None = None
    # From the instance and the compiled model to a `Separator` of cuts to add before the solve.
    separator: Callable[[Any, Any], Any] | None = None


@dataclass(frozen=True)
class Standing:
    """What a model's proofs mean for the instance."""

    kind: Kind
    restriction: str | None = None  # why it is one
    claim: Claim | None = None  # if a user says so
    notes: tuple[str, ...] = ()
    build_seconds: float = 0.0


FormulationOrLazy = Formulation | Lazy[Formulation]


def mark_as_restriction(model: Model, reason: str) -> None:
    """The model may cut off every optimal plan, so its bounds are not the instance's."""
    model.lotsched_restriction = reason


def restriction_of(model: Model) -> str | None:
    """Why the model's bounds are not the instance's, if they are not."""
    return getattr(model, "lotsched_restriction", None)


def mark_source(model: Model, formulation: Formulation) -> None:
    model.lotsched_source = formulation


def source_of(model: Model) -> Formulation | None:
    """The formulation that `build_model` built it from."""
    return getattr(model, "lotsched_source", None)

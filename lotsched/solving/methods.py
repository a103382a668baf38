"""What a method is. Ours and a user's are the same kind of thing."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Literal

from lotsched.core.lazy import Lazy, loaded
from lotsched.models.formulation import FormulationOrLazy
from lotsched.problems.fields import Record
from lotsched.solving.mip import solve_formulation
from lotsched.solving.run import Run

Role = Literal["heuristic", "model", "combination"]
Parameters = type[Record] | Lazy[type[Record]]
Apply = Callable[[Run, Any], None]  # of the run and the method's parameters
# From the same two to the arguments of `build`, if those are not the parameters.
Prepare = Callable[[Run, Any], Mapping[str, Any]]

SEARCH_PARAMETERS = Lazy[type[Record]]("lotsched.heuristics.parameters:SearchParameters")


@dataclass(frozen=True, eq=False)
class Method:
    """A heuristic proves nothing and can provide a start. The others may use a solver."""

    role: Role
    summary: str
    apply: Apply
    parameters: Parameters = Record
    name: str = ""  # given by the problem that has it, or by the call
    formulation: FormulationOrLazy | None = None
    size: Callable[..., float] | None = None  # of the model, by instance and parameters
    tuning: Lazy[Any] | None = None  # the factors and instances of `tune`, if its paper has some
    reorders: bool = False  # whether it ends with the problem's reordering
    is_counted: bool = True  # whether a count that rules out every plan settles it
    keeps_time: bool = True  # or else it has to be watched, and ended from outside
    revision: int = 1  # raised when its logic changes, so that stored runs are not used for it
    code: object = None  # a user's, which may change between two studies

    @property
    def parameters_kind(self) -> type[Record]:
        return loaded(self.parameters)

    @cached_property
    def fingerprint(self) -> str | None:
        from lotsched.core.fingerprints import fingerprint  # only a study needs it

        return None if self.code is None else fingerprint(self.code)


def heuristic(
    summary: str,
    function: Apply,
    parameters: Parameters = Record,
    tuning: Lazy[Any] | None = None,
    *,
    revision: int = 1,
) -> Method:
    method = Method("heuristic", summary, function, parameters, tuning=tuning, is_counted=False)
    return replace(method, revision=revision)


def search(summary: str, function: Apply) -> Method:
    return Method(
        "heuristic", summary, function, SEARCH_PARAMETERS, reorders=True, is_counted=False
    )


def combination(summary: str, function: Apply) -> Method:
    return Method("combination", summary, function, SEARCH_PARAMETERS, reorders=True)


def model(
    summary: str,
    formulation: FormulationOrLazy,
    size: Callable[..., float] | None = None,
    parameters: Parameters = Record,
    prepare: Prepare | None = None,
    *,
    reorders: bool = False,
    revision: int = 1,
) -> Method:
    """One formulation, given to the solver."""
    apply = partial(_solve_model, formulation, prepare)
    method = Method("model", summary, apply, parameters, formulation=formulation, size=size)
    return replace(method, reorders=reorders, revision=revision)


def _solve_model(
    formulation: FormulationOrLazy, prepare: Prepare | None, run: Run, parameters: Record
) -> None:
    solve_formulation(run, formulation, prepare(run, parameters) if prepare else dict(parameters))

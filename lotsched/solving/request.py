"""The arguments of a solve, checked before any time is spent."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import Field

from lotsched.core.errors import InputError, unknown_name
from lotsched.models.size_limit import require_buildable
from lotsched.problems.base import Instance, Plan
from lotsched.problems.fields import Amount, Count, Record, Seed
from lotsched.problems.period_matching import OldPeriods
from lotsched.problems.validation import validated
from lotsched.solving.methods import Method
from lotsched.solving.problem import Problem
from lotsched.solving.user_methods import named_user_method, user_method


@dataclass(frozen=True)
class GivenStart:
    """A plan that the user gave as the start. `source` names it in messages."""

    source: str
    plan: Plan
    is_as_given: bool = True  # false if the plan had to be changed to fit the instance
    notes: Sequence[str] = ()
    left_out: Sequence[str] = ()  # those of the notes that a rolling horizon does not explain
    old_periods: OldPeriods | None = None  # if it is known which periods the plan was made for


Start = Method | GivenStart | None


class Budget(Record):
    """The validated time, seed and cores of a search."""

    time_limit: Amount = Field(gt=0)
    seed: Seed
    threads: Count | None = Field(None, le=1024)


class Arguments(Budget):
    """The validated options of a solve, which `lotsched.solve` describes."""

    solver: str
    params: Mapping[str, Any] = {}
    progress: Callable[[Any], None] | None = None
    strict: bool = False
    solver_options: Mapping[str, Any] = {}
    log: str | Path | None = None
    lp_bound: bool = False
    move_cost: Amount = 0.0
    change_cost: Amount = 0.0
    flex: bool = False
    gap: Amount = Field(lt=1)


def method_for(problem: Problem[Any, Any], given: object, taken: Sequence[str] = ()) -> Method:
    """Return the method for a name, a `module:name`, a function or a `Formulation`."""
    if own := named_user_method(given):
        return user_method(*own, [*problem.by_name, *taken])
    return problem.method(str(given))


def methods_in_use(method: Method, start: Start) -> list[Method]:
    """Return the method, and the heuristic that provides its start if there is one."""
    return [method, start] if isinstance(start, Method) else [method]


def parameter_names(methods: Sequence[Method]) -> list[str]:
    """Return the names of all the methods' parameters, each once."""
    return list(
        dict.fromkeys(name for each in methods for name in each.parameters_kind.model_fields)
    )


def parameters_by_method(
    kind: type[Instance], methods: Sequence[Method], params: Mapping[str, Any]
) -> dict[str, Record]:
    """Give each of `methods` those of `params` that it has."""
    known = parameter_names(methods)
    for name in params:
        if name in kind.settings_kind().model_fields:
            raise InputError(f"{name} is a setting: use instance.with_settings({name}=...)")
        if name not in known:
            raise InputError(f"{methods[0].name}: {unknown_name('parameter', str(name), known)}")
    by_method = {}
    for method in methods:
        own = {k: value for k, value in params.items() if k in method.parameters_kind.model_fields}
        by_method[method.name] = validated(method.parameters_kind, own, method.name)
    return by_method


def require_model_fits(method: Method, instance: Instance, parameters: Record) -> None:
    """Raise an `InputError` if the method's model would be too large to build."""
    if method.size is not None:
        require_buildable(method.name, method.size(instance, **dict(parameters)))

"""The arguments of a solve, checked before any time is spent."""

import os
from collections.abc import Callable, Mapping
from typing import Any

from pydantic import Field

from lotsched.api.checking import require_plan_for
from lotsched.api.reading import read_plan_for
from lotsched.core.errors import InputError, unknown_name
from lotsched.data.files import PathLike
from lotsched.models.limits import require_buildable
from lotsched.problems.base import Instance, Plan
from lotsched.problems.fields import Amount, Count, Record, Seed
from lotsched.problems.result import Result
from lotsched.problems.validation import validated
from lotsched.registry.entries import Exact, Problem

Start = PathLike | Plan | Result | Callable[..., Any] | None


class Arguments(Record):
    solver: str
    params: Mapping[str, Any] = {}
    progress: Callable[[Any], None] | None = None
    strict: bool = False
    time_limit: Amount = Field(gt=0)
    gap: Amount = Field(lt=1)
    seed: Seed
    threads: Count | None = Field(None, le=1024)


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def method_name(method: object) -> str:
    if not isinstance(method, str):
        raise InputError(f"method: must be a name or a function, not {method!r:.60}")
    return method


def methods_in_use(problem: Problem, method: str, start: Start) -> list[str]:
    """The method, and the heuristic that provides its start if there is one."""
    problem.method(method)
    return [method, start] if isinstance(start, str) and start in problem.heuristics() else [method]


def parameter_names(problem: Problem, methods: list[str]) -> list[str]:
    kinds = (problem.method(method).parameters.load() for method in methods)
    return list(dict.fromkeys(name for kind in kinds for name in kind.model_fields))


def parameters_by_method(
    problem: Problem, methods: list[str], params: Mapping[str, Any]
) -> dict[str, Record]:
    """Give each of `methods` those of `params` that it has."""
    known = parameter_names(problem, methods)
    for name in params:
        if name in problem.instance.load().settings_kind().model_fields:
            raise InputError(f"{name} is a setting: use instance.with_settings({name}=...)")
        if name not in known:
            raise InputError(f"{methods[0]}: {unknown_name('parameter', str(name), known)}")
    by_method = {}
    for method in methods:
        kind = problem.method(method).parameters.load()
        own = {name: value for name, value in params.items() if name in kind.model_fields}
        by_method[method] = validated(kind, own, method)
    return by_method


def require_model_fits(
    problem: Problem, method: str, instance: Instance, parameters: Record
) -> None:
    if isinstance(entry := problem.method(method), Exact):
        require_buildable(method, entry.size.load()(instance, **dict(parameters)))


def refuse_model_parameters(problem: Problem, method: str, params: Mapping[str, Any]) -> None:
    for name in parameter_names(problem, [method]):
        if name in params:
            raise InputError(f"A model is solved as it is: give {name} to build_model instead.")


def given_start(problem: Problem, instance: Instance, start: Start) -> tuple[str, Plan]:
    """The plan of a start that is not a heuristic's name, and what to call its source."""
    source = "plan"
    plan: object = start
    if isinstance(start, Result):
        if start.plan is None:
            raise InputError(f"start: the result is {start.status} and has no plan")
        source, plan = start.method, start.plan
    elif isinstance(start, str | os.PathLike):
        source = os.fspath(start)
        if not os.path.splitext(source)[1] and not os.path.exists(source):  # noqa: PTH110, PTH122
            unknown = unknown_name("heuristic or plan file", source, problem.heuristics())
            raise InputError(f"start: {unknown}")
        plan, _ = read_plan_for(instance, source)
    require_plan_for(instance, plan, source)
    assert isinstance(plan, Plan)
    return source, plan

"""`solve`, for all the ways in which an instance, a method and a start may be given."""

import os
from collections.abc import Callable, Mapping
from typing import Any

from lotsched import registry
from lotsched.api.reading import is_model
from lotsched.api.replanning import PlanLike, old_plan
from lotsched.core.errors import InputError, unknown_name
from lotsched.core.importing import is_reference
from lotsched.core.interrupts import catch_interrupts
from lotsched.data.files import PathLike
from lotsched.models.formulation import Formulation, Model
from lotsched.problems.base import Instance, Plan
from lotsched.problems.notes import announce
from lotsched.problems.result import OPTIMAL_GAP, Result, TracePoint
from lotsched.problems.validation import validated
from lotsched.registry.loading import file_or_example
from lotsched.solving import request
from lotsched.solving.methods import Method
from lotsched.solving.problem import Problem
from lotsched.solving.replanning import given_start, replan

MethodLike = str | Formulation | Callable[..., object]
StartLike = PathLike | Plan | Result | Callable[..., object] | None


def solve(
    instance: Instance | PathLike | Model,
    method: MethodLike = "auto",
    solver: str = "highs",
    time_limit: float = 30,
    gap: float = OPTIMAL_GAP,
    seed: int = 0,
    start: StartLike = None,
    *,
    threads: int | None = None,
    params: Mapping[str, Any] | None = None,
    progress: Callable[[TracePoint], None] | None = None,
    strict: bool = False,
    solver_options: Mapping[str, object] | None = None,
    log: PathLike | None = None,
    lp_bound: bool = False,
    freeze: PlanLike | None = None,
    through: str | int | None = None,
    move_cost: float = 0,
) -> Result:
    """Find a checked plan and, unless the method is a heuristic, a proven bound.

    `instance` may also be a path, an example's name, or a model from `build_model`. `method` may
    also be a `Formulation`, or your own function of instance, random generator and time limit.
    `start` is a heuristic, a plan, a result, or the path of either. `params` are parameters of the
    method and of a start heuristic, and `solver_options` the solver's own. Its log goes to `log`.
    `progress` is called with each new point of the trace. Ctrl-C returns the best plan so far.
    With `strict`, a note about the data is an error. The lots of the plan `freeze` are kept up to
    the period `through`, and the search pays `move_cost` for each lot that the old plan lacks.
    """
    given: dict[str, object] = {"time_limit": time_limit, "gap": gap, "seed": seed}
    given |= {"threads": threads, "solver": solver, "params": params, "progress": progress}
    given |= {"strict": strict, "solver_options": solver_options, "log": log, "lp_bound": lp_bound}
    arguments = validated(request.Arguments, given | {"move_cost": move_cost}, "solve")
    if (freeze is None) != (through is None):
        raise InputError("freeze and through go together: a plan, and the last period to keep.")
    if (freeze is not None or move_cost) and is_model(instance):
        raise InputError("freeze and move_cost need an instance, and not a model.")
    with catch_interrupts():
        instance, chosen = _instance_and_method(instance, method, arguments)
        problem = registry.problem_for(instance)
        first = start_for(problem, instance, start, chosen)
        frozen = (
            None if freeze is None else (old_plan(problem, instance, freeze, "freeze"), through)
        )
        return replan(problem, instance, chosen, first, frozen, arguments)


def _instance_and_method(
    given: object, method: object, arguments: request.Arguments
) -> tuple[Instance, Method]:
    if isinstance(given, str | os.PathLike):
        given = file_or_example(os.fspath(given))
        announce(given.notes, strict=arguments.strict)
    if isinstance(given, Instance):
        return given, request.method_for(registry.problem_for(given), method)
    from lotsched.solving.user_model import held_model  # loads Pyomo, which heuristics never need

    return held_model(given, method, arguments.params)


def start_for(
    problem: Problem[Any, Any], instance: Instance, start: object, method: Method
) -> request.Start:
    is_name = isinstance(start, str) and (start in problem.heuristics() or is_reference(start))
    if is_name or callable(start) or isinstance(start, Formulation):
        first = request.method_for(problem, start, [method.name])
        if first.role != "heuristic":
            raise InputError(f"start: {first.name} is no heuristic")
        return first
    if start is None or isinstance(start, request.GivenStart):
        return start
    if isinstance(start, str | os.PathLike):
        source = os.fspath(start)
        if not os.path.splitext(source)[1] and not os.path.exists(source):  # noqa: PTH110, PTH122
            unknown = unknown_name("heuristic or plan file", source, problem.heuristics())
            raise InputError(f"start: {unknown}")
    return given_start(problem, old_plan(problem, instance, start, "start"))

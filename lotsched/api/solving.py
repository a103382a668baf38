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
from lotsched.solving.matheuristics import Matheuristic
from lotsched.solving.methods import Method
from lotsched.solving.problem import Problem
from lotsched.solving.replanning import given_start, replan
from lotsched.solving.solve import solve_with

MethodLike = str | Formulation | Matheuristic | Callable[..., object]
StartLike = PathLike | Plan | Result | Matheuristic | Callable[..., object] | None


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
    change_cost: float = 0,
    flex: bool = False,
) -> Result:
    """Find a checked plan and, unless the method is a heuristic, a proven lower bound.

    Ctrl-C ends the solve and returns the best plan so far. An infeasible instance, or a time limit
    that passes without a plan, is no error: the result's `status` says so. docs/results.md states
    what a result promises.

    Args:
        instance: An `Instance`, its path, the name of an example, or a model from `build_model`,
            which is solved as it stands.
        method: The name of one of the problem's methods (`lotsched list` shows them), a
            `Formulation`, a matheuristic of one, your own function of the instance, a NumPy random
            generator and the time limit, or `module:name` for any of these. Leave it at `"auto"`
            for a model. A function with an argument `solver` that has no default gets the solver's
            name; see docs/functions.md.
        solver: The MIP solver, such as `"highs"`, `"gurobi"` or `"scip"`. docs/solvers.md lists
            them.
        time_limit: The wall-clock limit in seconds. It includes building the model, but not the
            one-time compilation of search loops.
        gap: The relative gap, (objective − bound) / objective, at which to stop; 0.01 is 1%.
        seed: The seed of all random choices.
        start: A warm start: a `Plan`, a `Result`, the path of either, or a heuristic, by name or as
            your own function. A heuristic gets at most a quarter of the time limit.
        threads: How many cores to use, or None for all that are available.
        params: Values for the parameters of the method and of a start heuristic, by name. Settings
            belong to the instance, and are changed with its `with_settings`.
        progress: A function that is called with each new point of the trace. A point has `seconds`,
            `objective`, `bound` and `gap`.
        strict: Whether a note about the data of the instance or of a given plan is an error.
        solver_options: Options that are passed on to the solver, under the solver's own names.
        log: The path of a `.log`, `.txt` or `.out` file for the solver's log.
        lp_bound: Whether to solve the model's LP relaxation too, outside the time limit. Its value
            goes to the result's `statistics["lp_bound"]`.
        freeze: A `Plan`, a `Result` or the path of either, whose lots are kept exactly up to the
            period `through`. The status and the bound then hold among the plans that keep them.
        through: The name of the last frozen period. It is given if and only if `freeze` is.
        move_cost: The penalty that the search pays for each lot whose item, line and period are not
            in the old plan, which is `start` or else `freeze`. The reported cost excludes it.
        change_cost: The same for each lot that is added, dropped, moved, put in another order or
            resized by more than 5%, in the periods that the old plan was made for.
        flex: Whether a factory's frozen lots may change their quantities, as little as they must
            to fit the instance. They keep their items, lines and order.

    Returns:
        A `Result` with the status, the best plan that passed the checker, its cost, the bound and
        the gap.

    Raises:
        InputError: A file, name, parameter or argument is invalid; the model would be too large to
            build; the frozen lots cannot be kept; `freeze`, `move_cost` or `change_cost` is used
            with a model or with a problem that has no periods; one of those costs has no old plan;
            or `strict` is set and there is a note.
        SolverUnavailableError: The solver is not installed, or its licence does not cover the
            model.
        SolveError: The solver or your own method failed, a changed model is unbounded, or a checked
            plan disproves a bound or a proof of infeasibility. In the last case the error's
            `result` holds the best plan.
    """
    given = {
        "time_limit": time_limit,
        "gap": gap,
        "seed": seed,
        "threads": threads,
        "solver": solver,
        "params": params,
        "progress": progress,
        "strict": strict,
        "solver_options": solver_options,
        "log": log,
        "lp_bound": lp_bound,
        "move_cost": move_cost,
        "change_cost": change_cost,
        "flex": flex,
    }
    arguments = validated(request.Arguments, given, "solve")
    if (freeze is None) != (through is None):
        raise InputError("freeze and through go together: a plan, and the last period to keep.")
    if flex and freeze is None:
        raise InputError("flex lets frozen lots give way, so it needs freeze and through.")
    replans = freeze is not None or bool(arguments.move_cost or arguments.change_cost)
    if replans and is_model(instance):
        raise InputError("freeze, move_cost and change_cost need an instance, and not a model.")
    with catch_interrupts():
        instance, chosen = _instance_and_method(instance, method, arguments)
        problem = registry.problem_for(instance)
        resolved_start = start_for(problem, instance, start, chosen)
        if not (replans or isinstance(resolved_start, request.GivenStart)):
            return solve_with(
                problem, instance, chosen, resolved_start, arguments, is_for_planners=True
            )
        frozen = (
            None if freeze is None else (old_plan(problem, instance, freeze, "freeze"), through)
        )
        return replan(problem, instance, chosen, resolved_start, frozen, arguments)


def _instance_and_method(
    given: object, method: object, arguments: request.Arguments
) -> tuple[Instance, Method]:
    """Resolve the first two arguments of `solve`. A model brings its own instance and method."""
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
    """Resolve the `start` argument of `solve` to a heuristic, a given plan or None."""
    is_name = isinstance(start, str) and (start in problem.heuristics() or is_reference(start))
    if is_name or callable(start) or isinstance(start, Formulation | Matheuristic):
        resolved_start = request.method_for(problem, start, [method.name])
        if resolved_start.role != "heuristic":
            raise InputError(f"start: {resolved_start.name} is no heuristic")
        return resolved_start
    if start is None or isinstance(start, request.GivenStart):
        return start
    if isinstance(start, str | os.PathLike):
        source = os.fspath(start)
        if not os.path.splitext(source)[1] and not os.path.exists(source):  # noqa: PTH110, PTH122
            unknown = unknown_name("heuristic or plan file", source, problem.heuristics())
            raise InputError(f"start: {unknown}")
    return given_start(problem, old_plan(problem, instance, start, "start"))

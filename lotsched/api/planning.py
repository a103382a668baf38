"""A planner's questions: when does it run, why is it late, can we take an order, and what if?"""

import datetime
import os
from collections.abc import Mapping
from typing import Any, NamedTuple

from lotsched import registry
from lotsched.api.replanning import PlanLike, instance_of
from lotsched.core.errors import InputError
from lotsched.data.answers import as_plan, is_rows
from lotsched.data.documents import digest_of
from lotsched.data.files import PathLike
from lotsched.problems.base import Instance
from lotsched.problems.building import require_plan_for
from lotsched.problems.faults import refuse
from lotsched.problems.fields import to_name
from lotsched.problems.names import unknown_names
from lotsched.problems.notes import announce
from lotsched.problems.questions import Explanation, Inquiry, Promise, WhatIf
from lotsched.problems.result import OPTIMAL_GAP, Result
from lotsched.problems.timetable import Steps, Timetable
from lotsched.problems.validation import validated
from lotsched.registry.loading import first_document, plan_for, saved_beside
from lotsched.registry.opening import Document
from lotsched.solving import old_plans, rolling_horizon
from lotsched.solving import what_if as comparing
from lotsched.solving.problem import Problem, ShopFloor
from lotsched.solving.request import Arguments, Budget


def timetable(
    instance: Instance | PathLike,
    plan: PlanLike,
    through: str | int | datetime.date | None = None,
    *,
    time_limit: float = 30,
    seed: int = 0,
    threads: int | None = None,
) -> Timetable:
    """Give the lots of a factory's plan clock times, within its shifts, stocks and crews.

    The timetable has passed its own checker, and claims no optimum. Ctrl-C returns the best one so
    far. docs/timetable.md has the rules.

    Args:
        instance: A factory with dates and shifts, its path, or the name of an example.
        plan: A `Plan` for it, a `Result`, or the path of either.
        through: The last period whose lots get times, by its name or a date in it, or None for all.
        time_limit: The wall-clock limit in seconds, without the one-time compilation.
        seed: The seed of all random choices.
        threads: How many cores to use, or None for all that are available.

    Returns:
        A `Timetable` with the steps of each line, and with the lots that end late.

    Raises:
        InputError: A file or argument is invalid, the instance is no factory or lacks dates or
            shifts, or the plan is not for it.
        SolveError: Some lot can get no time. The message names it and the cause.
    """
    budget = validated(
        Budget, {"time_limit": time_limit, "seed": seed, "threads": threads}, "timetable"
    )
    case = _Case.of(instance, plan, "A timetable")
    last = case.period(case.problem.periods_of(case.instance)[-1] if through is None else through)
    found = case.floor.find_timetable(case.instance, case.plan, last, budget)
    return found.model_copy(update={"notes": (*case.notes, *found.notes)})


def read_timetable(instance: Instance | PathLike, source: PathLike) -> Timetable:
    """Read a timetable, which may have been edited, and work out again what is late in it.

    It is not checked; `check` does that.

    Args:
        instance: The factory that it is for, its path, or the name of an example.
        source: The path of a timetable's JSON file or workbook.

    Returns:
        The `Timetable`, with its plan.

    Raises:
        InputError: The file cannot be read, holds no timetable, or has names that the instance
            lacks.
    """
    document = first_document(source, "timetable")
    if (steps := document.steps()) is None:
        raise InputError(f"{document.source}: is no timetable")
    return timetable_in(instance_of(instance), document, steps)


def timetable_in(instance: Instance, document: Document, steps: Steps) -> Timetable:
    """Return the timetable of an opened file."""
    case = _Case.of(instance, plan_for(instance, document), "A timetable")
    refuse(document.source, unknown_names("steps", steps.steps, instance.tables()), document.places)
    return case.floor.timetable_of(instance, case.plan, case.period(steps.through), steps.steps)


def why(instance: Instance | PathLike, plan: PlanLike, name: str | int) -> tuple[Explanation, ...]:
    """Say why an order, or an item, is late under a factory's plan.

    If the plan is a result with frozen periods, the reasons hold among the plans that keep them.
    docs/questions.md says what each kind of reason rests on.

    Args:
        instance: The factory, its path, or the name of an example.
        plan: A `Plan` for it, a `Result`, or the path of either.
        name: An order's number, or else an item.

    Returns:
        An `Explanation` for each line of the order, or for each order and period in which the item
        is late. Each has its `words`, and `reasons` that say whether they are proven.

    Raises:
        InputError: A file is invalid, the instance is no factory, the plan is not for it or fails
            the check, or there is no such order or item.
    """
    case = _Case.of(instance, plan, "why")
    kept = case.with_frozen_zone()
    try:
        name = to_name(name)
    except ValueError as error:
        raise InputError(f"name: {error}") from None
    # A bound that was proven for other data says nothing here.
    bound, digest = (case.saved.get(each) for each in ("bound", "proven_for"))
    is_valid = isinstance(bound, int | float) and digest and digest == digest_of(case.instance)
    bound = bound if is_valid else None
    return tuple(case.floor.why(kept, case.plan, name, bound))


def promise(
    instance: Instance | PathLike,
    plan: PlanLike,
    item: str,
    quantity: float,
    due: str | int | datetime.date,
    *,
    time_limit: float = 8,
    seed: int = 0,
) -> Promise:
    """Find when a new order could ship without delaying another, and what its date would cost.

    If the plan is a result with frozen periods, those are kept.

    Args:
        instance: The factory without the new order, its path, or the name of an example.
        plan: A `Plan` for it, a `Result`, or the path of either.
        item: What the customer wants.
        quantity: How much.
        due: The date that the customer asks for, or a period's name.
        time_limit: The wall-clock limit in seconds, without the one-time compilation.
        seed: The seed of all random choices.

    Returns:
        A `Promise`. Its `earliest` and `as_asked` are quotes with a `date`, an `extra_cost`, the
        orders that are `delayed` and a checked `plan`, or None where none was found.

    Raises:
        InputError: A file or argument is invalid, the instance is no factory, the plan is not for
            it or fails the check, or the date is after the horizon.
    """
    budget = validated(Budget, {"time_limit": time_limit, "seed": seed}, "promise")
    inquiry = validated(Inquiry, {"item": item, "quantity": quantity, "due": due}, "promise")
    case = _Case.of(instance, plan, "promise")
    return case.floor.promise(case.with_frozen_zone(), case.plan, inquiry, budget)


def what_if(
    base: Instance | PathLike,
    changed: Instance | PathLike,
    *,
    time_limit: float = 30,
    solver: str = "highs",
    seed: int = 0,
    threads: int | None = None,
) -> WhatIf:
    """Find what a change to the data costs, with the range that the bounds prove.

    Both are solved equally hard by `auto`, each also from the other's plan. So equal data differ by
    0, and less capacity never saves money.

    Args:
        base: An instance of any problem, its path, or the name of an example.
        changed: The same with the change.
        time_limit: The wall-clock limit in seconds for both together.
        solver: The MIP solver, as for `solve`.
        seed: The seed of all random choices.
        threads: How many cores to use, or None for all that are available.

    Returns:
        A `WhatIf` with the `difference`, its proven range from `least` to `most`, and both results.

    Raises:
        InputError: A file or argument is invalid, or the two are of different problems.
        SolverUnavailableError: The solver is not installed, or its licence does not cover a model.
        SolveError: The solver failed, or a checked plan disproves one of its proofs.
    """
    given = {"time_limit": time_limit, "solver": solver, "seed": seed, "threads": threads}
    arguments = validated(Arguments, given | {"gap": OPTIMAL_GAP}, "what_if")
    first, second = instance_of(base), instance_of(changed)
    problem = registry.problem_for(first)
    if registry.problem_for(second).name != problem.name:
        raise InputError(
            f"Cannot compare an instance of {first.problem} with one of {second.problem}."
        )
    return comparing.what_if(problem, first, second, arguments)


def shop_floor_of(problem: Problem[Any, Any], wanted: str) -> ShopFloor:
    """Return the problem's functions for a planner, or refuse the feature `wanted` without them."""
    if problem.shop_floor is None:
        raise InputError(
            f"{wanted} is for a factory, with its dates and shifts or its orders, and this is an "
            f"instance of {problem.name}"
        )
    return problem.shop_floor


class _Case(NamedTuple):
    """A factory and a plan for it, with what was saved beside the plan."""

    problem: Problem[Any, Any]
    floor: ShopFloor
    instance: Instance
    plan: Any
    source: str
    saved: Mapping[str, Any]

    @classmethod
    def of(cls, given: Instance | PathLike, plan: Any, wanted: str) -> "_Case":
        instance = instance_of(given)
        problem = registry.problem_for(instance)
        floor = shop_floor_of(problem, wanted)
        source = "plan"
        saved: Mapping[str, Any] = {}
        if isinstance(plan, str | os.PathLike):
            document = first_document(plan, source)
            source = document.source
            plan = plan_for(instance, document)
            saved = saved_beside(document)
        elif isinstance(plan, Result | Timetable):
            saved = plan.model_dump(exclude={"plan", "steps", "orders", "shortages", "trace"})
            if (plan := plan.plan) is None:
                raise InputError(f"plan: the result is {saved['status']} and has no plan")
        elif is_rows(plan):
            plan = as_plan(plan, problem.plan, instance, source)
        return cls(
            problem, floor, instance, require_plan_for(instance, plan, source), source, saved
        )

    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys([*self.instance.notes, *self.plan.notes]))

    def period(self, through: object) -> str:
        """Return the name of a period that is given by name or by a date."""
        old = old_plans.OldPlan(self.source, self.plan, [], [])
        return rolling_horizon.horizon_after(self.problem, self.instance, old, through).gone[-1]

    def with_frozen_zone(self) -> Instance:
        """Return the instance with the result's frozen periods, if the plan passes its check."""
        announce(self.notes, strict=False)
        instance = self.instance
        periods = self.problem.periods_of(instance)
        replanning, _ = old_plans.parts_of(self.problem, "This")
        if replanning.with_frozen and (through := frozen_through(self.saved)) in periods:
            past = old_plans.in_periods(self.plan, periods[: periods.index(through) + 1])
            instance = replanning.with_frozen(instance, past, through)
        for broken in self.problem.verdict(instance, self.plan).violations:
            raise InputError(
                f"{self.source}: fails the check, so solve again first: {broken.message}"
            )
        return instance


def frozen_through(saved: Mapping[str, Any]) -> str:
    """Return the last frozen period in a result's raw fields, or "" if there is none."""
    frozen = saved.get("frozen")
    return str(frozen.get("through", "")) if isinstance(frozen, Mapping) else ""

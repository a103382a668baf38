"""A solve that keeps an old plan's first periods, or stays near it."""

from dataclasses import replace
from typing import Any

from lotsched.core.errors import InputError, SolveError
from lotsched.problems.base import Instance
from lotsched.problems.notes import refuse_if
from lotsched.problems.result import Frozen, Result, TracePoint, relative_gap
from lotsched.problems.rolling import Horizon
from lotsched.solving import old_plans
from lotsched.solving.ledger import is_rounding, status_of
from lotsched.solving.methods import Method
from lotsched.solving.old_plans import OldPlan, with_lots
from lotsched.solving.problem import Problem
from lotsched.solving.request import Arguments, GivenStart, Start
from lotsched.solving.run import Run
from lotsched.solving.solve import solve_with

STEERED = ("auto", "search")  # by the move cost


def given_start(problem: Problem[Any, Any], old: OldPlan) -> GivenStart:
    if problem.lot_columns is None:
        return GivenStart(old.source, old.plan)
    notes = old.notes(problem.lot_columns)
    return GivenStart(old.source, old.plan, not notes, notes, old.doubts(problem.lot_columns))


def replan(
    problem: Problem[Any, Any],
    instance: Instance,
    method: Method,
    start: Start,
    freeze: tuple[OldPlan, object] | None,
    arguments: Arguments,
) -> Result:
    """`freeze` has the plan and the last period to keep."""
    if arguments.move_cost:
        old_plans.parts_of(problem, "A move cost")
        start = given_start(problem, freeze[0]) if freeze and start is None else start
        if not isinstance(start, GivenStart):
            raise InputError("A move cost needs an old plan, as the start or to freeze.")
    refuse_if(arguments.strict, start.left_out if isinstance(start, GivenStart) else ())
    if freeze:
        result = _with_frozen(problem, instance, method, start, *freeze, arguments)
    else:
        result = solve_with(problem, instance, method, start, arguments)
    if problem.replanning is None or problem.lot_columns is None:
        return result
    more: dict[str, Any] = {"periods": tuple(old_plans.periods_of(instance))}
    old = start.plan if isinstance(start, GivenStart) else freeze and freeze[0].plan
    if old and result.plan:
        new, known = (set(problem.lot_columns.places(each)) for each in (result.plan, old))
        more |= {"moved_lots": len(new - known), "move_cost": arguments.move_cost}
    if arguments.move_cost and method.name not in STEERED:
        note = (
            f"{method.name} does not steer by the move cost; it only decided which plan was kept."
        )
        more["notes"] = (*result.notes, note)
    return result.model_copy(update=more)


def _with_frozen(
    problem: Problem[Any, Any],
    instance: Instance,
    method: Method,
    start: Start,
    old: OldPlan,
    through: object,
    arguments: Arguments,
) -> Result:
    replanning, columns = old_plans.parts_of(problem, "Freezing")
    horizon = old_plans.horizon_after(instance, old, through)
    past: Any
    past, broken = old_plans.past_of(problem, instance, old, horizon)
    last = horizon.gone[-1]
    refuse_if(arguments.strict, [*old.plan.notes, *replace(old, strays=[]).doubts(columns)])
    for rule, words in broken:
        cause = (
            "clash with the instance's own frozen lots" if rule == "frozen" else "cannot be kept"
        )
        raise InputError(f"{old.source}: its lots through period {last} {cause}: {words}")
    if replanning.with_frozen:
        changed = replanning.with_frozen(instance, past, last)
        result = solve_with(problem, changed, method, start, arguments)
    elif horizon.kept:
        result = _Rest(problem, instance, past, horizon).solve(method, start, arguments)
    else:
        only = replace(method, apply=lambda run, _: _settle(run, past), reorders=False, size=None)
        result = solve_with(problem, instance, only, None, arguments)
    notes = [
        f"The {len(past.lots):,} lot(s) through period {last} are frozen, so the status and the "
        "bound hold only among the plans that keep them.",
        *replace(old, strays=[]).notes(columns),
    ]
    return result.model_copy(
        update={
            "frozen": Frozen(through=last, lots=tuple(lot.model_dump() for lot in past.lots)),
            "settings": dict(instance.settings),
            "notes": tuple(dict.fromkeys([*instance.notes, *past.notes, *notes, *result.notes])),
        }
    )


def _settle(run: Run, only_plan: Any) -> None:
    run.offer_plan(only_plan)
    run.ledger.offer_bound(run.ledger.check(only_plan).objective, "all lots being frozen")


class _Rest:
    """What is left after the frozen periods. Its plans cost a constant less than the whole."""

    def __init__(
        self, problem: Problem[Any, Any], whole: Instance, past: Any, horizon: Horizon
    ) -> None:
        self._problem, self._whole, self._past, self._horizon = problem, whole, past, horizon
        self._replanning, _ = old_plans.parts_of(problem, "Freezing")
        self._instance, _ = old_plans.rest_of(problem, whole, past, horizon)
        idle = problem.verdict(self._instance, with_lots(past, ())).objective
        self._past_cost = problem.verdict(whole, past).objective - idle

    def solve(self, method: Method, start: Start, arguments: Arguments) -> Result:
        if progress := arguments.progress:
            in_whole = {"progress": lambda point: progress(self._in_whole(point))}
            arguments = arguments.model_copy(update=in_whole)
        if isinstance(start, GivenStart):
            start = self._rest_of(start)
        return self._whole_result(
            solve_with(self._problem, self._instance, method, start, arguments)
        )

    def _rest_of(self, start: GivenStart) -> GivenStart:
        plan: Any = start.plan
        gone = set(self._horizon.gone)
        keeps_past = {lot for lot in plan.lots if lot.period in gone} == set(self._past.lots)
        rest = self._shifted(
            with_lots(plan, [lot for lot in plan.lots if lot.period not in gone]), -1
        )
        return replace(start, plan=rest, is_as_given=start.is_as_given and keeps_past)

    def _shifted(self, plan: Any, sign: int) -> Any:
        shifted, time_gone = self._replanning.shifted, self._replanning.time_gone
        if shifted is None or time_gone is None:
            return plan
        return shifted(self._whole, plan, sign * time_gone(self._whole, len(self._horizon.gone)))

    def _plus_past(self, cost: float | None) -> float | None:
        return None if cost is None else cost + self._past_cost

    def _in_whole(self, point: TracePoint) -> TracePoint:
        return point.model_copy(
            update={n: self._plus_past(getattr(point, n)) for n in ("objective", "bound")}
        )

    def _whole_result(self, rest: Result) -> Result:
        bound, start = self._plus_past(rest.bound), rest.start
        if start:
            names = ("objective", "repaired_objective")
            start = start.model_copy(update={n: self._plus_past(getattr(start, n)) for n in names})
        statistics = {
            name: value + self._past_cost
            if name.endswith("_bound") and isinstance(value, float)
            else value
            for name, value in rest.statistics.items()
        }
        parts: dict[str, Any] = {"bound": bound, "start": start, "statistics": statistics}
        parts["trace"] = tuple(map(self._in_whole, rest.trace))
        if rest.plan is not None:
            plan = with_lots(self._past, [*self._past.lots, *self._shifted(rest.plan, 1).lots])
            verdict = self._problem.verdict(self._whole, plan)
            cost = verdict.objective
            bound = cost if bound is not None and is_rounding(bound, cost) else bound
            if verdict.violations or (bound or 0.0) > cost:
                cause = verdict.violations[0].message if verdict.violations else "the costs differ"
                raise SolveError(f"The new lots do not fit the frozen ones: {cause}.")
            parts |= {"plan": plan, "objective": cost, "costs": dict(verdict.costs), "bound": bound}
            parts |= {"gap": relative_gap(cost, bound), "status": status_of(cost, bound, False)}
        return rest.model_copy(update=parts)

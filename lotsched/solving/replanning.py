"""Replanning: a solve that freezes an old plan's first periods, or stays near the old plan.

Frozen lots are handled in one of two ways. If the problem's instance can hold them, it is solved
with them in it. Otherwise only the residual instance is solved, which begins with the stocks and
setup states that the frozen lots leave. Each of its plans costs a constant less than the joined
plan of the whole horizon, so adding that constant turns its bounds into bounds on all plans that
keep the frozen lots. The joined plan is checked on the whole instance.

A move cost and a change cost are penalties for leaving the old plan. They guide the search and the
choice of the incumbent, and are no part of the reported cost or bound.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from lotsched.core.clock import Clock
from lotsched.core.errors import InputError, SolveError
from lotsched.problems.anchor import Anchor
from lotsched.problems.base import Instance
from lotsched.problems.notes import refuse_if
from lotsched.problems.result import Frozen, Result, TracePoint, relative_gap
from lotsched.problems.rolling import Horizon
from lotsched.problems.verdict import Verdict
from lotsched.solving import old_plans, rolling_horizon
from lotsched.solving.frozen_lots import keepable
from lotsched.solving.ledger import (
    RESTS_ON_CLAIM,
    disproof_in_words,
    disproved,
    disproved_claim_in_words,
    is_rounding,
    result_parts,
    status_of,
    without_bounds,
)
from lotsched.solving.methods import Method
from lotsched.solving.old_plans import OldPlan, with_lots
from lotsched.solving.problem import Problem
from lotsched.solving.request import Arguments, GivenStart, Start
from lotsched.solving.run import Run
from lotsched.solving.solve import anchor_at, for_planners, solve_with

USES_MOVE_COST = ("auto", "search")  # the methods whose search takes the move cost into account


def given_start(problem: Problem[Any, Any], old: OldPlan) -> GivenStart:
    """Return an old plan as a start, with the notes on what was left out of it."""
    if problem.lot_columns is None:
        return GivenStart(old.source, old.plan)
    notes = old.notes(problem.lot_columns)
    return GivenStart(
        old.source,
        old.plan,
        is_as_given=not notes,
        notes=notes,
        left_out=old.unexpected_notes(problem.lot_columns),
        old_periods=old.periods,
    )


def replan(
    problem: Problem[Any, Any],
    instance: Instance,
    method: Method,
    start: Start,
    freeze: tuple[OldPlan, object] | None,
    arguments: Arguments,
) -> Result:
    """Solve with an old plan as the start, as frozen periods, or both.

    `freeze` has the old plan and the last period to keep.
    """
    clock = Clock(arguments.time_limit)
    if charge := _charge_in_words(arguments):
        old_plans.parts_of(problem, f"A {charge}")
        if not (isinstance(start, GivenStart) or (freeze and start is None)):
            raise InputError(f"A {charge} needs an old plan, as the start or to freeze.")
    reference = start if isinstance(start, GivenStart) else None
    notes: list[str] = []
    if freeze:
        old, notes = keepable(problem, instance, *freeze, arguments)
        freeze = old, freeze[1]
        reference = reference or given_start(problem, old)
        start = reference if charge else start
    refuse_if(arguments.strict, start.left_out if isinstance(start, GivenStart) else ())
    spent = clock.elapsed()
    rest = arguments.model_copy(update={"time_limit": max(clock.limit - spent, clock.limit / 2)})
    if freeze:
        solve = partial(_with_frozen, problem, instance, method, start, *freeze, rest)
    else:
        solve = partial(solve_with, problem, instance, method, start, rest)

    def amend(result: Result) -> Result:
        more = {"notes": (*notes, *result.notes), "seconds": result.seconds + spent}
        result = for_planners(problem, instance, result.model_copy(update=more))
        return _with_moves(anchor_at(problem, instance, reference, arguments), method, result)

    return _amended(solve, amend)


def _charge_in_words(costs: Arguments | Anchor) -> str:
    return "change cost" if costs.change_cost else "move cost" * bool(costs.move_cost)


def _amended(solve: Callable[[], Result], amend: Callable[[Result], Result]) -> Result:
    """Amend the result of `solve`, whether it is returned or carried by an error."""
    try:
        result = solve()
    except SolveError as error:
        if error.result is not None:
            error.result = amend(error.result)
        raise
    return amend(result)


def _with_moves(anchor: Anchor | None, method: Method, result: Result) -> Result:
    """Return the result with the numbers of lots that differ from the old plan's."""
    if anchor is None:
        return result
    more: dict[str, Any] = {}
    if result.plan is not None:
        more |= {"moved_lots": anchor.moved(result.plan), "move_cost": anchor.move_cost}
    if result.plan is not None and anchor.change_cost:
        more |= {"changed_lots": anchor.changed(result.plan), "change_cost": anchor.change_cost}
    if (charge := _charge_in_words(anchor)) and method.name not in USES_MOVE_COST:
        note = f"{method.name} does not steer by the {charge}; it only decided which plan was kept."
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
    """Solve with the old plan's lots frozen up to the period `through`."""
    replanning, columns = old_plans.parts_of(problem, "Freezing")
    horizon = rolling_horizon.horizon_after(problem, instance, old, through)
    past: Any
    past, broken = rolling_horizon.past_of(problem, instance, old, horizon, to_freeze=True)
    last = horizon.gone[-1]
    refuse_if(
        arguments.strict,
        [*old.plan.notes, *replace(old, unknown_lots=[]).unexpected_notes(columns)],
    )
    released = [words for rule, words in broken if rule in replanning.waived_when_frozen]
    if not (horizon.kept or released or replanning.has_free_choices(instance)):
        only = replace(method, apply=lambda run, _: _settle(run, past), reorders=False, size=None)
        solve = partial(solve_with, problem, instance, only, None, arguments)
    elif replanning.with_frozen:
        changed = replanning.with_frozen(instance, past, last)
        solve = partial(solve_with, problem, changed, method, start, arguments)
    else:
        solve = partial(
            _ResidualInstance(problem, instance, past, horizon).solve, method, start, arguments
        )
    beside = ((name, rows) for name, rows in past.tables().items() if name != "lots" and rows)
    others = "".join(f" and {len(rows):,} row(s) of {name}" for name, rows in beside)
    notes = [
        f"The {len(past.lots):,} lot(s){others} through period {last} are frozen, so the "
        "status and the bound hold only among the plans that keep them.",
        *replace(old, unknown_lots=[]).notes(columns),
    ]
    if released:
        more = f", and {len(released) - 1:,} more" * (len(released) > 1)
        notes.append(f"What is frozen is released work, and stays as it is: {released[0]}{more}.")
    frozen = Frozen(through=last, lots=tuple(lot.model_dump() for lot in past.lots))

    def as_frozen(result: Result) -> Result:
        every = tuple(dict.fromkeys([*instance.notes, *past.notes, *notes, *result.notes]))
        parts = {"frozen": frozen, "settings": dict(instance.settings), "notes": every}
        return result.model_copy(update=parts)

    def solve_and_compare() -> Result:
        result = solve()
        kept = {lot for lot in old.plan.lots if lot.period in horizon.gone}
        if kept == set(past.lots) and (not result.claim or result.claim.is_function):
            return _tested(result, old.plan, problem.verdict(instance, old.plan))
        return result

    return _amended(solve_and_compare, as_frozen)


def _tested(result: Result, plan: Any, verdict: Verdict) -> Result:
    """Return the result, unless `plan`, which the run never saw, disproves its proof.

    A function's claim is then withdrawn. Any other proof raises the error of a contradiction.
    """
    bound = result.bound
    cost = verdict.objective
    is_too_high = bound is not None and bound > cost and not is_rounding(bound, cost)
    if not verdict.feasible or not (is_too_high or result.status == "infeasible"):
        return result
    message = disproof_in_words(bound, result.bound_by or f"the method {result.method}", cost)
    # The notes of an infeasible result explain what is not so.
    notes = result.notes if is_too_high else ()
    last = TracePoint(seconds=result.seconds, objective=cost, bound=None)
    parts = result_parts(plan, verdict, None) | {
        "bound_by": None,
        "remedy": (),
        "statistics": {n: v for n, v in result.statistics.items() if not n.endswith("_bound")},
        "trace": (*without_bounds(result.trace), last),
        "notes": (message, *notes),
    }
    if result.claim and result.claim.is_function:
        claim = disproved(result.claim, bound, cost)
        notes = (disproved_claim_in_words(claim), *(n for n in notes if RESTS_ON_CLAIM not in n))
        own = {"claim": claim, "notes": notes, "statistics": result.statistics}
        return result.model_copy(update=parts | own)
    raise SolveError(message, result=result.model_copy(update=parts))


def _settle(run: Run, only_plan: Any) -> None:
    """Enter the only possible plan, with its own cost as the bound."""
    run.offer_plan(only_plan)
    run.ledger.offer_bound(run.ledger.check(only_plan).objective, "all lots being frozen")


class _ResidualInstance:
    """The residual instance after the frozen periods, and the way back to the whole instance."""

    def __init__(
        self, problem: Problem[Any, Any], whole: Instance, past: Any, horizon: Horizon
    ) -> None:
        self._problem = problem
        self._whole = whole
        self._past = past
        self._horizon = horizon
        replanning, _ = old_plans.parts_of(problem, "Freezing")
        self._instance, _ = rolling_horizon.rest_of(problem, whole, past, horizon)
        assert replanning.after_frozen is not None
        replanning.after_frozen(whole, past, self._instance)
        # The constant is the whole cost of making only the frozen lots, less the residual
        # instance's cost of making nothing.
        idle = problem.verdict(self._instance, with_lots(past, ())).objective
        self._past_cost = problem.verdict(whole, past).objective - idle

    def solve(self, method: Method, start: Start, arguments: Arguments) -> Result:
        """Solve the residual instance, and return the result for the whole instance."""
        if progress := arguments.progress:
            in_whole = {"progress": lambda point: progress(self._in_whole(point))}
            arguments = arguments.model_copy(update=in_whole)
        if isinstance(start, GivenStart):
            start = self._rest_of(start)
        solve = partial(solve_with, self._problem, self._instance, method, start, arguments)
        return _amended(solve, partial(self._whole_result, method))

    def _rest_of(self, start: GivenStart) -> GivenStart:
        plan: Any = start.plan
        gone = set(self._horizon.gone)
        keeps_past = {lot for lot in plan.lots if lot.period in gone} == set(self._past.lots)
        rest = rolling_horizon.lots_after(self._problem, self._whole, plan, self._horizon)
        return replace(start, plan=rest, is_as_given=start.is_as_given and keeps_past)

    def _plus_past(self, cost: float | None) -> float | None:
        return None if cost is None else cost + self._past_cost

    def _in_whole(self, point: TracePoint) -> TracePoint:
        return point.model_copy(
            update={n: self._plus_past(getattr(point, n)) for n in ("objective", "bound")}
        )

    def _whole_result(self, method: Method, rest: Result) -> Result:
        """Join the frozen lots to the residual plan, check it, and shift all costs and bounds."""
        bound = self._plus_past(rest.bound)
        start = rest.start
        if start:
            names = ("objective", "repaired_objective")
            start = start.model_copy(update={n: self._plus_past(getattr(start, n)) for n in names})
        are_counts = callable(method.code)  # Only their author knows what they mean.
        statistics = {
            name: value + self._past_cost
            if name.endswith("_bound") and isinstance(value, float) and not are_counts
            else value
            for name, value in rest.statistics.items()
        }
        parts: dict[str, Any] = {
            "bound": bound,
            "start": start,
            "statistics": statistics,
            "trace": tuple(map(self._in_whole, rest.trace)),
        }
        if rest.plan is not None:
            new = rolling_horizon.in_time_of(
                self._problem, self._whole, rest.plan, self._horizon, 1
            )
            plan = with_lots(self._past, [*self._past.lots, *new.lots])
            verdict = self._problem.verdict(self._whole, plan)
            cost = verdict.objective
            bound = cost if bound is not None and is_rounding(bound, cost) else bound
            if verdict.violations:
                cause = verdict.violations[0].message
                raise SolveError(f"The new lots do not fit the frozen ones: {cause}.")
            parts |= {
                "plan": plan,
                "objective": cost,
                "costs": dict(verdict.costs),
                "bound": bound,
                "gap": relative_gap(cost, bound),
                "status": status_of(cost, bound, is_infeasible=False),
            }
            return _tested(rest.model_copy(update=parts), plan, verdict)
        return rest.model_copy(update=parts)

"""Splitting an instance after some period, and rolling its horizon forward.

A `Horizon` splits the periods into those that are gone, kept and added. `past_of` takes the plan's
lots in the periods that are gone, and `rest_of` makes the instance that begins with the stocks and
setup states that they leave. `rolled` is one step of a rolling horizon. Freezing, in
`replanning.py`, uses the same parts.
"""

from collections.abc import Sequence
from typing import Any

from lotsched.core.errors import InputError, unknown_name
from lotsched.problems.base import Instance, Plan
from lotsched.problems.dates import is_date
from lotsched.problems.faults import Unreadable, refuse
from lotsched.problems.fields import to_name
from lotsched.problems.lots import LotColumns
from lotsched.problems.names import unknown_names
from lotsched.problems.next_periods import following_names
from lotsched.problems.notes import Note
from lotsched.problems.rolling import Horizon
from lotsched.problems.rounding import MARGIN
from lotsched.problems.verdict import Violation
from lotsched.solving.old_plans import OldPlan, in_periods, parts_of
from lotsched.solving.problem import Problem

# If past lots break one of these rules, the stocks or setup states after them are undefined.
# Breaking any other rule in the past only earns a note.
STATE_RULES = ("demand", "component", "input", "route", "quantity", "supplier")
# These rules forgive rounding in proportion to what has flowed through a stock.
STOCK_RULES = (
    "demand",
    "component",
    "input",
    "safety_stock",
    "max_stock",
    "shelf_life",
    "disposal",
)
# Absorbing one rounding error may reveal another, in a later period or in a component.
ABSORBING_ROUNDS = 8

MOST_TRACED = 300  # violations in the past whose message names the lot behind them
VIOLATIONS_NOTED = 3  # of all those, in the notes of a rolled instance


def horizon_after(
    problem: Problem[Any, Any], instance: Instance, old: OldPlan, through: object, add: int = 0
) -> Horizon:
    """Return the horizon in which the periods up to `through` are gone and `add` are added."""
    periods = problem.periods_of(instance)
    try:
        name = to_name(through.isoformat()[:10] if hasattr(through, "isoformat") else through)
    except ValueError as error:
        raise InputError(f"through: {error}") from None
    if name not in periods and old.periods and (days := old.periods.members(name)):
        name = days[-1]
    name = instance._period_names([name]).get(name, name)
    if isinstance(name, Unreadable):
        raise InputError(f"through: {name.cause}")
    if name in old.lost_periods and name in periods:
        raise InputError(f"through: the old plan's {name} had other dates, and is gone")
    if name in old.lost_periods:
        raise InputError(f"through: {name} is gone; the instance begins with {periods[0]}")
    if name not in periods and instance._takes_dates() and is_date(name):
        raise InputError(f"through: {name} is outside the periods {periods[0]} to {periods[-1]}")
    if name not in periods:
        raise InputError(f"through: {unknown_name('period', name, periods)}")
    count = periods.index(name) + 1
    return Horizon(periods[:count], periods[count:], following_names(periods, add))


def past_of(
    problem: Problem[Any, Any],
    instance: Instance,
    old: OldPlan,
    horizon: Horizon,
    *,
    to_freeze: bool = False,
) -> tuple[Plan, list[tuple[str, str]]]:
    """Return the plan of the periods that are gone, and the rule and message of each violation.

    With `to_freeze`, it has only the tables that freezing keeps.
    """
    replanning, columns = parts_of(problem, "This")
    order = {name: t for t, name in enumerate(horizon.gone)}
    for lot in (lot for lot in old.unknown_lots if lot.period in order):
        [fault, *_] = unknown_names("lots", [lot], instance.tables())
        raise InputError(f"{old.source}: {columns.in_words(lot)} cannot be kept: {fault.cause}")
    lots = sorted(
        (lot for lot in old.plan.lots if lot.period in order), key=lambda lot: order[lot.period]
    )
    free = dict.fromkeys(replanning.never_frozen * to_freeze, ())
    past = in_periods(old.plan, order).model_copy(update={"lots": lots, **free})
    broken = [
        each
        for each in problem.verdict(instance, past).violations
        if each.place.get("period") in order
    ]
    broken.sort(key=lambda each: (each.rule != "frozen", order[each.place["period"]]))
    # A stock that is wrong stays so, and is named again only where it gets worse.
    worst: dict[tuple[str, str | None], float] = {}
    named = []
    for each in broken:
        key = each.rule, each.place.get("item", each.place.get("operation"))
        if each.rule not in STOCK_RULES or each.amount > worst.get(key, 0.0) * (1 + MARGIN):
            named.append((each.rule, each))
            worst[key] = each.amount
    return past, [
        (rule, _message_with_lot(columns, lots, each, order) if n < MOST_TRACED else each.message)
        for n, (rule, each) in enumerate(named)
    ]


def _message_with_lot(
    columns: LotColumns, lots: list[Any], broken: Violation, order: dict[str, int]
) -> str:
    """Return the violation's message, with the latest lot of that item or line as its cause."""
    place = dict(broken.place)
    t = order[place.pop("period")]
    shared = {name: value for name, value in place.items() if lots and hasattr(lots[0], name)}
    own = [
        lot
        for lot in lots
        if order[lot.period] <= t and all(getattr(lot, n) == v for n, v in shared.items())
    ]
    if not own or len(shared) < len(place) or broken.rule == "frozen":
        return broken.message
    last = max(own, key=lambda lot: (order[lot.period], lot.position))
    return f"with {columns.in_words(last)}, {broken.message}"


def rest_of(
    problem: Problem[Any, Any], instance: Instance, past: Plan, horizon: Horizon, *counts: Any
) -> tuple[Instance, list[str]]:
    """Return the instance that begins in the state that `past` leaves, and notes on it."""
    tables, notes = parts_of(problem, "This")[0].rest_of(instance, past, horizon, *counts)
    return instance.model_copy(update=tables), notes


def rolled(
    problem: Problem[Any, Any],
    instance: Instance,
    old: OldPlan,
    through: object,
    add: int,
    counts: Sequence[Any] | None = None,
) -> Instance:
    """Return the next instance of a rolling horizon.

    Its notes say what was assumed, or could not be carried over exactly. With `counts`, the rows of
    a count of the stock, the past need not add up.
    """
    replanning, columns = parts_of(problem, "roll")
    horizon = horizon_after(problem, instance, old, through, add)
    if not (horizon.kept or horizon.added):
        raise InputError(f"through: {horizon.gone[-1]} is the last period, so add at least one")
    past, broken = past_of(problem, instance, old, horizon)
    for rule, words in (each for each in broken if each[0] in STATE_RULES):
        if counts is None or rule not in STOCK_RULES:
            hint = ". With --stock, a count is taken in place of the books"
            hint *= bool(replanning.read_counts) and rule in STOCK_RULES
            raise InputError(f"{old.source}: leaves no state to go on from: {words}{hint}")
    rest, notes = rest_of(problem, instance, past, horizon, *[counts] * (counts is not None))
    if instance._period_names([through]):
        notes.append(f"{through} lies in period {horizon.gone[-1]}, which is gone as a whole.")
    refuse("the next instance", rest.size_faults())
    if horizon.kept and counts is None:
        rest = _with_rounding_absorbed(problem, instance, old.plan, horizon, rest, notes)
    refuse("the next instance", rest.number_faults())
    notes += OldPlan(old.source, past, old.lost_periods, []).notes(columns)
    notes += (
        f"The periods that are gone break a rule: {words}."
        for _, words in broken[:VIOLATIONS_NOTED]
    )
    return rest._set_notes(map(Note, [*instance.notes, *past.notes, *notes]))


def lots_after(problem: Problem[Any, Any], instance: Instance, plan: Any, horizon: Horizon) -> Any:
    """Return the plan without the periods that are gone, with times counted from their end."""
    gone = set(horizon.gone)
    rest = in_periods(plan, {row.period for rows in plan.tables().values() for row in rows} - gone)
    return in_time_of(problem, instance, rest, horizon, -1)


def in_time_of(
    problem: Problem[Any, Any], instance: Instance, plan: Any, horizon: Horizon, sign: int
) -> Any:
    """Return the plan later by the periods that are gone, or earlier if `sign` is -1."""
    replanning, _ = parts_of(problem, "This")
    if replanning.shifted is None or replanning.time_gone is None:
        return plan
    by = replanning.time_gone(instance, len(horizon.gone))
    return replanning.shifted(instance, plan, sign * by)


def _with_rounding_absorbed(
    problem: Problem[Any, Any],
    whole: Instance,
    plan: Any,
    horizon: Horizon,
    rest: Instance,
    notes: list[str],
) -> Instance:
    """Return the next instance, adjusted so that the old plan's remaining lots stay feasible.

    Less has flowed through its stocks, so it forgives less rounding than the old instance did. An
    adjustment is added to `notes`. If none works, `rest` is returned as it is.
    """
    kept = set(horizon.kept)
    lots = lots_after(problem, whole, plan, horizon)
    if any(each.place.get("period") in kept for each in problem.verdict(whole, plan).violations):
        return rest

    def stock_violations(instance: Instance) -> list[Violation]:
        broken = problem.verdict(instance, lots).violations
        return [v for v in broken if v.place.get("period") in kept and v.rule in STOCK_RULES]

    changed = rest
    violations = stock_violations(rest)
    for _ in range(ABSORBING_ROUNDS if violations else 0):
        for tables in parts_of(problem, "roll")[0].absorbing(changed, violations):
            trial = changed.model_copy(update=tables)
            if not (left := stock_violations(trial)):
                notes.append("Some stock is adjusted by a rounding error, so the old plan fits.")
                return trial
        changed = trial
        violations = left
    return rest

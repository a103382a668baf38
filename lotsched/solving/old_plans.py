"""Fitting an old plan to the current instance, and rolling the horizon forward.

An old plan was made for an earlier state of the data, so it may name periods, items or lines that
are gone. `fitted` keeps the lots that still make sense. A `Horizon` splits the periods into those
that are gone, kept and added. `past_of` takes the plan's lots in the periods that are gone, and
`rest_of` makes the instance that begins with the stocks and setup states that they leave. `rolled`
is one step of a rolling horizon. Freezing, in `replanning.py`, uses the same parts.
"""

from collections.abc import Container, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from lotsched.core.errors import InputError, unknown_name
from lotsched.data.tables.sheets import heading_key
from lotsched.problems.base import Instance, Plan
from lotsched.problems.building import require_plan_for, with_period_names
from lotsched.problems.dates import is_date
from lotsched.problems.extension import plan_as
from lotsched.problems.faults import Places, Unreadable, refuse
from lotsched.problems.fields import to_name
from lotsched.problems.lots import LotColumns
from lotsched.problems.names import unknown_names
from lotsched.problems.next_periods import following_names
from lotsched.problems.notes import Note, listing
from lotsched.problems.period_matching import OldPeriods, spans_by_name, spans_of, targets_of
from lotsched.problems.rolling import Horizon
from lotsched.problems.rounding import MARGIN
from lotsched.problems.verdict import Violation
from lotsched.solving.problem import Problem, Replanning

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


class MadeFor(NamedTuple):
    """The periods that a plan was made for and their dates, as far as its result tells."""

    periods: Sequence[str] = ()
    dates: Sequence[str] = ()


UNKNOWN = MadeFor()


@dataclass(frozen=True)
class OldPlan:
    """An old plan, reduced to the lots whose names the instance has, and what was left out."""

    source: str  # where the plan came from, for messages
    plan: Any
    lost_periods: list[str]  # periods of the plan that the instance does not have
    unknown_lots: list[Any]  # lots in known periods that have some other unknown name
    is_simply_older: bool = True  # whether all lost periods come before the instance's
    has_only_older_times: bool = False  # whether its times had an earlier origin, and were shifted
    reduced_tables: Sequence[str] = ()  # those beside the lots that had rows with unknown names
    periods: OldPeriods | None = None  # if it is known which periods the plan was made for
    partly_past: Sequence[str] = ()  # its periods that began before the instance's first

    def unexpected_notes(self, columns: LotColumns) -> list[str]:
        """Return those of the notes that a rolling horizon does not explain."""
        lost = [] if self.is_simply_older else self.lost_periods
        return replace(self, lost_periods=lost, has_only_older_times=False).notes(columns)

    def notes(self, columns: LotColumns) -> list[str]:
        """Return a note on each way in which the plan was changed to fit."""
        notes = []
        if self.lost_periods:
            periods = listing(self.lost_periods)
            notes.append(
                f"The old plan's lots in {periods} are skipped: that is outside the horizon."
            )
        if self.partly_past:
            notes.append(
                f"The old plan's period {self.partly_past[0]} is partly over, so its first lots "
                "are taken to be made, and its purchases to be ordered."
            )
        if self.has_only_older_times:
            notes.append(
                "The old plan's times count from before the first period, and were moved into it."
            )
        if self.unknown_lots:
            lots = listing(map(columns.in_words, self.unknown_lots), 3)
            notes.append(
                f"The instance lacks some of the old plan's names, so it goes without {lots}."
            )
        if self.reduced_tables:
            tables = " and ".join(self.reduced_tables)
            notes.append(
                f"The instance lacks names in the old plan's {tables}; those rows are skipped."
            )
        return notes


def parts_of(problem: Problem[Any, Any], wanted: str) -> tuple[Replanning, LotColumns]:
    """Return the problem's parts for replanning, or refuse the feature `wanted` without them."""
    if problem.derivation and problem.lineage[-1].replanning:
        raise InputError(
            f"{wanted} is not for a variant such as {problem.name}, whose rules may span periods"
        )
    if problem.replanning is None or problem.lot_columns is None:
        raise InputError(f"{wanted} needs a problem with periods, and {problem.name} has none")
    return problem.replanning, problem.lot_columns


def with_lots(plan: Any, lots: Sequence[Any]) -> Any:
    """Return a copy of the plan with these lots."""
    return plan.model_copy(update={"lots": tuple(lots)})


def in_periods(plan: Any, periods: Container[str]) -> Any:
    """Return a copy of the plan with only the rows of these periods, in all of its tables."""
    tables = plan.tables().items()
    kept = {name: [row for row in rows if row.period in periods] for name, rows in tables}
    return plan.model_copy(update=kept)


def _without_unknown_rows(instance: Instance, plan: Any) -> tuple[Any, list[str]]:
    """Drop the rows beside the lots that have unknown names, and return the tables that lose any.

    A period that is gone is no loss.
    """
    kept = {}
    reduced = []
    for table in (name for name in plan.table_names() if name != "lots"):
        rows = getattr(plan, table)
        if faults := list(unknown_names(table, rows, instance.tables())):
            unknown = {fault.row for fault in faults}
            kept[table] = [row for k, row in enumerate(rows) if k not in unknown]
            gone = {fault.row for fault in faults if fault.column == "period"}
            reduced += [table] * (unknown != gone)
    return (plan.model_copy(update=kept) if kept else plan), reduced


def fitted(
    problem: Problem[Any, Any],
    instance: Instance,
    plan: Any,
    source: str,
    places: Places | None = None,
    made_for: MadeFor = UNKNOWN,
) -> OldPlan:
    """Return the plan in the instance's periods, without the lots that it has no names for.

    Periods are matched by their dates where both sides have them, and otherwise by name.

    Raises:
        InputError: The plan has nothing in common with the instance, or misspells a period.
    """
    plan = plan_as(problem.plan, plan) if problem.derivation else plan
    if problem.replanning is None or not isinstance(plan, problem.plan):
        return OldPlan(source, require_plan_for(instance, plan, source, places), [], [])
    dated = _matched_by_date(problem, instance, plan, made_for)
    places = places if dated.plan is plan else None
    old = _fitted_by_name(problem, instance, dated.plan, source, places)
    return replace(
        old,
        lost_periods=[*dated.lost_periods, *old.lost_periods],
        is_simply_older=old.is_simply_older and dated.is_simply_older,
        periods=dated.periods,
        partly_past=dated.partly_past,
    )


def _matched_by_date(
    problem: Problem[Any, Any], instance: Instance, plan: Any, made_for: MadeFor
) -> OldPlan:
    """Return the plan with those rows moved or left out whose periods' dates are known."""
    replanning, _ = parts_of(problem, "This")
    periods = problem.periods_of(instance)
    new = spans_of(periods, replanning.dates_of(instance))
    used = list(dict.fromkeys(row.period for rows in plan.tables().values() for row in rows))
    old = spans_of(*made_for)
    if not (has_dates := bool(old and new)):
        old = {name: span for name, span in spans_by_name(used, new).items() if name not in new}
    targets = targets_of(old, new) if old else {}
    known = {name: [name] for name in periods if name in (made_for.periods or periods)}
    if has_dates:
        matched = OldPeriods.of(targets)
    else:
        by_date = OldPeriods.of(targets).groups
        groups = {name: by_date.get(name, name) for name in periods if name in {*known, *by_date}}
        matched = OldPeriods(groups)
    lost = [name for name in used if targets.get(name) == []]
    first = min(new.values())[0] if new else None
    begun = [name for name, own in targets.items() if own and first and old[name][0] < first]
    if lost:
        plan = in_periods(plan, set(used) - set(lost))
    if replanning.in_new_periods and (
        begun or any(own not in ([], [n]) for n, own in targets.items())
    ):
        plan = replanning.in_new_periods(instance, plan, old, targets)
    is_older = all(first and old[name][0] < first for name in lost)
    return OldPlan("", plan, lost, [], is_older, periods=matched, partly_past=begun)


def _fitted_by_name(
    problem: Problem[Any, Any], instance: Instance, plan: Any, source: str, places: Places | None
) -> OldPlan:
    replanning, _ = parts_of(problem, "This")
    plan, reduced = _without_unknown_rows(
        instance, with_period_names(instance, plan, source, places)
    )
    faults = list(unknown_names("lots", plan.lots, instance.tables()))
    unknown = {fault.row for fault in faults}
    periods = set(problem.periods_of(instance))
    if len(unknown) == len(plan.lots) and not all(fault.column == "period" for fault in faults):
        refuse(source, faults, places)
    lost = list(dict.fromkeys(lot.period for lot in plan.lots if lot.period not in periods))
    unknown_lots = [
        lot for k, lot in enumerate(plan.lots) if k in unknown and lot.period in periods
    ]
    known = {heading_key(name) for name in periods}
    misspelt = (
        fault
        for fault in faults
        if fault.column == "period" and heading_key(plan.lots[fault.row or 0].period) in known
    )
    refuse(source, misspelt, places)
    is_lost = [lot.period not in periods for lot in plan.lots]
    first_kept = next((k for k, each in enumerate(is_lost) if not each), 0)
    is_older = set(lost) <= {lot.period for lot in plan.lots[:first_kept]}
    if unknown:
        plan = with_lots(plan, [lot for k, lot in enumerate(plan.lots) if k not in unknown])
    require_plan_for(instance, plan, source, None if unknown else places)
    if replanning.shifted is None:
        return OldPlan(source, plan, lost, unknown_lots, is_older, reduced_tables=reduced)
    earlier = replanning.shifted(instance, plan, None)
    # If no lot lay in the periods that are gone, only its times show that the plan is older.
    is_shifted = (
        not lost
        and _overruns_periods(problem, instance, plan)
        and earlier.lots[0].start < plan.lots[0].start
        and not _overruns_periods(problem, instance, earlier)
    )
    plan = earlier if lost or is_shifted else plan
    return OldPlan(source, plan, lost, unknown_lots, is_older, is_shifted)


def _overruns_periods(problem: Problem[Any, Any], instance: Instance, plan: Any) -> bool:
    """Return whether some lot's times lie outside its period."""
    return any(each.rule == "period" for each in problem.verdict(instance, plan).violations)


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

"""A plan for an earlier state of the instance, and the instance that its first periods leave."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from lotsched.core.errors import InputError, unknown_name
from lotsched.data.tables.sheets import heading_key
from lotsched.problems.base import Instance, Plan
from lotsched.problems.building import require_plan_for
from lotsched.problems.entries import LotColumns
from lotsched.problems.faults import Places, refuse
from lotsched.problems.fields import to_name
from lotsched.problems.names import unknown_names
from lotsched.problems.next_periods import following_names
from lotsched.problems.notes import Note, listing
from lotsched.problems.rolling import Horizon
from lotsched.problems.verdict import Violation
from lotsched.solving.problem import Problem, Replanning

# After these the stocks or setups are not defined. Any other rule that the past broke is history.
UNDEFINING = ("demand", "component", "input", "route", "quantity")


@dataclass(frozen=True)
class OldPlan:
    """The lots whose names the instance has, and the others."""

    source: str
    plan: Any
    lost_periods: list[str]
    strays: list[Any]  # in periods that the instance has
    is_simply_older: bool = True  # the lost periods all come before those that it has

    def doubts(self, columns: LotColumns) -> list[str]:
        """Those of the notes that rolling forward does not explain."""
        return replace(self, lost_periods=[] if self.is_simply_older else self.lost_periods).notes(
            columns
        )

    def notes(self, columns: LotColumns) -> list[str]:
        notes = []
        if self.lost_periods:
            periods = listing(self.lost_periods)
            notes.append(
                f"The old plan's lots in {periods} are skipped: that is outside the horizon."
            )
        if self.strays:
            lots = listing(map(columns.in_words, self.strays), 3)
            notes.append(
                f"The instance lacks some of the old plan's names, so it goes without {lots}."
            )
        return notes


def parts_of(problem: Problem[Any, Any], wanted: str) -> tuple[Replanning, LotColumns]:
    if problem.replanning is None or problem.lot_columns is None:
        raise InputError(f"{wanted} needs a problem with periods, and {problem.name} has none")
    return problem.replanning, problem.lot_columns


def periods_of(instance: Any) -> list[str]:
    return [row.period for row in instance.periods]


def with_lots(plan: Any, lots: Sequence[Any]) -> Any:
    return plan.model_copy(update={"lots": tuple(lots)})


def fitted(
    problem: Problem[Any, Any],
    instance: Instance,
    plan: Any,
    source: str,
    places: Places | None = None,
) -> OldPlan:
    """One that has nothing in common with the instance is bad input."""
    if problem.replanning is None or not isinstance(plan, problem.plan):
        require_plan_for(instance, plan, source, places)
        return OldPlan(source, plan, [], [])
    faults = list(unknown_names("lots", plan.lots, instance.tables()))
    unknown, periods = {fault.row for fault in faults}, set(periods_of(instance))
    if len(unknown) == len(plan.lots) and not all(fault.column == "period" for fault in faults):
        refuse(source, faults, places)
    lost = list(dict.fromkeys(lot.period for lot in plan.lots if lot.period not in periods))
    strays = [lot for k, lot in enumerate(plan.lots) if k in unknown and lot.period in periods]
    known = {heading_key(name) for name in periods}
    refuse(
        source,
        (
            f
            for f in faults
            if f.column == "period" and heading_key(plan.lots[f.row or 0].period) in known
        ),
        places,
    )
    is_lost = [lot.period not in periods for lot in plan.lots]
    first_kept = next((k for k, each in enumerate(is_lost) if not each), 0)
    is_older = set(lost) <= {lot.period for lot in plan.lots[:first_kept]}
    if unknown:
        plan = with_lots(plan, [lot for k, lot in enumerate(plan.lots) if k not in unknown])
    require_plan_for(instance, plan, source, None if unknown else places)
    if lost and problem.replanning.shifted:
        plan = problem.replanning.shifted(instance, plan, None)
    return OldPlan(source, plan, lost, strays, is_older)


def horizon_after(instance: Instance, old: OldPlan, through: object, add: int = 0) -> Horizon:
    periods = periods_of(instance)
    try:
        name = to_name(through.isoformat()[:10] if hasattr(through, "isoformat") else through)
    except ValueError as error:
        raise InputError(f"through: {error}") from None
    if name in old.lost_periods:
        raise InputError(f"through: {name} is gone; the instance begins with {periods[0]}")
    if name not in periods:
        raise InputError(f"through: {unknown_name('period', name, periods)}")
    count = periods.index(name) + 1
    return Horizon(periods[:count], periods[count:], following_names(periods, add))


def past_of(
    problem: Problem[Any, Any], instance: Instance, old: OldPlan, horizon: Horizon
) -> tuple[Plan, list[tuple[str, str]]]:
    """The lots of the periods that are gone, and each rule that they break with its words."""
    columns, order = parts_of(problem, "This")[1], {name: t for t, name in enumerate(horizon.gone)}
    for lot in (lot for lot in old.strays if lot.period in order):
        [fault, *_] = unknown_names("lots", [lot], instance.tables())
        raise InputError(f"{old.source}: {columns.in_words(lot)} cannot be kept: {fault.cause}")
    lots = sorted(
        (lot for lot in old.plan.lots if lot.period in order), key=lambda lot: order[lot.period]
    )
    past = with_lots(old.plan, lots)
    broken = [
        each
        for each in problem.verdict(instance, past).violations
        if each.place.get("period") in order
    ]
    broken.sort(key=lambda each: (each.rule != "frozen", order[each.place["period"]]))
    return past, [(each.rule, _blaming(columns, lots, each, order)) for each in broken[:100]]


def _blaming(columns: LotColumns, lots: list[Any], broken: Violation, order: dict[str, int]) -> str:
    """The latest lot of that item or line up to then is the one that no longer fits."""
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
    problem: Problem[Any, Any], instance: Instance, past: Plan, horizon: Horizon
) -> tuple[Instance, list[str]]:
    tables, notes = parts_of(problem, "This")[0].rest_of(instance, past, horizon)
    return instance.model_copy(update=tables), notes


def rolled(
    problem: Problem[Any, Any], instance: Instance, old: OldPlan, through: object, add: int
) -> Instance:
    """With notes on what was assumed, or could not be carried over exactly."""
    _, columns = parts_of(problem, "roll")
    horizon = horizon_after(instance, old, through, add)
    if not (horizon.kept or horizon.added):
        raise InputError(f"through: {horizon.gone[-1]} is the last period, so add at least one")
    past, broken = past_of(problem, instance, old, horizon)
    for _, words in (each for each in broken if each[0] in UNDEFINING):
        raise InputError(f"{old.source}: leaves no state to go on from: {words}")
    rest, notes = rest_of(problem, instance, past, horizon)
    refuse("the next instance", rest.size_faults())
    refuse("the next instance", rest.number_faults())
    notes += OldPlan(old.source, past, old.lost_periods, []).notes(columns)
    notes += (f"The periods that are gone break a rule: {words}." for _, words in broken[:3])
    if horizon.added:
        last = periods_of(instance)[-1]
        notes.append(
            f"Added {listing(horizon.added)}, with the capacities of {last} and no demand."
        )
    return rest._noting(map(Note, [*instance.notes, *past.notes, *notes]))

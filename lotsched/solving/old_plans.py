"""Fitting an old plan to the current instance.

An old plan was made for an earlier state of the data, so it may name periods, items or lines that
are gone, and its periods may have become others. `fitted` keeps the lots that still make sense, in
the instance's periods.
"""

from collections.abc import Container, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from lotsched.core.errors import InputError
from lotsched.data.tables.sheets import heading_key
from lotsched.problems.base import Instance
from lotsched.problems.building import require_plan_for, with_period_names
from lotsched.problems.extension import plan_as
from lotsched.problems.faults import Places, refuse
from lotsched.problems.lots import LotColumns
from lotsched.problems.names import unknown_names
from lotsched.problems.notes import listing
from lotsched.problems.period_matching import OldPeriods, spans_by_name, spans_of, targets_of
from lotsched.solving.problem import Problem, Replanning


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

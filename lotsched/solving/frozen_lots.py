"""Whether an old plan's first periods can be frozen as they are, and what to do if they cannot.

Lots that clash with today's data are an error that names every clash, unless the user lets their
quantities give way. A week that has become days has its lots laid out on them first.
"""

from dataclasses import replace
from typing import Any

from lotsched.core.clock import Clock
from lotsched.core.errors import InputError
from lotsched.problems.base import Instance
from lotsched.problems.notes import listing
from lotsched.problems.rolling import Horizon
from lotsched.solving import old_plans, rolling_horizon
from lotsched.solving.old_plans import OldPlan
from lotsched.solving.problem import Problem
from lotsched.solving.request import Arguments

FITTING_SHARE = 0.4  # of the time limit, at most
LEAST_FITTING_SECONDS = 1.5
MOST_CLASHES = 1_000  # that an error names
NO_FIT = (
    "No other quantities were found that keep the frozen purchases, the limits on stock and the "
    "demand that may not be late. Freeze fewer periods."
)
FLEX_HINT = "With --flex, their quantities change as little as they must."


def keepable(
    problem: Problem[Any, Any],
    instance: Instance,
    old: OldPlan,
    through: object,
    arguments: Arguments,
) -> tuple[OldPlan, list[str]]:
    """Return the old plan with lots that can be frozen, and notes on what had to change.

    Raises:
        InputError: The lots cannot be kept.
    """
    replanning, columns = old_plans.parts_of(problem, "Freezing")
    if arguments.flex and replanning.flexed is None:
        raise InputError(f"flex is for a factory, and not for {problem.name}")
    horizon = rolling_horizon.horizon_after(problem, instance, old, through)
    last = horizon.gone[-1]
    notes = []
    if arguments.flex and (gone := [lot for lot in old.unknown_lots if lot.period in horizon.gone]):
        lots = listing(map(columns.in_words, gone), 3)
        notes.append(f"The instance lacks the names of {lots}, which cannot be frozen.")
        old = replace(old, unknown_lots=[lot for lot in old.unknown_lots if lot not in gone])
    clashes = _clashes(problem, instance, old, horizon)
    weeks = _spread_periods(old, horizon)
    is_in_doubt = arguments.flex and (
        clashes
        or (replanning.binds_later(instance) and problem.verdict(instance, old.plan).violations)
    )
    if replanning.flexed and (weeks or is_in_doubt):
        clock = Clock(max(FITTING_SHARE * arguments.time_limit, LEAST_FITTING_SECONDS))
        found = replanning.flexed(instance, old.plan, last, old.periods, arguments.solver, clock)
        if found and found.changes and not arguments.flex:
            lines = [f"the lot of {change}" for change in found.changes]
            raise _refusal(
                old,
                last,
                f"were not found to fit the periods that {listing(weeks)} has become, "
                "without these changes",
                lines,
                FLEX_HINT,
            )
        if found and not _clashes(problem, instance, fit := replace(old, plan=found.plan), horizon):
            if weeks:
                notes.append(
                    f"The old plan's {listing(weeks)} has become shorter periods. Its lots keep "
                    "their lines and quantities, and were laid out on those before freezing."
                )
            if found.changes:
                notes.append(
                    f"To fit today's data, {len(found.changes):,} frozen lot(s) change: "
                    f"{listing(found.changes)}."
                )
            if any(rule == "frozen" for rule, _ in clashes):
                notes.append("Where the instance has frozen lots of its own, those are kept.")
            return fit, notes
    if clashes:
        is_own = clashes[0][0] == "frozen"
        cause = "clash with the instance's own frozen lots" if is_own else "cannot be kept"
        hint = NO_FIT if arguments.flex else FLEX_HINT
        lines = [words for _, words in clashes]
        raise _refusal(old, last, cause, lines, hint * bool(replanning.flexed))
    return old, notes


def _clashes(
    problem: Problem[Any, Any], instance: Instance, old: OldPlan, horizon: Horizon
) -> list[tuple[str, str]]:
    waived = old_plans.parts_of(problem, "Freezing")[0].waived_when_frozen
    _, broken = rolling_horizon.past_of(problem, instance, old, horizon, to_freeze=True)
    return [each for each in broken if each[0] not in waived]


def _spread_periods(old: OldPlan, horizon: Horizon) -> list[str]:
    """Return the old periods in the frozen zone that have become several."""
    matched = old.periods
    groups = dict.fromkeys(matched.groups.get(name) for name in horizon.gone) if matched else {}
    return [group for group in groups if matched and group and matched.members(group)[1:]]


def _refusal(old: OldPlan, last: str, cause: str, clashes: list[str], hint: str) -> InputError:
    """Return the error that names the clashes, each further one on a line of its own."""
    lines = clashes[:MOST_CLASHES]
    lines += [f"and {len(clashes) - len(lines):,} more"] * (len(clashes) > len(lines))
    named = "".join(f"\n  {line}" for line in lines[1:])
    return InputError(
        f"{old.source}: its lots through period {last} {cause}: {lines[0]}{named}"
        + f"\n{hint}" * bool(hint)
    )

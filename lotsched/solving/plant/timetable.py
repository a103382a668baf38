"""A timetable for a factory's plan: searched within a time limit, and checked before it leaves."""

from collections.abc import Iterator

import numpy as np

from lotsched.core.clock import Clock
from lotsched.core.cores import available_cores
from lotsched.core.errors import SolveError
from lotsched.core.interrupts import catch_interrupts
from lotsched.problems.notes import listing
from lotsched.problems.plant.checker import check
from lotsched.problems.plant.clock_time import HOUR, WallClock, covered
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.plan import PlantPlan
from lotsched.problems.plant.rules import LOT_SIZE_RULES, ORDER_SIZE_RULES
from lotsched.problems.plant.timetable_checker import timetable_violations
from lotsched.problems.plant.timetable_findings import timetable_of
from lotsched.problems.timetable import Timetable
from lotsched.solving.request import Budget

SEARCH_SHARE = 0.95  # of the time limit
CHECKING_FACTOR = 4


def find_timetable(
    instance: PlantInstance, plan: PlantPlan, through: str, budget: Budget
) -> Timetable:
    """Return a checked timetable for the plan's lots up to that period.

    Raises:
        InputError: The factory lacks dates or shifts, or the plan has too many batches.
        SolveError: Some lot can get no time.
    """
    clock = Clock(SEARCH_SHARE * budget.time_limit)
    names = instance.numbers
    periods = names.periods[through] + 1
    lots = [lot for lot in plan.lots if names.periods[lot.period] < periods and lot.quantity]
    wall_clock = WallClock(instance, (lot.line for lot in lots))
    broken = check(instance, plan).violations
    for each in (each for each in broken if each.rule in ("route", "quantity")):
        raise SolveError(f"No timetable was found: {each.message}.")

    # numba is slow to load.
    from lotsched.core.kernel_loading import make_ready
    from lotsched.heuristics.plant.timetabling import search
    from lotsched.heuristics.plant.timetabling.tasks import tasks_of

    preparing = Clock(0)
    tasks = tasks_of(instance, plan, periods, wall_clock)
    # Checking the steps takes a few times as long as preparing the tasks did.
    clock.limit -= min(CHECKING_FACTOR * preparing.elapsed(), clock.limit / 2)
    cores = budget.threads or available_cores()
    make_ready(search.KERNELS, clock, cores)
    with catch_interrupts() as interrupt:
        steps = search.find_steps(
            instance,
            tasks,
            wall_clock,
            np.random.default_rng(budget.seed),
            cores,
            clock,
            lambda: interrupt.requested,
        )
    for each in timetable_violations(instance, plan, through, steps):
        raise SolveError(f"No timetable was found that passes the check: {each.message}.")
    timetable = timetable_of(instance, plan, through, steps)
    notes = [
        f"The plan fails its own check: {each.message}."
        for each in broken
        if each.rule not in LOT_SIZE_RULES + ORDER_SIZE_RULES
    ][:1]
    notes += _hours_without_a_time(instance, wall_clock, periods)
    return timetable.model_copy(update={"notes": (*notes, *timetable.notes)})


def _hours_without_a_time(instance: PlantInstance, clock: WallClock, periods: int) -> Iterator[str]:
    """Yield a note if `calendar` changes a line's hours, since it does not say when they are."""
    changed = []
    for row in instance.calendar:
        k = instance.numbers.lines[row.line]
        t = instance.numbers.periods[row.period]
        shifts = clock.shifts(row.line, clock.edges[t + 1], overtime=False) if t < periods else []
        hours = np.diff(covered(shifts, clock.edges[t : t + 2]))[0] / HOUR
        if shifts and not np.isclose(hours, instance.whole.lines.capacity[k, t]):
            changed.append(f"{row.line} in {row.period}")
    if changed:
        yield (
            f"The table calendar changes the hours of {listing(changed)}. Fewer hours are taken "
            "from the end of the period, and more are not used; downtime and shifts can say when."
        )

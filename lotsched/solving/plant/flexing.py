"""Fitting frozen lots to data that have changed, with the model in `frozen_zone.py`.

The model also lays a week's lots out on the days that it has become, unless they are many. Then the
annealer chooses their days and their order, and the model only their quantities.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.core.clock import Clock
from lotsched.core.cores import available_cores
from lotsched.problems.anchor import Anchor
from lotsched.problems.period_matching import OldPeriods
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.plan import LOTS, Lot, PlantPlan, bought_of, jobs_of
from lotsched.problems.plant.replay import Job, replay_lines, replay_stocks
from lotsched.problems.plant.rolling import with_frozen_purchases
from lotsched.problems.plant.rules import LOT_SIZE_RULES, lot_breaches
from lotsched.problems.remedies import figure
from lotsched.problems.rolling import Flexed
from lotsched.problems.rounding import without_noise
from lotsched.solving.old_plans import in_periods

if TYPE_CHECKING:
    from lotsched.models.plant.frozen_zone import ZoneLot

FIRST_GOAL_SHARE = 0.7  # of the time that is left
MANY_LOTS = 16  # in a week that has become days
LAYOUT_SHARE = 0.7  # of the time, for the annealer
LAYOUT_CHANGE_COST = 30.0  # in typical lots' costs
LAYOUT_EFFORT = 3
LEAST_WASTE = 0.02  # A component's lot is not cut to save less than this share of it.
UNCHANGED = 1e-7  # A lot that changes by less than this share does so by a solver's rounding.


def flexed(
    instance: PlantInstance,
    plan: PlantPlan,
    through: str,
    old_periods: OldPeriods | None,
    solver: str,
    clock: Clock,
) -> Flexed | None:
    """Return the plan with its lots up to `through` changed as little as was found to fit.

    A week that has become days is fitted as a whole, even if `through` is one of its days. The
    result is None if no quantities fit, or none were found in the clock's time.
    """
    names = instance.numbers
    groups = [(old_periods.groups if old_periods else {}).get(p, p) for p in names.periods]
    spans = defaultdict[str, list[int]](list)
    for t, group in enumerate(groups):
        spans[group] += [t] * (t >= instance.first_open)
    last = names.periods[through]
    count = max([last, *spans[groups[last]]]) + 1
    days = [
        range(t, t + 1) if t < instance.first_open else range(spans[group][0], spans[group][-1] + 1)
        for t, group in enumerate(groups)
    ]
    lots = list(_zone_lots(instance, plan, days[:count]))
    if old_periods and sum(len(lot.periods) > 1 for lot in lots) > MANY_LOTS:
        frozen = dict(islice(zip(names.periods, groups, strict=True), count))
        lots = _in_parts(lots, _layout(instance, plan, replace(old_periods, groups=frozen), clock))
    bought = bought_of(instance, plan) * (np.arange(len(groups)) < count)
    # If the later periods are impossible anyway, the solve will say why.
    tries = (True, False) if has_hard_stock_rules(instance) else (False,)
    found = (
        _fitted(instance, lots, bought, count, solver, clock, looks_ahead) for looks_ahead in tries
    )
    if (pieces := next((each for each in found if each is not None), None)) is None:
        return None
    jobs = _tidied(instance, lots, _without_waste(instance, plan, count, pieces))
    placed = Counter[tuple[int, str]]()
    rows = []
    for _, (t, r, quantity) in sorted(jobs, key=lambda pair: pair[1].period):
        route = names.route_rows[r]
        placed[t, route.line] += 1
        place = {"line": route.line, "position": placed[t, route.line], "item": route.item}
        rows.append(Lot(period=instance.periods[t].period, quantity=quantity, **place))
    rows += (lot for lot in plan.lots if names.periods[lot.period] >= count)
    changes = [
        f"{lot.item} on {lot.line} in {lot.period}, which has no route there any more, to 0"
        for lot in plan.lots
        if names.periods[lot.period] <= last and (lot.item, lot.line) not in names.routes
    ]
    changes += _changes(instance, lots, jobs, groups, last)
    return Flexed(plan.model_copy(update={"lots": rows}), changes)


def has_hard_stock_rules(instance: PlantInstance) -> bool:
    """Return whether lots that fit their own periods can leave the later ones without any plan."""
    items = instance.whole.items
    must_ship = items.demand.any(axis=1) & ~items.may_be_lost
    must_go = items.has_stock_limit & ~items.may_be_discarded
    return bool((must_ship | must_go | (items.least_stock > 0)).any())


def _fitted(
    instance: PlantInstance,
    lots: Sequence["ZoneLot"],
    bought: Floats,
    count: int,
    solver: str,
    clock: Clock,
    looks_ahead: bool,
) -> list[tuple[int, Job]] | None:
    """Solve the model on the old paths, and then for each of its goals as the time allows.

    The first of these may overrun the clock, since a week without it would be an error.
    """
    # Pyomo is slow to import.
    from lotsched.models.plant.frozen_zone import FrozenZone
    from lotsched.solvers.persistent.handle import PersistentSolver

    if not lots:
        return []
    zone = FrozenZone(instance.whole, lots, bought, count, instance.first_open, looks_ahead)
    with PersistentSolver(zone.model, solver) as mip:
        with zone.on_the_old_paths():
            is_solved = mip.solve(clock.limit).objective is not None
        pieces = list(zone.pieces()) if is_solved else None
        seconds = FIRST_GOAL_SHARE * clock.left() if is_solved else clock.limit
        if seconds > 0 and mip.solve(seconds, start=is_solved).objective is not None:
            pieces = list(zone.pieces())
            zone.turn_to_second_goal()
            if clock.left() > 0 and mip.solve(clock.left(), start=True).objective is not None:
                pieces = list(zone.pieces())
    return pieces


def _zone_lots(instance: PlantInstance, plan: PlantPlan, days: list[range]) -> Iterator["ZoneLot"]:
    """Yield the instance's own frozen lots, and the plan's after those. `days` is by period."""
    from lotsched.models.plant.frozen_zone import ZoneLot

    own = (job for job in jobs_of(instance, plan) if instance.first_open <= job.period)
    jobs = (job._replace(quantity=max(0.0, job.quantity)) for job in own)
    work = replay_lines(instance.whole, [*instance.frozen_jobs.values(), *jobs])
    breaches = lot_breaches(instance.whole, instance.numbers, work)
    exempt = {number for number, broken in breaches if broken.rule in LOT_SIZE_RULES}
    for number, (t, r, quantity) in enumerate(work.jobs):
        if t < len(days):
            is_fixed = t < instance.first_open
            yield ZoneLot(number, r, quantity, days[t], is_fixed, number not in exempt)


def _layout(instance: PlantInstance, plan: PlantPlan, zone: OldPeriods, clock: Clock) -> list[Job]:
    """Return the jobs of a plan that keeps the zone's lots as far as the annealer finds."""
    # numba is slow to load.
    from lotsched.core.kernel_loading import make_ready
    from lotsched.heuristics.plant.least_change import least_changed
    from lotsched.heuristics.plant.search import KERNELS

    make_ready(KERNELS, clock, available_cores())
    own = Clock(LAYOUT_SHARE * clock.left())
    found = least_changed(
        with_frozen_purchases(instance, in_periods(plan, zone.groups), list(zone.groups)[-1]),
        Anchor(plan, LOTS, list(instance.numbers.periods), zone, change_cost=LAYOUT_CHANGE_COST),
        len(instance.periods),
        np.random.default_rng(0),
        lambda: own.left() <= 0,
        effort=LAYOUT_EFFORT,
    )
    return jobs_of(instance, found or plan)


def _in_parts(lots: Sequence["ZoneLot"], layout: Sequence[Job]) -> list["ZoneLot"]:
    """Return the lots with one part for each day on which the layout has their route.

    A lot that it lacks may still be made on any of its days, after the others.
    """
    spread = {(lot.route, t): lot for lot in lots if len(lot.periods) > 1 for t in lot.periods}
    parts = [
        spread[r, t]._replace(periods=range(t, t + 1)) for t, r, _ in layout if (r, t) in spread
    ]
    laid_out = {part.whole for part in parts}
    others = (
        lot._replace(periods=range(t, t + 1))
        for lot in lots
        if lot.whole not in laid_out
        for t in lot.periods
    )
    return sorted([*parts, *others], key=lambda lot: lot.periods.start)


def _without_waste(
    instance: PlantInstance, old: PlantPlan, count: int, pieces: list[tuple[int, Job]]
) -> list[tuple[int, Job]]:
    """Cut the lots of components by what would expire because other lots were cut.

    That is a further change, but nobody mixes a tank for a fill that is cancelled.
    """
    arrays = instance.whole
    bought = bought_of(instance, old)
    old_jobs = jobs_of(instance, old)
    before = replay_stocks(arrays, replay_lines(arrays, old_jobs).made, bought)
    later = (job for job in old_jobs if job.period >= count)
    made = replay_lines(arrays, [*(job for _, job in pieces), *later]).made
    now = replay_stocks(arrays, made, bought)
    pieces = sorted(pieces, key=lambda pair: pair[1].period)
    level = arrays.bill.level[arrays.routes.item]
    for n in sorted(range(len(pieces)), key=lambda n: level[pieces[n][1].route]):
        j, (t, r, quantity) = pieces[n]
        i = arrays.routes.item[r]
        output = arrays.routes.output[r]
        unused = (before.used - now.used)[i].sum()
        waste = min(unused, (now.discarded - before.discarded)[i].sum()) / output
        if t < instance.first_open or waste <= LEAST_WASTE * quantity:
            continue
        # A trial shows how much of this very lot is thrown away.
        made[r, t] -= quantity
        trial = replay_stocks(arrays, made, bought)
        needed = (trial.short - now.short)[i].max() / output
        spared = (now.discarded - trial.discarded)[i].sum() / output
        cut = max(0.0, min(waste, spared, quantity - needed))
        made[r, t] += quantity - cut
        now = replay_stocks(arrays, made, bought)
        pieces[n] = j, Job(t, r, quantity - cut)
    return pieces


def _tidied(
    instance: PlantInstance, lots: Sequence["ZoneLot"], pieces: list[tuple[int, Job]]
) -> list[tuple[int, Job]]:
    """Return the pieces without a solver's noise, and without empty ones that set nothing up."""
    multiples = instance.whole.routes.multiple
    tidy = []
    for j, job in pieces:
        old = lots[j].quantity
        step = multiples[job.route]
        levels = (old, 0.0, round(job.quantity / step) * step if step else old)
        near = (each for each in levels if abs(each - job.quantity) <= UNCHANGED * old)
        tidy.append((j, job._replace(quantity=without_noise(next(near, job.quantity)))))
    tidy.sort(key=lambda pair: pair[1].period)
    before = replay_lines(instance.whole, [job for _, job in tidy]).comes_from
    return [
        (j, job)
        for (j, job), state in zip(tidy, before, strict=True)
        if job.quantity or state != job.route or not lots[j].quantity
    ]


def _changes(
    instance: PlantInstance,
    lots: Sequence["ZoneLot"],
    jobs: list[tuple[int, Job]],
    groups: list[str],
    last: int,
) -> Iterator[str]:
    """Yield each change to a lot that may lie in the periods up to `last`, the greatest first."""
    made = defaultdict[int, float](float)
    for j, job in jobs:
        made[lots[j].whole] += job.quantity
    found = []
    for j, r, old, periods, *_ in {lot.whole: lot for lot in reversed(lots)}.values():
        if periods.start <= last and abs(made[j] - old) > 10 * UNCHANGED * old:
            route = instance.numbers.route_rows[r]
            words = f"{route.item} on {route.line} in {groups[periods.start]}"
            words += f" from {figure(old)} to {figure(made[j])}"
            found.append((-abs(made[j] - old) / max(made[j], old), j, words))
    yield from (words for *_, words in sorted(found))

"""What a job-shop plan costs and which rules it breaks."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from lotsched.problems.glsp_fjs.instance import JobShopInstance
from lotsched.problems.glsp_fjs.plan import JobShopPlan
from lotsched.problems.glsp_fjs.replay import Replay, Step, replay
from lotsched.problems.glsp_fjs.shop import NONE
from lotsched.problems.verdict import Verdict, Violation, tolerance


def check(instance: JobShopInstance, plan: JobShopPlan) -> Verdict:
    shop, played = instance.shop, replay(instance, plan)
    overtime = (played.run_time + played.setup_time - shop.capacity).clip(min=0)
    setups = (step for step in played.all_steps() if step.set_for != step.o)
    costs = {
        "setup": float(sum(shop.setup_cost[step.o, step.m] for step in setups)),
        "production": float((shop.run_cost * played.run_time).sum()),
        "holding": float((shop.holding_cost * played.stock.clip(min=0)).sum()),
        "overtime": float((shop.overtime_cost * overtime).sum()),
    }
    rules = (_bad_lots, _bad_times, _overloads, _missing_input, _shortages)
    violations = tuple(violation for rule in rules for violation in rule(instance, played))
    return Verdict(sum(costs.values()), costs, violations)


def _of_lot(rule: str, step: Step, amount: float, what: str) -> Violation:
    lot = step.lot
    place = {"operation": lot.operation, "machine": lot.machine, "period": lot.period}
    message = f"{lot.operation} on {lot.machine} in period {lot.period} {what}"
    return Violation(rule, place, float(amount), message)


def _time_tolerance(instance: JobShopInstance, t: int) -> float:
    return tolerance(float(instance.shop.begin[t] + instance.shop.length[t]))


def _bad_lots(instance: JobShopInstance, played: Replay) -> Iterator[Violation]:
    lots_so_far: Counter[tuple[int, int]] = Counter()
    for step in played.all_steps():
        if not instance.shop.can_run[step.o, step.m]:
            yield _of_lot("route", step, 1, "has no route on that machine")
        if -step.lot.quantity > tolerance(instance.shop.need[step.o]):
            yield _of_lot("quantity", step, -step.lot.quantity, "has a negative quantity")
        lots_so_far[step.t, step.o] += 1
        if lots_so_far[step.t, step.o] > 1:
            yield _of_lot("one_lot", step, 1, "is not the operation's only lot in that period")


def _bad_times(instance: JobShopInstance, played: Replay) -> Iterator[Violation]:
    shop = instance.shop
    for (t, _), sequence in played.steps.items():
        slack = _time_tolerance(instance, t)
        for k, step in enumerate(sequence):
            lot, takes = step.lot, step.setup_time + step.run_time
            if shop.can_run[step.o, step.m] and (off := abs(lot.end - lot.start - takes)) > slack:
                what = f"lasts {lot.end - lot.start:g}, but its setup and run take {takes:g}"
                yield _of_lot("duration", step, off, what)
            if (early := shop.begin[t] - lot.start) > slack:
                yield _of_lot("period", step, early, f"starts {early:g} before the period")
            if (late := lot.end - shop.begin[t] - shop.length[t]) > slack:
                yield _of_lot("period", step, late, f"ends {late:g} after the period")
            if k and (overlap := sequence[k - 1].lot.end - lot.start) > slack:
                what = f"starts {overlap:g} before {sequence[k - 1].lot.operation} ends"
                yield _of_lot("overlap", step, overlap, what)


def _overloads(instance: JobShopInstance, played: Replay) -> Iterator[Violation]:
    shop, machines = instance.shop, list(instance.machine_index)
    most = instance.settings.max_lots
    for (t, m), sequence in played.steps.items():
        place = {"machine": machines[m], "period": instance.periods[t].period}
        where = f"{place['machine']} in period {place['period']}"
        if most is not None and len(sequence) > most:
            message = f"{where} has {len(sequence)} lots and may have {most}"
            yield Violation("max_lots", place, len(sequence) - most, message)
        load = float(played.run_time[t, m] + played.setup_time[t, m])
        limit = float(shop.capacity[t, m] + shop.overtime_capacity[t, m])
        if load - limit > tolerance(limit):
            message = f"{where} needs {load:g} and has {limit:g} with overtime"
            yield Violation("capacity", place, load - limit, message)


def _missing_input(instance: JobShopInstance, played: Replay) -> Iterator[Violation]:
    """A lot takes all its input at its start, from stock or from a lot that has ended."""
    shop, operations = instance.shop, list(instance.operation_index)
    made_so_far = played.quantity.cumsum(axis=0)
    lots_of: dict[tuple[int, int], list[Step]] = defaultdict(list)
    for step in played.all_steps():
        lots_of[step.t, step.o].append(step)
    for step in played.all_steps():
        source = shop.upstream[step.o]
        if source == NONE:
            continue
        now = step.lot.start + _time_tolerance(instance, step.t)
        ended = sum(s.lot.quantity for s in lots_of[step.t, source] if s.lot.end <= now)
        there = (played.stock[step.t - 1, source] if step.t else shop.initial_stock[source]) + ended
        lacking = shop.usage[source] * step.lot.quantity - there
        used_so_far = (
            shop.usage[source] * abs(made_so_far[step.t, step.o]) + shop.initial_stock[source]
        )
        if step.lot.quantity > 0 and lacking > tolerance(used_so_far):
            yield _of_lot("input", step, lacking, f"lacks {lacking:g} of {operations[source]}")


def _shortages(instance: JobShopInstance, played: Replay) -> Iterator[Violation]:
    shop, jobs = instance.shop, list(instance.job_index)
    finished_stock = played.stock[:, shop.first_operation[1:] - 1]
    for t, j in zip(*np.nonzero(finished_stock < 0), strict=True):
        if (short := -float(finished_stock[t, j])) > tolerance(shop.due[t, j]):
            place = {"job": jobs[j], "period": instance.periods[t].period}
            message = f"job {jobs[j]} is {short:g} short at the end of period {place['period']}"
            yield Violation("demand", place, short, message)

"""Play a plan through, and say what it costs and which rules it breaks."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import zip_longest

import numpy as np

from lotsched.problems.plant import rules
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.plan import Lot, PlantPlan, jobs_of
from lotsched.problems.plant.replay import (
    Stocks,
    Work,
    charged,
    line_costs,
    stock_costs,
    stocked,
    worked,
)
from lotsched.problems.plant.tables import FrozenLot
from lotsched.problems.rounding import without_noise
from lotsched.problems.verdict import Shortage, Verdict, Violation, tolerance

Run = list[tuple[str, float]]  # the items and quantities of a line in a period


def replay(instance: PlantInstance, plan: PlantPlan) -> tuple[Work, Stocks]:
    work = worked(instance.whole, jobs_of(instance, plan))
    return work, stocked(instance.whole, work.made)


def check(instance: PlantInstance, plan: PlantPlan) -> Verdict:
    factory, names, (work, stocks) = instance.whole, instance.numbers, replay(instance, plan)
    costs = line_costs(factory, work) | stock_costs(factory.items, stocks)
    violations = (
        *_without_route(instance, plan),
        *_unfrozen(instance, plan),
        *(breach.violation for breach in rules.lot_breaches(factory, names, work)),
        *rules.overloads(factory, names, work),
        *rules.stock_violations(factory, names, stocks),
    )
    in_use = _parts_in_use(instance)
    costs = {part: cost for part, cost in costs.items() if in_use.get(part, True)}
    shortages = tuple(_shortages(instance, stocks))
    return Verdict(sum(costs.values()), costs, violations, shortages=shortages)


def _parts_in_use(instance: PlantInstance) -> dict[str, bool]:
    items = instance.whole.items
    return {
        "overtime": bool(instance.whole.lines.overtime_capacity.any()),
        "backlog": bool(items.may_be_late.any()),
        "lost_sales": bool(items.may_be_lost.any()),
        "safety": bool((items.safety_stock > items.least_stock).any()),
    }


def _without_route(instance: PlantInstance, plan: PlantPlan) -> Iterator[Violation]:
    for lot in plan.lots:
        if (lot.item, lot.line) not in instance.numbers.routes:
            yield Violation(
                "route",
                {"item": lot.item, "line": lot.line, "period": lot.period},
                abs(lot.quantity),
                f"item {lot.item} has no route on line {lot.line}, and a lot there in period "
                f"{lot.period}",
            )


def _unfrozen(instance: PlantInstance, plan: PlantPlan) -> Iterator[Violation]:
    if not instance.first_open:
        return
    promised, planned = _frozen_runs(instance, instance.frozen), _frozen_runs(instance, plan.lots)
    for line, period in {**promised, **planned}:
        pairs = zip_longest(promised[line, period], planned[line, period], fillvalue=("", 0.0))
        for number, ((item, due), (other, made)) in enumerate(pairs, start=1):
            if item != other or abs(due - made) > tolerance(due):
                was, now = (
                    f"{q:.10g} of {i}" if i else "none" for i, q in ((item, due), (other, made))
                )
                yield Violation(
                    "frozen",
                    {"line": line, "period": period},
                    abs(due - made) if item == other else max(due, abs(made)),
                    f"lot {number} of line {line} in the frozen period {period} must be {was}, and "
                    f"is {now}",
                )
                break


def _frozen_runs(
    instance: PlantInstance, lots: Iterable[Lot | FrozenLot]
) -> defaultdict[tuple[str, str], Run]:
    runs, first_open = defaultdict[tuple[str, str], Run](list), instance.first_open
    for lot in sorted(lots, key=lambda lot: lot.position):
        if instance.numbers.periods[lot.period] < first_open:
            runs[lot.line, lot.period].append((lot.item, lot.quantity))
    return runs


def _shortages(instance: PlantInstance, stocks: Stocks) -> Iterator[Shortage]:
    items = instance.whole.items
    late = stocks.short * items.may_be_late[:, None]
    cost = charged(items.backlog_cost, late) + charged(items.lost_sale_cost, stocks.lost)
    for i, t in np.argwhere(late + stocks.lost > stocks.slack):
        amounts = (without_noise(each[i, t]) for each in (late, stocks.lost, cost))
        yield Shortage(instance.items[i].item, instance.periods[t].period, *amounts)

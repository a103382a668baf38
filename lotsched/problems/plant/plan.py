"""A plan: the lots of each line and period, in the order that the line makes them."""

from collections import Counter
from collections.abc import Iterable

from lotsched.problems.base import Plan, PlanRow
from lotsched.problems.fields import Count, Number
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.replay import Job
from lotsched.problems.plant.tables import ItemName, LineName, PeriodName
from lotsched.problems.rounding import without_noise


class Lot(PlanRow):
    key = ("period", "line", "position")
    period: PeriodName
    line: LineName
    position: Count
    item: ItemName
    quantity: Number


class PlantPlan(Plan):
    problem = "plant"

    lots: tuple[Lot, ...]


def plan_of(instance: PlantInstance, open_jobs: Iterable[Job]) -> PlantPlan:
    """With the frozen lots before them."""
    names, placed = instance.numbers, Counter[tuple[int, str]]()
    periods, line_of = list(names.periods), instance.whole.routes.line.tolist()
    jobs = [*instance.frozen_jobs.values()]
    jobs += (Job(t, r, without_noise(quantity)) for t, r, quantity in open_jobs)
    lots = []
    for t, r, quantity in sorted(jobs, key=lambda job: (job.period, line_of[job.route])):
        route = names.route_rows[r]
        placed[t, route.line] += 1
        where = {"period": periods[t], "line": route.line, "position": placed[t, route.line]}
        lots.append(Lot.model_construct(None, **where, item=route.item, quantity=quantity))
    return PlantPlan(lots=tuple(lots))


def jobs_of(instance: PlantInstance, plan: PlantPlan) -> list[Job]:
    """Without the lots that have no route."""
    names = instance.numbers
    return [
        Job(names.periods[lot.period], names.routes[lot.item, lot.line], lot.quantity)
        for lot in sorted(plan.lots, key=lambda lot: lot.position)
        if (lot.item, lot.line) in names.routes
    ]


def open_jobs_of(instance: PlantInstance, plan: PlantPlan) -> list[Job]:
    """One for a route and period: two lots are as good as their sum in the later one's place."""
    first_open, merged = instance.first_open, dict[tuple[int, int], float]()
    for t, r, quantity in jobs_of(instance, plan):
        if t >= first_open:
            merged[t, r] = merged.pop((t, r), 0.0) + quantity
    return [Job(t, r, quantity) for (t, r), quantity in merged.items()]

"""Frozen lots that break a rule. No plan could mend that, so it is a fault in the data."""

from collections.abc import Iterator, Mapping

from lotsched.problems.faults import Fault
from lotsched.problems.plant.arranging import Names
from lotsched.problems.plant.factory import Factory
from lotsched.problems.plant.replay import Job, stocked, worked
from lotsched.problems.plant.rules import lot_breaches, overloads, stock_violations
from lotsched.problems.verdict import Violation


def frozen_faults(
    factory: Factory, names: Names, jobs: Mapping[int, Job], first_open: int
) -> Iterator[Fault]:
    """`jobs` are in time order, each by its row."""
    work, rows = worked(factory, jobs.values()), list(jobs)
    for number, broken in lot_breaches(factory, names, work):
        column = "item" if broken.rule == "one_setup" else "quantity"
        yield Fault(broken.message, "frozen", rows[number], column)
    anyway = stock_violations(factory, names, stocked(factory, 0 * work.made))
    blameless = {(each.rule, *each.place.values()) for each in anyway}
    by_stock = stock_violations(factory, names, stocked(factory, work.made))
    blamed = set()
    for broken in (*overloads(factory, names, work), *by_stock):
        t = names.periods[broken.place["period"]]
        if t < first_open and (broken.rule, *broken.place.values()) not in blameless:
            causes = [row for row, job in jobs.items() if _adds_to(factory, names, job, broken)]
            if causes and (causes[-1], broken.rule) not in blamed:
                blamed.add((causes[-1], broken.rule))
                yield Fault(f"with this lot, {broken.message}", "frozen", causes[-1], "quantity")


def _adds_to(factory: Factory, names: Names, job: Job, broken: Violation) -> bool:
    t, item = names.periods[broken.place["period"]], int(factory.routes.item[job.route])
    if broken.rule == "capacity":
        return job.period == t and names.route_rows[job.route].line == broken.place["line"]
    i, arrival = names.items[broken.place["item"]], job.period + factory.items.lead_time[item]
    if broken.rule in ("max_stock", "shelf_life"):
        age = factory.items.shelf_life[i] * (broken.rule == "shelf_life")
        return bool(item == i and arrival + age <= t and job.quantity)
    return bool(job.period <= t and i in dict(factory.components_of(item)) and job.quantity)

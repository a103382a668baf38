"""Where a walk begins: at the demand exploded level by level, or at an old plan."""

import math
from collections.abc import Iterator

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.problems.plant.factory import Factory, whole_multiples
from lotsched.problems.plant.replay import Job, worked

LONGEST_COVER = 4  # periods; longer ones overload more than the search gains from them


def exploded(factory: Factory) -> list[Job]:
    """In lots of an economic cover. It may break the rules of capacity and stock."""
    items, routes, lines = factory.items, factory.routes, factory.lines
    taken, jobs = items.demand - items.receipts, []
    room = (lines.capacity + 0.5 * lines.overtime_capacity).clip(min=1e-300)
    load = np.zeros(room.shape)
    for i in factory.parents_first():
        own, lead = np.array(factory.routes_of(i)), int(items.lead_time[i])
        if not len(own):
            continue
        need = np.maximum.accumulate(taken[i].cumsum()) + items.safety_stock[i]
        need -= items.initial_stock[i] + 1e-13 * need
        cover, supplied = _cover(factory, i, own[0], taken[i]), 0.0
        for t in range(factory.first_open, factory.period_count - lead):
            if need[t + lead] <= supplied:
                continue
            # Families begin their covers together, and in turn.
            until = t + lead + (routes.family[own[0]] - t - 1) % cover
            wanted = need[min(until, len(need) - 1)] * (1 + 2e-13) - supplied
            sizes = np.maximum(whole_multiples(wanted, routes.multiple[own]), routes.min_lot[own])
            after = load[routes.line[own], t] + routes.unit_time[own] * sizes
            chosen = int((after / room[routes.line[own], t]).argmin())
            load[routes.line[own[chosen]], t] = after[chosen]
            jobs.append(Job(t, int(own[chosen]), float(sizes[chosen])))
            supplied += sizes[chosen]
            for component, quantity in factory.components_of(i):
                taken[component, t] += quantity * sizes[chosen]
    return sorted(jobs, key=lambda job: (job.period, routes.family[job.route]))


def in_allowed_sizes(factory: Factory, jobs: list[Job]) -> Iterator[Job]:
    """An old plan's lots, rounded up where batches or least lots have changed since."""
    routes, work = factory.routes, worked(factory, jobs)
    for (t, r, quantity), before in zip(work.jobs, work.comes_from, strict=True):
        if multiple := routes.multiple[r]:
            quantity = math.ceil(quantity / multiple - 1e-6) * multiple
        yield Job(t, r, max(quantity, routes.min_lot[r] * (before != r)))


def _cover(factory: Factory, i: int, r: int, taken: Floats) -> int:
    routes, items = factory.routes, factory.items
    setup = routes.change_cost[factory.lines.blank_state[routes.line[r]], routes.slot[r]]
    holding = items.holding_cost[i] * max(taken.mean(), 0.0)
    economic = np.sqrt(2 * setup / holding) if holding else np.inf
    stored = items.max_stock[i] / max(taken.max(), 1e-300) if items.max_stock[i] < 1e15 else np.inf
    return max(1, int(min(economic, LONGEST_COVER, items.shelf_life[i], stored)))

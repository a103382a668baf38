"""From a plan to the variables that both formulations have, and back."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from lotsched.models.builder import Key, read, write
from lotsched.models.formulation import Model
from lotsched.models.generality import is_general
from lotsched.models.plant.sequences import outside_state
from lotsched.problems.plant.checker import check
from lotsched.problems.plant.factory import Factory
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.lot_limits import lot_limits
from lotsched.problems.plant.plan import PlantPlan, open_jobs_of, plan_of
from lotsched.problems.plant.replay import Job, Stocks, Work, stocked, worked
from lotsched.problems.rounding import NOISE


class Written(NamedTuple):
    work: Work
    stocks: Stocks


def write_some(model: Model, name: str, values: Any) -> None:
    """From an array or a dictionary, if the model has such variables."""
    if name in model.numbered_keys:
        is_array = isinstance(values, np.ndarray)
        write(
            model,
            name,
            {key: values[key] for key in model.numbered_keys[name]} if is_array else values,
        )


def write_shared(instance: PlantInstance, model: Model, plan: PlantPlan) -> Written:
    factory, routes, jobs = instance.factory, instance.factory.routes, open_jobs_of(instance, plan)
    if not is_general(model):
        jobs = _without_waste(instance, plan, jobs)
    work = worked(factory, jobs)
    stocks = stocked(factory, work.made)
    arcs = Counter(
        (s, r, t) for (t, r, _), s in zip(work.jobs, work.comes_from, strict=True) if s != r
    )
    setups = Counter((r, t) for _, r, t in arcs.elements())
    setups_in, position = np.zeros(work.load.shape), {}
    for _, r, t in arcs:
        setups_in[routes.line[r], t] += 1
        is_return = r == _first_state(factory, work, routes.line[r], t)
        position[r, t] = 0 if is_return else setups_in[routes.line[r], t]
    ends = {(int(s), t): 1 for (_, t), s in np.ndenumerate(work.final_state)}
    is_left_set = (work.final_state < len(routes.item)) * factory.carry_over
    is_left_set[:, -1] = False
    through = {
        (s, t): 1 for s, t in ends if s < len(routes.item) and not setups_in[routes.line[s], t]
    }
    values = {
        "quantity": work.made,
        "batches": (work.made / np.where(routes.multiple > 0, routes.multiple, 1)[:, None]).round(),
        "setup": setups,
        "changeover": arcs,
        "position": position,
        "ends_set": ends,
        "carried_through": through,
        "has_no_setup": setups_in == 0,
        "setups_in": setups_in,
        "is_left_set": is_left_set,
        "overtime": (work.load - factory.lines.capacity).clip(0, factory.lines.overtime_capacity),
        "overload": (work.load - factory.lines.capacity - factory.lines.overtime_capacity).clip(
            min=0
        ),
        "stock": stocks.stock,
        "backlog": stocks.short,
        "lost": stocks.lost,
        "below_safety": (factory.items.safety_stock[:, None] - stocks.stock).clip(min=0),
        "is_short": stocks.short + stocks.lost > stocks.stock,
    }
    for name, amounts in values.items():
        write_some(model, name, amounts)
    return Written(work, stocks)


def _first_state(factory: Factory, work: Work, k: int, t: int) -> int:
    if t == factory.first_open:
        return int(factory.lines.initial_state[k])
    return int(work.final_state[k, t - 1] if factory.carry_over else factory.lines.blank_state[k])


def _without_waste(instance: PlantInstance, plan: PlantPlan, jobs: list[Job]) -> list[Job]:
    """Shortcuts leave no place for it. A plan that fails the check is left to be refused."""
    largest = lot_limits(instance.factory).lot
    cut = [Job(t, r, min(quantity, float(largest[r, t]))) for t, r, quantity in jobs]
    if cut == jobs or not check(instance, plan).feasible:
        return jobs
    return cut if check(instance, plan_of(instance, cut)).feasible else jobs


def read_plan(instance: PlantInstance, model: Model) -> PlantPlan:
    factory, routes = instance.factory, instance.factory.routes

    def values(name: str) -> dict[Key, float]:
        return read(model, name) if name in model.numbered_keys else {}

    def chosen(name: str) -> set[Key]:
        return {key for key, value in values(name).items() if value > 0.5}

    setups, ends, quantity = chosen("setup"), chosen("ends_set"), values("quantity")
    quantity |= {(r, t): round(n) * routes.multiple[r] for (r, t), n in values("batches").items()}
    dust = NOISE * np.bincount([r for r, _ in quantity], list(quantity.values()), len(routes.item))
    following = defaultdict[Key, list[int]](list)
    for s, r, t in sorted(chosen("changeover")):
        following[s, t].append(r)
    jobs = []
    for k, state in enumerate(factory.lines.initial_state.tolist()):
        for t in factory.open_periods:
            own = factory.routes_on(k)
            if factory.lines.has_changeovers[k]:
                order = list(_path(state, t, following))
            else:
                order = [r for r in own if (r, t) in setups]
                order.sort(key=lambda r, t=t, state=state: ((r, t) in ends, r == state))  # type: ignore[misc]
            if state in own and state not in order and quantity[state, t] > dust[state]:
                order.insert(0, state)
            for r in order:
                least = routes.min_lot[r] * ((r, t) in setups)
                jobs.append(Job(t, r, max(least, quantity[r, t] * (quantity[r, t] > dust[r]))))
            state = order[-1] if order else state
            if not factory.carry_over:
                state = outside_state(factory, k, t + 1)
    return plan_of(instance, jobs)


def _path(start: int, t: int, following: Mapping[Key, list[int]]) -> Iterator[int]:
    """If two arcs leave the start, the ring that comes back to it goes first."""
    runs = []
    for r in following.get((start, t), ()):
        runs.append([r])
        while r != start and following.get((r, t)) and following[r, t][0] not in runs[-1]:
            runs[-1].append(r := following[r, t][0])
    for run in sorted(runs, key=lambda run: run[-1] != start):
        yield from run

"""Which of a factory's lots fix-and-optimize may change together."""

import numpy as np

from lotsched.core.arrays import Bools, Floats, Ints
from lotsched.problems.plant.factory import Factory
from lotsched.problems.plant.instance import PlantInstance
from lotsched.solvers.compiler import CompiledModel

SOME_PERIODS, ONE_LINE, RELATED_ITEMS = range(3)
REACH = 2  # periods beyond the free lots in which quantities may follow; more slow each step
NEAREST = 4  # changeovers from each state and to each route that a plan may gain


class LotNeighbourhoods:
    """A size is a number of routes times periods."""

    first_sizes = (60.0, 60.0, 60.0)

    def __init__(self, instance: PlantInstance, compiled: CompiledModel) -> None:
        self._factory, self._is_integer = instance.factory, compiled.program.is_integer
        self._is_near = _near_changeovers(self._factory)
        self._variables: dict[str, tuple[Ints, Ints]] = {
            name: (np.array(compiled.columns_of(compiled.model.component(name))), np.array(keys).T)
            for name, keys in compiled.model.numbered_keys.items()
            if name
            in ("setup", "changeover", "batches", "is_short", "ends_set", "overload", "quantity")
        }
        nothing = np.zeros((2, 0), dtype=np.int64)
        self.breaches, self._shifts = self._variables.pop("overload", (nothing[0], nothing))

    def draw(self, kind: int, size: float, values: Floats, rng: np.random.Generator) -> Bools:
        routes, lots = self._factory.routes, self._lots(kind, size, self._focus(values, rng), rng)
        items = np.isin(np.arange(len(self._factory.bill.level)), routes.item[lots.any(axis=1)])
        shifts = np.zeros(self._factory.lines.capacity.shape, dtype=bool)
        np.logical_or.at(shifts, routes.line, lots)
        shifts[:, 1:] |= shifts[:, :-1].copy()  # whose first setup depends on the period before
        periods = np.flatnonzero(lots.any(axis=0))
        free = ~self._is_integer
        for name, (columns, (*before, first, t)) in self._variables.items():
            if name == "changeover":
                is_near = self._is_near[before[0], routes.slot[first]] | (values[columns] > 0.5)
                free[columns] = shifts[routes.line[first], t] & is_near
            elif name == "quantity":
                free[columns] = (periods[0] - REACH <= t) & (t <= periods[-1] + REACH)
            elif name == "is_short":
                free[columns] = items[first]
            else:
                free[columns] = name == "ends_set" or lots[first, t]
        return ~free

    def _focus(self, values: Floats, rng: np.random.Generator) -> tuple[int, int]:
        """A route and a period: in an overloaded shift, if there is one."""
        factory, overload = self._factory, values[self.breaches].clip(min=0)
        if overload.sum() < 1e-7:
            return int(rng.integers(len(factory.routes.item))), int(
                rng.choice(factory.open_periods)
            )
        k, t = self._shifts[:, rng.choice(len(overload), p=overload / overload.sum())]
        return int(rng.choice(factory.routes_on(k))), int(t)

    def _lots(
        self, kind: int, size: float, focus: tuple[int, int], rng: np.random.Generator
    ) -> Bools:
        route, middle = focus
        factory, routes = self._factory, self._factory.routes
        count, periods = len(routes.item), len(factory.open_periods)
        if kind == RELATED_ITEMS:
            length = min(periods, max(8, round(size / 4)))
            chosen = self._related(route, round(size / length), rng)
        else:
            line = routes.line == routes.line[route]
            width = count if kind == SOME_PERIODS else int(line.sum())
            length = int(np.clip(round(size / width), min(3, periods), periods))
            order = np.lexsort((rng.random(count), ~line))
            chosen = order[: max(1, round(size / length))]
        first = int(np.clip(middle - factory.first_open - length // 2, 0, periods - length))
        lots = np.zeros((count, factory.period_count), dtype=bool)
        lots[chosen, factory.first_open + first : factory.first_open + first + length] = True
        return lots

    def _related(self, r: int, wanted: int, rng: np.random.Generator) -> Ints:
        """Grown from one item along the bill of materials, families and lines."""
        routes, bill = self._factory.routes, self._factory.bill
        chosen, pull = np.zeros(len(routes.item), dtype=bool), np.full(len(routes.item), 1e-3)
        while True:
            item = routes.item[r]
            chosen |= routes.item == item
            tied = [*bill.component[bill.item == item], *bill.item[bill.component == item]]
            pull += np.isin(routes.item, tied) + 0.5 * (routes.family == routes.family[r])
            pull += 0.05 * (routes.line == routes.line[r])
            if chosen.sum() >= min(wanted, len(chosen)):
                return np.flatnonzero(chosen)
            r = int(rng.choice(len(pull), p=pull * ~chosen / (pull * ~chosen).sum()))


def _near_changeovers(factory: Factory) -> Bools:
    """By state and slot. Ties count, so all ways into a family do."""
    routes, near = factory.routes, np.ones(factory.routes.change_cost.shape, dtype=bool)
    for k in np.flatnonzero(np.diff(factory.lines.route_starts) > NEAREST + 1).tolist():
        own = factory.routes_on(k)
        costs = routes.change_cost[own, : len(own)]
        is_near_from = costs <= np.sort(costs, axis=1)[:, NEAREST, None]
        near[own, : len(own)] = is_near_from | (costs <= np.sort(costs, axis=0)[NEAREST])
    return near

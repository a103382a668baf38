"""Which of a factory's lots fix-and-optimize may change together."""

import numpy as np

from lotsched.core.arrays import Bools, Ints
from lotsched.problems.plant.instance import PlantInstance
from lotsched.solvers.compiler import CompiledModel

SOME_PERIODS, ONE_LINE, RELATED_ITEMS = range(3)


class LotNeighbourhoods:
    """A size is a number of routes times periods."""

    first_sizes = (60.0, 60.0, 60.0)

    def __init__(self, instance: PlantInstance, compiled: CompiledModel) -> None:
        self._factory, self._column_count = instance.factory, len(compiled.variables)
        self._variables: dict[str, tuple[Ints, Ints]] = {
            name: (np.array(compiled.columns_of(compiled.model.component(name))), np.array(keys).T)
            for name, keys in compiled.model.numbered_keys.items()
            if name in ("setup", "changeover", "batches", "is_short", "ends_set")
        }

    def draw(self, kind: int, size: float, rng: np.random.Generator) -> Bools:
        routes, lots = self._factory.routes, self._lots(kind, size, rng)
        items = np.isin(np.arange(len(self._factory.bill.level)), routes.item[lots.any(axis=1)])
        shifts = np.zeros(self._factory.lines.capacity.shape, dtype=bool)
        np.logical_or.at(shifts, routes.line, lots)
        shifts[:, 1:] |= shifts[:, :-1].copy()  # whose first setup depends on the period before
        free = np.zeros(self._column_count, dtype=bool)
        for name, (columns, (*_, first, t)) in self._variables.items():
            if name == "changeover":
                free[columns] = shifts[routes.line[first], t]
            elif name == "is_short":
                free[columns] = items[first]
            else:
                free[columns] = name == "ends_set" or lots[first, t]
        return free

    def _lots(self, kind: int, size: float, rng: np.random.Generator) -> Bools:
        factory, routes = self._factory, self._factory.routes
        count, periods = len(routes.item), len(factory.open_periods)
        if kind == RELATED_ITEMS:
            length = min(periods, max(8, round(size / 4)))
            chosen = self._related(round(size / length), rng)
        else:
            line = routes.line == routes.line[rng.integers(count)]
            width = count if kind == SOME_PERIODS else int(line.sum())
            length = int(np.clip(round(size / width), min(3, periods), periods))
            order = np.lexsort((rng.random(count), ~line))
            chosen = order[: max(1, round(size / length))]
        first = int(np.clip(rng.integers(periods) - length // 2, 0, periods - length))
        lots = np.zeros((count, factory.period_count), dtype=bool)
        lots[chosen, factory.first_open + first : factory.first_open + first + length] = True
        return lots

    def _related(self, wanted: int, rng: np.random.Generator) -> Ints:
        """Grown from one item along the bill of materials, families and lines."""
        routes, bill = self._factory.routes, self._factory.bill
        chosen, pull = np.zeros(len(routes.item), dtype=bool), np.full(len(routes.item), 1e-3)
        while chosen.sum() < min(max(1, wanted), len(chosen)):
            r = rng.choice(len(pull), p=pull * ~chosen / (pull * ~chosen).sum())
            item = routes.item[r]
            chosen |= routes.item == item
            tied = [*bill.component[bill.item == item], *bill.item[bill.component == item]]
            pull += np.isin(routes.item, tied) + 0.5 * (routes.family == routes.family[r])
            pull += 0.05 * (routes.line == routes.line[r])
        return np.flatnonzero(chosen)

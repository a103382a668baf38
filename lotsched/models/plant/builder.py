"""What both formulations are built with: the data, the lots and their limits.

Indices are i for item, k for line, t for period, r for route, and s for a line's state. A route is
named by its item and line. The frozen periods have stocks and no lots.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from lotsched.models.builder import Builder, Key, Rows
from lotsched.models.formulation import mark_as_restriction
from lotsched.models.generality import LOT_ROOM, usable_limit
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.lot_limits import LotLimits, lot_limits

UNPROVEN = "an item with batches needs no time, and its lots had to be given a limit"
OUTSIDE = " "  # in place of an item, in a line's state; no name is like it


class PlantBuilder(Builder):
    is_elastic = False  # whether `give` lets stock rules be broken
    # The variables of the lines, by number. Those that a line does not need are absent.
    setup: dict[Key, Any]
    ends_set: dict[Key, Any]
    changeover: dict[Key, Any]
    # Those of the items.
    stock: dict[Key, Any]
    backlog: dict[Key, Any]
    lost: dict[Key, Any]
    below_safety: dict[Key, Any]

    def __init__(self, instance: PlantInstance, title: str, shortcuts: bool) -> None:
        names, self.factory = instance.numbers, instance.factory
        lines, routes = list(names.lines), list(names.routes)
        states = [*routes, *((OUTSIDE, line) for line in lines * 2)]
        axes: dict[str, Any] = {"i": list(names.items), "k": lines, "t": list(names.periods)}
        axes |= {"r": routes, "s": states, "f": [item for item, _ in states]}
        super().__init__(title, axes, shortcuts)
        self.sets(ITEMS=names.items, LINES=lines, PERIODS=names.periods)
        self.model.ROUTES = pyo.Set(initialize=routes, dimen=2)
        self.items, self.lines = range(len(names.items)), range(len(lines))
        self.periods, self.open = range(len(names.periods)), self.factory.open_periods
        self.cells = [(i, t) for i in self.items for t in self.periods]
        self.lots = [(r, t) for r in range(len(routes)) for t in self.open]
        self.routes_of = [self.factory.routes_of(i) for i in self.items]
        self._limit_lots(instance)
        self.quantity = self.variables("quantity", "rt", self.lots)
        self.overload: dict[Key, Any] = {}  # by line and period, where a model allows it
        self.costs: list[Any] = [self.factory.frozen_cost]
        self.charge(self.factory.routes.unit_cost, self.quantity)

    def charge(self, rates: Any, variables: dict[Key, Any]) -> None:
        """`rates` are by the first place of the variables' index."""
        self.costs += (
            float(rates[key[0]]) * each for key, each in variables.items() if rates[key[0]]
        )

    def minimise_cost(self) -> None:
        self.model.cost = pyo.Objective(expr=pyo.quicksum(self.costs))

    def give(self, rule: str, i: int, t: int) -> Any:
        """By how much an item may break a rule. Only the search for a remedy allows that."""
        return 0

    def lot_limits(self) -> LotLimits:
        return lot_limits(self.factory)

    def made(self, i: int, t: int) -> Any:
        return pyo.quicksum(self.quantity[r, t] for r in self.routes_of[i] if t in self.open)

    def arriving(self, i: int, t: int) -> Any:
        return self.made(i, t - int(self.factory.items.lead_time[i]))

    def carried_in(self, s: int, k: int, t: int) -> Any:
        """Whether the line is in that state as the period begins: a number, or a variable."""
        lines = self.factory.lines
        if t == self.factory.first_open:
            return int(s == lines.initial_state[k])
        if self.factory.carry_over:
            return self.ends_set.get((s, t - 1), 0)
        return int(s == lines.blank_state[k])

    def constrain(self, axes: str, family: Any) -> None:
        """A row without a variable is left out if it holds, and else rules out every solution."""

        def rows(builder: "PlantBuilder") -> Rows:
            for key, row in family(builder):
                is_plain = isinstance(row, bool | np.bool_)
                if not is_plain or not row:
                    yield key, pyo.Constraint.Infeasible if is_plain else row

        rows.__name__ = family.__name__
        super().constrain(axes, rows)

    def some(self, name: str, axes: str, keys: Iterable[Key], *domain: Any) -> dict[Key, Any]:
        """As `variables`, but a rule that is not in use leaves no trace in the model."""
        return self.variables(name, axes, numbered, *domain) if (numbered := list(keys)) else {}

    def _named(self, axes: str, key: Key) -> Any:
        names = super()._named(axes, key)
        if len(axes) == 1:
            return names
        return tuple(
            part for name in names for part in (name if isinstance(name, tuple) else [name])
        )

    def _limit_lots(self, instance: PlantInstance) -> None:
        limits = self.lot_limits()
        self.largest_lot, self.largest_total = limits.lot, limits.total
        if self.shortcuts:
            if not limits.is_proven:
                mark_as_restriction(self.model, UNPROVEN)
            return
        self.largest_lot, taken = limits.by_time.copy(), {}
        needed = limits.lot.max(axis=1, initial=0)
        for r, t in self.lots:
            most = usable_limit(limits.by_time[r, t], needed[r] or needed.max(), LOT_ROOM)
            if most < limits.by_time[r, t]:
                self.largest_lot[r, t] = taken[instance.numbers.route_rows[r].item] = most
        self.limits.note_lots(taken)
        self.largest_total = np.array([self.largest_lot[own].sum() for own in self.routes_of])

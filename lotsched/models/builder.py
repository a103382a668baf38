"""Building models that are indexed by number in the code, and by name in Pyomo."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import pyomo.environ as pyo

from lotsched.models.formulation import Model
from lotsched.models.generality import Limits, mark_as_general

Key = tuple[int, ...]
Rows = Iterable[tuple[Key, Any]]  # each constraint with its index


class Builder:
    """`axes` has a letter for each place of an index: one of `names`, or n for a plain number."""

    def __init__(self, title: str, names: Mapping[str, Sequence[str]], shortcuts: bool) -> None:
        self._names = names
        self.model = pyo.ConcreteModel(name=title)
        # Plans are written and read by number: each variable's keys, in the order of its entries.
        self.model.numbered_keys = {}
        self.shortcuts = shortcuts  # whether it may leave out plans that are never optimal
        self.limits = Limits() if shortcuts else mark_as_general(self.model)

    def sets(self, **members: Iterable[Any]) -> None:
        for name, elements in members.items():
            self.model.add_component(name, pyo.Set(initialize=list(elements)))

    def variable(self, name: str, domain: Any = pyo.NonNegativeReals) -> Any:
        self.model.add_component(name, pyo.Var(domain=domain))
        return self.model.component(name)

    def variables(
        self, name: str, axes: str, keys: Iterable[Key], domain: Any = pyo.NonNegativeReals
    ) -> dict[Key, Any]:
        self.model.numbered_keys[name] = numbered = list(keys)
        component = pyo.Var([self._named(axes, key) for key in numbered], domain=domain)
        self.model.add_component(name, component)
        return dict(zip(numbered, component.values(), strict=True))

    def expressions(self, name: str, axes: str, values: Mapping[Key, Any]) -> None:
        named = {self._named(axes, key): value for key, value in values.items()}
        self.model.add_component(name, pyo.Expression(list(named), initialize=named))

    def constrain(self, axes: str, family: Callable[[Any], Rows]) -> None:
        """Add the constraints that `family` yields, under its name."""
        rows = {self._named(axes, key): row for key, row in family(self) if row is not True}
        self.model.add_component(family.__name__, pyo.Constraint(list(rows), rule=rows))

    def _named(self, axes: str, key: Key) -> Any:
        names = tuple(
            number + 1 if axis == "n" else self._names[axis][number]
            for axis, number in zip(axes, key, strict=True)
        )
        return names[0] if len(names) == 1 else names


def write(model: Model, name: str, values: Mapping[Any, Any]) -> None:
    """Set a variable's entries by number; those that `values` does not name become 0."""
    entries = model.component(name).values()
    for key, entry in zip(model.numbered_keys[name], entries, strict=True):
        entry.set_value(float(values.get(key, 0.0)), skip_validation=True)


def write_one(model: Model, name: str, value: float) -> None:
    model.component(name).set_value(float(value), skip_validation=True)


def read(model: Model, name: str) -> dict[Key, float]:
    values = (entry.value for entry in model.component(name).values())
    return dict(zip(model.numbered_keys[name], values, strict=True))

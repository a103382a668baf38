"""What a checker says about a plan."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.core.html import card

Scale = TypeVar("Scale", float, Floats)


def tolerance(scale: Scale) -> Scale:
    """How far an amount of about `scale` may pass its limit and still count as rounding."""
    if isinstance(scale, np.ndarray):
        return np.minimum(1e-6 * scale, 1e-5) + 1e-10 * scale
    return min(1e-6 * scale, 1e-5) + 1e-10 * scale


@dataclass(frozen=True)
class Violation:
    """A broken rule: which, where, and by how much."""

    rule: str
    place: Mapping[str, str]
    amount: float
    message: str


@dataclass(frozen=True)
class Shortage:
    """Demand that a plan does not meet in time, where the rules allow that."""

    item: str
    period: str
    late: float  # still owed at the period's end
    lost: float
    cost: float


@dataclass(frozen=True)
class Verdict:
    """A plan's cost, whole and by part, and every rule that it breaks."""

    objective: float
    costs: Mapping[str, float]
    violations: tuple[Violation, ...]
    measures: Mapping[str, float] = field(default_factory=dict)  # that are no part of the cost
    shortages: tuple[Shortage, ...] = ()

    @property
    def feasible(self) -> bool:
        return not self.violations

    def _repr_html_(self) -> str:
        title = "feasible" if self.feasible else f"infeasible: {len(self.violations)} violation(s)"
        parts = self.costs if len(self.costs) > 1 else {}
        name = next(iter(self.costs)).replace("_", " ") if len(self.costs) == 1 else "cost"
        facts = {name: self.objective, **parts, **self.measures}
        return card(title, facts, [f"{each.rule}: {each.message}" for each in self.violations])

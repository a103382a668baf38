"""What a checker says about a plan."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from lotsched.core.html import card


def tolerance(scale: float) -> float:
    """How far an amount of about `scale` may pass its limit and still count as rounding."""
    return min(1e-6 * scale, 1e-5) + 1e-10 * scale


@dataclass(frozen=True)
class Violation:
    """A broken rule: which, where, and by how much."""

    rule: str
    place: Mapping[str, str]
    amount: float
    message: str


@dataclass(frozen=True)
class Verdict:
    """A plan's cost, whole and by part, and every rule that it breaks."""

    objective: float
    costs: Mapping[str, float]
    violations: tuple[Violation, ...]
    measures: Mapping[str, float] = field(default_factory=dict)  # that are no part of the cost

    @property
    def feasible(self) -> bool:
        return not self.violations

    def _repr_html_(self) -> str:
        title = "feasible" if self.feasible else f"infeasible: {len(self.violations)} violation(s)"
        parts = self.costs if len(self.costs) > 1 else {}
        facts = {"cost": self.objective, **parts, **self.measures}
        return card(title, facts, [f"{each.rule}: {each.message}" for each in self.violations])

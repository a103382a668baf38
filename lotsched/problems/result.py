"""What a solve returns."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, SerializeAsAny

from lotsched.core.html import card
from lotsched.problems.base import Plan
from lotsched.problems.verdict import Shortage

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
Kind = Literal["exact", "relaxation", "restriction"]  # of a formulation
Statistic = int | float | list[float | None]  # what a method tells of its own work

OPTIMAL_GAP = 1e-4
EDITED = "the plan was edited since it was solved, so its costs are out of date; check gives them"


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    """(objective - bound) / objective, whatever the solver's own definition."""
    if objective is None or bound is None:
        return None
    return 0.0 if objective == bound else (objective - bound) / (abs(objective) or abs(bound))


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class TracePoint(_Part):
    """The best checked cost and the best proven bound at one moment."""

    seconds: float
    objective: float | None
    bound: float | None

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)


class StartReport(_Part):
    """Where the start came from, its checked cost, and whether the solver said it took it."""

    source: str
    objective: float | None
    accepted: bool | None
    repaired_objective: float | None = None  # if the plan as given was no plan of this instance


class Frozen(_Part):
    """The lots that were kept. Status and bound are those of the instance with them."""

    through: str
    lots: tuple[dict[str, Any], ...]


class ModelReport(_Part):
    """What the solver found for a model that the user changed. It is no claim on the instance."""

    status: Status
    objective: float | None
    bound: float | None
    gap: float | None


class Claim(_Part):
    """What a user says of their formulation. The result's bound rests on it."""

    by: str
    kind: Kind
    disproof: str | None = None  # how a checked plan disproves it

    @property
    def in_words(self) -> str:
        return f"{self.by} is {'' if self.kind == 'exact' else 'a '}{self.kind}"


class Change(_Part):
    """One value of an infeasible instance, and what it has to become."""

    table: str
    row: dict[str, str]  # the columns that tell which, or make a new one; none for a setting
    column: str
    old: int | float
    new: int | float


class Result(_Part):
    """A checked plan, if one was found, and what is proven about it."""

    problem: str
    method: str
    solver: str | None
    seed: int
    settings: dict[str, Any] = {}
    params: dict[str, Any] = {}
    solver_options: dict[str, Any] = {}
    status: Status
    objective: float | None
    bound: float | None
    bound_by: str | None = None  # the argument that proved it
    gap: float | None
    seconds: float
    compile_seconds: float = 0.0
    interrupted: bool = False
    costs: dict[str, float] | None
    measures: dict[str, float] = {}
    shortages: tuple[Shortage, ...] = ()
    statistics: dict[str, Statistic] = {}
    start: StartReport | None
    periods: tuple[str, ...] = ()
    frozen: Frozen | None = None
    moved_lots: int | None = None  # against the old plan
    move_cost: float = 0.0
    changed_model: ModelReport | None = None
    claim: Claim | None = None
    remedy: tuple[Change, ...] = ()
    notes: tuple[str, ...] = ()
    trace: tuple[TracePoint, ...]
    plan: SerializeAsAny[Plan] | None

    def __repr_args__(self) -> list[tuple[str, Any]]:
        shown = ("status", "objective", "bound", "gap", "method", "solver", "seconds", "plan")
        return [(name, getattr(self, name)) for name in shown]

    def _repr_html_(self) -> str:
        name = (
            next(iter(self.costs)).replace("_", " ")
            if self.costs and len(self.costs) == 1
            else "cost"
        )
        figures = {name: self.objective, "bound": self.bound}
        facts: dict[str, object] = {name: "none" if v is None else v for name, v in figures.items()}
        facts["gap"] = "none" if self.gap is None else f"{self.gap:.2%}"
        if self.bound_by:
            facts["bound by"] = self.bound_by
        facts["method"] = self.method + (f" on {self.solver}" if self.solver else "")
        if model := self.changed_model:
            facts["changed model"] = f"{model.status}, objective {model.objective}"
        facts["seconds"] = round(self.seconds, 2)
        plan = self.plan._repr_html_() if self.plan else ""
        return card(f"{self.problem}: {self.status}", facts, self.notes) + plan

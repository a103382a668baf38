"""The result of a solve, and the records that it holds."""

from collections.abc import Callable, Sequence
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, SerializeAsAny, field_serializer, field_validator

from lotsched.core.html import card
from lotsched.problems.base import Plan
from lotsched.problems.verdict import ManyShortages, Shortage

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
Kind = Literal["exact", "relaxation", "restriction"]  # of a formulation
Statistic = int | float | list[float | None]  # a figure that a method reports on its work

OPTIMAL_GAP = 1e-4  # the largest gap that is called optimal
# The note on a result's plan that was changed in its workbook.
EDITED = "the plan was edited since it was solved, so its costs are out of date; check gives them"
GIVES_BOUNDS = " gives valid bounds"  # the claim of a function, after its name


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    """Return (objective - bound) / objective, or None if either is missing.

    This definition replaces each solver's own. If the objective is 0, the bound is the divisor.
    """
    if objective is None or bound is None:
        return None
    return 0.0 if objective == bound else (objective - bound) / (abs(objective) or abs(bound))


class _Part(BaseModel):
    """The base of a result and its parts, which are immutable and hold no NaN or infinity."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class TracePoint(_Part):
    """The incumbent's cost and the best proven lower bound at one moment of a solve.

    Attributes:
        seconds: The time since the solve began.
        objective: The checked cost of the best plan so far, or None if there was none yet.
        bound: The best lower bound so far, or None if there was none yet.
    """

    seconds: float
    objective: float | None
    bound: float | None

    @property
    def gap(self) -> float | None:
        """The relative gap at that moment, or None without both an objective and a bound."""
        return relative_gap(self.objective, self.bound)


class StartReport(_Part):
    """What became of the start, the plan with which a solve was warm-started.

    Attributes:
        source: The heuristic, file or method that the start came from.
        objective: The start's checked cost, or None if there was no feasible plan as given.
        accepted: Whether the solver itself reported that it accepted the MIP start, or None if no
            solver saw it.
        repaired_objective: The cost of the repaired start, if the plan as given was not a feasible
            plan of this instance and could be repaired.
    """

    source: str
    objective: float | None
    accepted: bool | None
    repaired_objective: float | None = None


class Frozen(_Part):
    """The frozen zone of a solve: the first periods, whose lots were kept from an old plan.

    The result's status and bound hold only among the plans that keep these lots.

    Attributes:
        through: The last frozen period.
        lots: The frozen lots, each as a dictionary of the plan's columns.
    """

    through: str
    lots: tuple[dict[str, Any], ...]


class OrderOutcome(_Part):
    """When a line of a customer's order ships under a plan.

    A date is in ISO 8601. Where the periods have no dates, it is a period's name.

    Attributes:
        order: The order's number.
        item: What is ordered.
        customer: Who ordered it, or None.
        quantity: How much is ordered.
        due: When it is due.
        promised: The day by whose end all of it can ship, or None if it never does. A plan does
            not say when in a period a lot is made, so for an order that needs one of its own
            period this is the period's last working day.
        period: The name of the period in which it is complete, or None.
        late: The quantity that has not shipped by the end of the period in which it is due.
        lost: The part of that which never ships.
    """

    order: str
    item: str
    customer: str | None = None
    quantity: float
    due: str
    promised: str | None
    period: str | None
    late: float
    lost: float


class ModelReport(_Part):
    """What the solver found for a model that the user changed.

    These values belong to the changed model, and prove nothing about the instance.

    Attributes:
        status: The model's status, with the same values as `Result.status`.
        objective: The objective value of the model's best solution, or None if there is none.
        bound: The solver's bound on the model's optimum, or None if there is none.
        gap: The relative gap between the two, or None if either is missing.
    """

    status: Status
    objective: float | None
    bound: float | None
    gap: float | None


class Claim(_Part):
    """What a user states about their own formulation or function. The result's bound rests on it.

    Attributes:
        by: The name of the formulation or function.
        kind: "exact", "relaxation" or "restriction". Only the first two give a lower bound. A
            function's `Bound` is of the kind "relaxation".
        disproof: How a checked plan disproves the claim, or None if none does. After a disproof the
            result has no bound.
        is_function: Whether it is a function's claim, and not a formulation's.
    """

    by: str
    kind: Kind
    disproof: str | None = None
    is_function: bool = False

    @property
    def in_words(self) -> str:
        """The claim as a clause, such as "mine is a relaxation"."""
        if self.is_function:
            return f"{self.by}{GIVES_BOUNDS}"
        return f"{self.by} is {'' if self.kind == 'exact' else 'a '}{self.kind}"


class Change(_Part):
    """One step of a remedy: a value of an infeasible instance, and what it has to become.

    Attributes:
        table: The table's name, or "settings".
        row: The values of the key columns that identify the row. A row that is absent is to be
            added. It is empty for a setting.
        column: The name of the column or setting.
        old: The present value, or None if the cell is empty.
        new: The value to put in its place.
    """

    table: str
    row: dict[str, str]
    column: str
    old: int | float | None
    new: int | float


class Result(_Part):
    """The outcome of a solve: the best checked plan, if any, and what is proven about it.

    A result is immutable. `lotsched.write` saves it, and `lotsched.read_result` reads it back.

    Attributes:
        problem: The problem's name.
        method: The method that was run.
        solver: The MIP solver that was used, or None if none was needed.
        seed: The seed of the random numbers.
        settings: The instance's settings, by name.
        params: The parameters of the methods that were run, by name.
        solver_options: The options that the user passed to the solver.
        status: "optimal" if the gap is at most 0.0001, "feasible" for any other plan, "infeasible"
            if it is proven that there is no plan, and "unknown" if there is neither a plan nor such
            a proof.
        objective: The plan's cost according to the checker, or None without a plan.
        bound: A lower bound on the cost of every plan, or None if none is proven.
        bound_by: The argument that proved the bound, such as "Lagrangian relaxation".
        gap: (objective - bound) / objective, which is 0 if both are 0, and None if either is
            missing.
        seconds: The wall-clock time of the solve. In a study, it leaves out overhead such as
            starting processes, importing and compiling.
        compile_seconds: The time for the one-time compilation of search loops, which is outside the
            time limit.
        interrupted: Whether Ctrl-C ended the solve.
        costs: The parts of the objective by name, or None without a plan.
        measures: The checker's other figures for the plan, which are no part of its cost.
        shortages: A `Shortage` for each item and period with late or lost demand. More than 100,000
            come as a sequence that makes its rows on demand.
        statistics: What the model, the solver or the heuristic reports about its work, by name.
        start: The `StartReport` of a warm start, or None without one.
        periods: The instance's periods in time order, for replanning and comparing.
        dates: The start of each of those and the end of the last, if they have dates.
        orders: An `OrderOutcome` for each line of a factory's orders within the horizon.
        proven_for: A digest of a factory's data if the plan is optimal, by which `why` knows that
            the proof still holds. Otherwise it is None.
        frozen: The `Frozen` zone, or None if no old plan was frozen.
        moved_lots: The number of lots whose item, line and period are not in the old plan, or None
            without an old plan.
        move_cost: The penalty that was set for each moved lot. It is no part of `objective`.
        changed_lots: The number of lots that were added, dropped, moved or resized by more than 5%
            in the old plan's periods, or None without a change cost.
        change_cost: The penalty that was set for each of those. It is no part of `objective`.
        changed_model: The `ModelReport` for a model that the user changed, or None.
        claim: The `Claim` on which the bound rests if it comes from a user's formulation or
            function, or None.
        remedy: For an infeasible instance, each `Change` to its data that is needed for a plan. It
            is empty if no remedy was found.
        notes: Anything else that the user should know, including the notes about the data.
        trace: A `TracePoint` for each improvement of the plan or the bound.
        plan: The best plan, which has passed the checker, or None if none was found.
    """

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
    bound_by: str | None = None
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
    dates: tuple[str, ...] = ()
    orders: tuple[OrderOutcome, ...] = ()
    proven_for: str | None = None
    frozen: Frozen | None = None
    moved_lots: int | None = None
    move_cost: float = 0.0
    changed_lots: int | None = None
    change_cost: float = 0.0
    changed_model: ModelReport | None = None
    claim: Claim | None = None
    remedy: tuple[Change, ...] = ()
    notes: tuple[str, ...] = ()
    trace: tuple[TracePoint, ...]
    plan: SerializeAsAny[Plan] | None

    @field_validator("shortages", mode="wrap")
    @classmethod
    def _keep_many_shortages(cls, given: Any, validate: Callable[[Any], Any]) -> Any:
        """Skip the validation of a lazy sequence, which would build all of its rows."""
        return given if isinstance(given, ManyShortages) else validate(given)

    @field_serializer("shortages")
    def _all_shortages(self, rows: Sequence[Shortage]) -> tuple[Shortage, ...]:
        return tuple(rows)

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

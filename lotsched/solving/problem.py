"""The `Problem` record, which defines a problem. Ours and a user's are the same kind of thing."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Generic, TypeVar

import numpy as np

from lotsched.core.blame import blaming
from lotsched.core.clock import Clock
from lotsched.core.errors import CheckerError, InputError, SolveError, unknown_name
from lotsched.data.catalogue import Conversion, Generator, Reference, Series, TextFormat
from lotsched.data.planting import Planting
from lotsched.models.formulation import Formulation
from lotsched.problems.base import Instance, Plan
from lotsched.problems.lots import LotColumns
from lotsched.problems.period_matching import OldPeriods, Span
from lotsched.problems.questions import Explanation, Inquiry, Promise
from lotsched.problems.result import OrderOutcome
from lotsched.problems.rolling import Flexed
from lotsched.problems.timetable import Step, Timetable
from lotsched.problems.user_problems import require_valid_classes, valid_verdict
from lotsched.problems.verdict import Verdict, Violation
from lotsched.solving.default_auto import default_auto
from lotsched.solving.methods import Method, Parameters
from lotsched.solving.run import Run
from lotsched.solving.signatures import parameters_of
from lotsched.solving.user_methods import as_method

Data = TypeVar("Data", bound=Instance)
Answer = TypeVar("Answer", bound=Plan)

# Set on the instance class of a problem from outside the package; see `Problem.defined_for`.
OUTSIDE_PROBLEM = "__lotsched_problem__"
# This maps the names by which `build_model` knows formulations to their methods.
METHOD_OF = {"tight": "mip", "paper": "mip-paper", "textbook": "mip-textbook"}


@dataclass(frozen=True)
class Replanning:
    """The functions that a problem needs for rolling, freezing and repairing old plans.

    Its instances must have `periods`, and its plans `lots` in them.

    Attributes:
        rest_of: Takes the instance, the lots of the periods that are gone and the horizon, and
            returns the tables that change, with notes.
        absorbing: Takes a rolled instance and violations of the size of rounding, and yields
            changes to its tables that may remove them.
        repair: Offers the run a feasible plan near an infeasible one.
        with_frozen: Returns the instance with frozen lots, if it can hold them. Otherwise the
            instance that is left after them is solved.
        after_frozen: Takes the whole instance, the frozen lots and the instance that is left, and
            tells the last what rounding it inherits.
        shifted: If lots have times, returns the plan with them so much later. Given None, it infers
            the shift from the periods.
        time_gone: If lots have times, returns the time that the first so many periods take.
        never_frozen: The tables of a plan that stay free in frozen periods.
        has_free_choices: Says whether an instance allows any row in those tables.
        waived_when_frozen: The rules that a frozen lot need not keep, since it is released work.
        dates_of: Returns the starts of an instance's periods and the end of the last, if any.
        in_new_periods: Takes an instance, an old plan, the dates of its periods and the new periods
            of each, and returns the plan in those.
        flexed: Takes an instance, an old plan, the last frozen period, the plan's periods, a
            solver and a clock, and fits the frozen lots to the instance, or returns None.
        binds_later: Says whether frozen lots that fit can leave an instance's later periods without
            any plan.
        read_counts: Takes an instance and a count of its stock, and returns rows and notes. Those
            rows are then a fourth argument of `rest_of`.
    """

    rest_of: Callable[..., tuple[Mapping[str, Any], list[str]]]
    absorbing: Callable[[Any, Sequence[Violation]], Iterator[Mapping[str, Any]]]
    repair: Callable[[Run, Any], None]
    with_frozen: Callable[[Any, Any, str], Any] | None = None
    after_frozen: Callable[[Any, Any, Any], None] | None = None
    shifted: Callable[[Any, Any, float | None], Any] | None = None
    time_gone: Callable[[Any, int], float] | None = None
    never_frozen: tuple[str, ...] = ()
    has_free_choices: Callable[[Any], bool] = lambda _: False
    waived_when_frozen: tuple[str, ...] = ()
    dates_of: Callable[[Any], Sequence[str]] = lambda _: ()
    in_new_periods: (
        Callable[[Any, Any, Mapping[str, Span], Mapping[str, list[str]]], Any] | None
    ) = None
    flexed: Callable[[Any, Any, str, OldPeriods | None, str, Clock], Flexed | None] | None = None
    binds_later: Callable[[Any], bool] = lambda _: False
    read_counts: Callable[[Any, Any], tuple[Sequence[Any], list[str]]] | None = None


@dataclass(frozen=True)
class ShopFloor:
    """The functions that answer a planner's questions. Each takes the instance and a plan first.

    Attributes:
        orders: Returns when each order ships.
        find_timetable: Also takes the last period and a `Budget`, and returns a checked timetable.
        timetable_of: Also takes the last period and steps, and returns their timetable.
        timetable_violations: Takes the same, and returns the rules that the steps break.
        why: Also takes an order or an item, and a lower bound or None, and explains what is late.
        promise: Also takes an `Inquiry` and a `Budget`, and says when a new order could ship.
    """

    orders: Callable[[Any, Any], Sequence[OrderOutcome]]
    find_timetable: Callable[[Any, Any, str, Any], Timetable]
    timetable_of: Callable[[Any, Any, str, Sequence[Step]], Timetable]
    timetable_violations: Callable[[Any, Any, str, Sequence[Step]], Sequence[Violation]]
    why: Callable[[Any, Any, str, float | None], Sequence[Explanation]]
    promise: Callable[[Any, Any, Inquiry, Any], Promise]


@dataclass(frozen=True, eq=False)
class Derivation:
    """How a variant comes from its base.

    Attributes:
        base: The problem that is varied.
        base_instance: Takes an instance of the variant, and returns the one that the base's
            checker, model and heuristics get.
        dropped: The names of the base's rules that the variant does not have.
        extend: Takes an instance of the base, parameters and a random generator, and returns the
            variant's tables with its added data drawn. It is None if the variant draws none.
        parameters: The record class of those parameters.
        code: What the author wrote for the data and the checker.
    """

    base: "Problem[Any, Any]"
    base_instance: Callable[[Any], Any]
    dropped: tuple[str, ...]
    extend: Callable[[Any, Any, np.random.Generator], Mapping[str, Any]] | None
    parameters: Parameters
    code: object


@dataclass(frozen=True, eq=False)
class Problem(Generic[Data, Answer]):
    """The definition of a problem: its instance, its plan and a checker.

    All else is optional. Pass it to `register` to make it known by name. The attributes from `tiny`
    on are what the built-in problems use, and are internal.

    Attributes:
        instance: The subclass of `Instance` that holds the problem's tables.
        plan: The subclass of `Plan`, which must have the same `problem` name.
        check: `check(instance, plan)` returns the `Verdict`. It alone decides whether a plan is
            feasible and what it costs. Costs are minimised, and never negative.
        title: The problem's name in words, for listings and reports.
        methods: Heuristics and formulations by name. A heuristic is called with
            `(instance, rng, time_limit)`. If none is named "auto", an "auto" is added that runs
            the heuristics and then the first exact formulation.
        generator: `generator(rng, ...)` returns the tables of a random instance, for `generate` and
            `verify`. Its further arguments are parameters.
        tiny: `tiny(rng, size)` returns the tables of a small, awkward instance for `verify`. Size 0
            is the smallest.
        objective_name: What the objective is called, such as "cost".
        lot_columns: The columns that describe a plan's lots, for comparing plans.
        replanning: The functions for rolling and freezing, if the problem has periods.
        retime: Returns a plan with its times computed afresh, and notes.
        glossary: The explanation of each "table" and "table.column", for a workbook's guide.
        examples: The bundled examples by name, each with a line that describes it.
        text_formats: The text formats of published instances that can be read.
        series: The series of published instances that can be generated again.
        conversions: The conversions of instances, by the name of the other problem.
        why_infeasible: Returns a quick proof of infeasibility in words, or None.
        count_settles_heuristics: Whether that proof also settles a heuristic's run. Otherwise a
            heuristic is run, and answers "unknown".
        remedy: Takes a run that has proven infeasibility, and returns a `Remedy` or None.
        reorder: `reorder(instance, plan, must_stop)` returns a plan with no more setup time and no
            higher cost.
        tie_break: The measure whose lower value decides between plans of equal cost.
        plan_table: Returns a plan as a `Table`.
        plan_view: Returns a plan as a `PlanView`.
        report_sections: Returns the further `Section` objects of a plan's report.
        measure: Returns a study's further `Exhibit` objects, from the study and its rows.
        published: Returns the published result for an instance, if any. Only reports use it.
        experiment: The `Experiment` of the problem's paper.
        study_charts: The functions that draw a study's charts, by the name of the exhibit.
        plan_notes: Returns notes on a checked plan's costs whose cause lies in the data.
        planting: The functions that build tight instances around plans, for `verify`.
        derivation: For a variant, how it comes from its base.
        shop_floor: The functions for orders and timetables, if the problem has those.

    Raises:
        InputError: `instance` or `plan` is not a usable class, or `check` is not a function.
    """

    instance: type[Data]
    plan: type[Answer]
    check: Callable[[Data, Answer], Verdict]
    title: str = ""
    methods: Mapping[str, Method | Formulation | Callable[..., object]] = field(
        default_factory=dict
    )
    generator: Generator | Callable[..., Mapping[str, Any]] | None = None
    tiny: Callable[[np.random.Generator, int], Mapping[str, Any]] | None = None

    objective_name: str = "cost"
    lot_columns: LotColumns | None = None
    replanning: Replanning | None = None
    retime: Callable[[Data, Answer], tuple[Answer, list[str]]] | None = None

    # Files
    glossary: Mapping[str, str] = field(default_factory=dict)
    examples: Mapping[str, str] = field(default_factory=dict)
    text_formats: Sequence[TextFormat] = ()
    series: Sequence[Series] = ()
    conversions: Mapping[str, Conversion] = field(default_factory=dict)

    # Solving
    why_infeasible: Callable[[Data], str | None] | None = None
    count_settles_heuristics: bool = False
    remedy: Callable[[Run], Any] | None = None
    reorder: Callable[[Data, Answer, Callable[[], bool]], Answer] | None = None
    tie_break: str | None = None

    # Reports and studies. But for `published`, these serve only problems from outside the package:
    # ours are listed, with their types, in `reports/registry.py` and `studies/registry.py`.
    plan_table: Callable[[Data, Answer], Any] | None = None
    plan_view: Callable[[Data, Answer], Any] | None = None
    report_sections: Callable[[Data, Answer], Sequence[Any]] | None = None
    measure: Callable[[Any, Any], Sequence[Any]] | None = None
    published: Callable[[Data], Reference | None] | None = None
    experiment: Any = None
    study_charts: Mapping[str, Callable[[Any, Any], None]] | None = None

    # A new attribute goes last, since the others may be given by position.
    plan_notes: Callable[[Data, Answer, Verdict], Sequence[str]] | None = None
    planting: Planting | None = None
    derivation: Derivation | None = None
    shop_floor: ShopFloor | None = None

    def __post_init__(self) -> None:
        require_valid_classes(self.instance, self.plan)
        if not callable(self.check):
            raise InputError("check: must be a function of an instance and a plan")
        if not self.is_built_in:
            setattr(self.instance, OUTSIDE_PROBLEM, self)

    @staticmethod
    def defined_for(instance: Instance) -> "Problem[Any, Any] | None":
        """Return the problem that a user defined for the instance's class, if there is one.

        Our own problems are found by name, in the registry. A user's may live in a notebook, which
        no other process can import. cloudpickle, as used by our workers, joblib and Dask, then
        sends the instance's class with its attributes, and only as one of them does the problem
        arrive too.

        Args:
            instance: An instance of any problem.

        Returns:
            The user's problem, or None for an instance of a built-in one.
        """
        return getattr(type(instance), OUTSIDE_PROBLEM, None)

    def periods_of(self, instance: Any) -> list[str]:
        """Return the names of an instance's periods.

        Args:
            instance: An instance of this problem.

        Returns:
            The names in order, or an empty list if the problem cannot be replanned.
        """
        return [row.period for row in instance.periods] if self.replanning else []

    @property
    def is_built_in(self) -> bool:
        """Whether the problem comes with lotsched."""
        return self.instance.__module__.startswith("lotsched.")

    @property
    def lineage(self) -> "list[Problem[Any, Any]]":
        """The problem itself and, if it is a variant, its base, that one's base, and so on."""
        return [self, *(self.derivation.base.lineage if self.derivation else ())]

    @property
    def fingerprint(self) -> str:
        """A hash of the checker's code, so that a study notices when it has changed.

        It is not cached, since a notebook may redefine a function that the checker calls.
        """
        from lotsched.core.fingerprints import fingerprint  # only a study needs it

        if self.derivation is None:
            return fingerprint(self.check)
        base = self.derivation.base
        return fingerprint(
            (base.name if base.is_built_in else base.fingerprint, self.derivation.code)
        )

    def verdict(self, instance: Data, plan: Answer) -> Verdict:
        """Check a plan with the problem's checker.

        Args:
            instance: An instance of this problem.
            plan: A plan for that instance.

        Returns:
            The plan's cost and violations.

        Raises:
            SolveError: A user's checker raised an error, or did not return a valid `Verdict`.
        """
        if self.is_built_in:
            return self.check(instance, plan)
        try:
            with blaming(name := f"The checker of {self.name}"):
                verdict = self.check(instance, plan)
            return valid_verdict(verdict, name)
        except SolveError as error:
            raise CheckerError(str(error)) from None

    @cached_property
    def drawing(self) -> Generator | None:
        """The `generator` as a `Generator` with its parameters, or None if there is none."""
        given = self.generator
        if given is None or isinstance(given, Generator):
            return given
        return Generator(partial(_draw_with, given), parameters_of(given, "generator", ("rng",)))

    @property
    def name(self) -> str:
        """The problem's short name, which is `problem` on its instance class."""
        return self.instance.problem

    @cached_property
    def by_name(self) -> dict[str, Method]:
        """All methods by name, with the default "auto" if the problem has none of its own."""
        own = {name: replace(as_method(m, name), name=name) for name, m in self.methods.items()}
        auto = None if "auto" in own else default_auto(list(own.values()))
        return {"auto": auto, **own} if auto else own

    def method(self, name: str) -> Method:
        """Look up a method.

        Args:
            name: The method's name.

        Returns:
            The method.

        Raises:
            InputError: The problem has no method of that name.
        """
        if name not in self.by_name:
            raise InputError(unknown_name("method", str(name), self.by_name))
        return self.by_name[name]

    def names_of(self, role: str) -> list[str]:
        """List the methods that have a role.

        Args:
            role: "heuristic", "model" or "combination".

        Returns:
            Their names.
        """
        return [name for name, method in self.by_name.items() if method.role == role]

    def heuristics(self) -> list[str]:
        """List the heuristics.

        Returns:
            The names of the methods that only look for plans, and so can provide a start.
        """
        return self.names_of("heuristic")

    def model(self, formulation: str) -> Method:
        """Look up the method that solves a formulation.

        Args:
            formulation: "tight", "paper" or "textbook", or the name of the method itself.

        Returns:
            The method.

        Raises:
            InputError: The problem has no such formulation.
        """
        models = self.names_of("model")
        if (name := METHOD_OF.get(formulation, formulation)) not in models:
            known = [{m: f for f, m in METHOD_OF.items()}.get(each, each) for each in models]
            raise InputError(unknown_name("formulation", str(formulation), known))
        return self.by_name[name]


def _draw_with(
    function: Callable[..., Mapping[str, Any]], parameters: Any, rng: np.random.Generator
) -> Mapping[str, Any]:
    with blaming("The generator"):
        return function(rng, **dict(parameters))

"""What a problem is made of. Ours and a user's are the same kind of thing."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Generic, TypeVar

import numpy as np

from lotsched.core.blame import blaming
from lotsched.core.errors import CheckerError, InputError, SolveError, unknown_name
from lotsched.core.lazy import Lazy
from lotsched.data.catalogue import Conversion, Generator, Reference, Series, TextFormat
from lotsched.models.formulation import Formulation
from lotsched.problems.base import Instance, Plan
from lotsched.problems.entries import LotColumns
from lotsched.problems.kinds import require_sound_kinds, sound_verdict
from lotsched.problems.rolling import Horizon
from lotsched.problems.verdict import Verdict
from lotsched.solving.methods import Method
from lotsched.solving.own_methods import as_method
from lotsched.solving.plain_auto import plain_auto
from lotsched.solving.run import Run
from lotsched.solving.signatures import parameters_of

Data = TypeVar("Data", bound=Instance)
Answer = TypeVar("Answer", bound=Plan)

ENTRY = "__lotsched_problem__"  # of the instance's class
# What `build_model` calls these
METHOD_OF = {"tight": "mip", "paper": "mip-paper", "textbook": "mip-textbook"}


@dataclass(frozen=True)
class Replanning:
    """What a problem needs whose instances have `periods`, and whose plans have `lots` in them."""

    # From the lots of the periods that are gone: the tables that change, and notes.
    rest_of: Callable[[Any, Any, Horizon], tuple[Mapping[str, Any], list[str]]]
    repair: Callable[[Run, Any], None]  # offers a plan near a broken one
    # If the instance can hold frozen lots. Or else what is left after them is solved.
    with_frozen: Callable[[Any, Any, str], Any] | None = None
    # If lots have times: the plan with them so much later, and the time that so many periods take.
    shifted: Callable[[Any, Any, float | None], Any] | None = None
    time_gone: Callable[[Any, int], float] | None = None


@dataclass(frozen=True, eq=False)
class Problem(Generic[Data, Answer]):
    """Its tables, its plan and a checker. All else is optional.

    Any function may be a `Lazy`, so that a command imports only what it uses.
    """

    instance: type[Data]
    plan: type[Answer]
    check: Callable[[Data, Answer], Verdict]
    title: str = ""
    methods: Mapping[str, Method | Formulation | Callable[..., object]] = field(
        default_factory=dict
    )
    generator: Generator | Callable[..., Mapping[str, Any]] | None = None
    # For `verify`: the tables of an awkward little instance, the smallest at size 0.
    tiny: Callable[[np.random.Generator, int], Mapping[str, Any]] | None = None

    objective_name: str = "cost"
    lot_columns: LotColumns | None = None
    replanning: Replanning | None = None
    retime: Callable[[Data, Answer], tuple[Answer, list[str]]] | None = None  # with notes

    # Files
    glossary: Mapping[str, str] | Lazy[Mapping[str, str]] = field(default_factory=dict)
    examples: Mapping[str, str] = field(default_factory=dict)  # of data/examples, with a line each
    text_formats: Sequence[TextFormat] = ()
    series: Sequence[Series] = ()
    conversions: Mapping[str, Conversion] = field(default_factory=dict)  # by the other problem

    # Solving
    why_infeasible: Callable[[Data], str | None] | None = None  # a quick proof, in words
    count_settles_heuristics: bool = False  # or else they are run, and answer unknown
    remedy: Callable[[Run], Any] | None = None  # a `Remedy`, once infeasibility is proven
    # With when to stop: a plan with less setup time and no higher cost.
    reorder: Callable[[Data, Answer, Callable[[], bool]], Answer] | None = None
    tie_break: str | None = None  # the measure that decides between plans of one cost

    # Reports and studies, whose types are in layers that come later
    plan_table: Callable[[Data, Answer], Any] | None = None  # a `Table`
    plan_view: Callable[[Data, Answer], Any] | None = None  # a `PlanView`
    report_sections: Callable[[Data, Answer], Sequence[Any]] | None = None  # of `Section`
    measure: Callable[[Any, Any], Sequence[Any]] | None = None  # `Exhibit`s, of a study and rows
    published: Callable[[Data], Reference | None] | None = None  # for reports only
    experiment: Lazy[Any] | None = None
    study_charts: Lazy[Mapping[str, Callable[[Any, Any], None]]] | None = None  # by exhibit

    def __post_init__(self) -> None:
        require_sound_kinds(self.instance, self.plan)
        if not callable(self.check):
            raise InputError("check: must be a function of an instance and a plan")
        # So the entry goes wherever the class goes, also to a process that cannot import it.
        setattr(self.instance, ENTRY, self)

    @property
    def is_built_in(self) -> bool:
        return self.instance.__module__.startswith("lotsched.")

    @cached_property
    def fingerprint(self) -> str:
        """A changed checker makes another problem of it."""
        from lotsched.core.fingerprints import fingerprint  # only a study needs it

        return fingerprint(self.check)

    def verdict(self, instance: Data, plan: Answer) -> Verdict:
        if self.is_built_in:
            return self.check(instance, plan)
        try:
            with blaming(name := f"The checker of {self.name}"):
                verdict = self.check(instance, plan)
            return sound_verdict(verdict, name)
        except SolveError as error:
            raise CheckerError(str(error)) from None

    @cached_property
    def drawing(self) -> Generator | None:
        """A plain function takes a random generator, and its further arguments are parameters."""
        given = self.generator
        if given is None or isinstance(given, Generator):
            return given
        return Generator(partial(_draw_with, given), parameters_of(given, "generator", ("rng",)))

    @property
    def name(self) -> str:
        return self.instance.problem

    @cached_property
    def by_name(self) -> dict[str, Method]:
        own = {name: replace(as_method(m, name), name=name) for name, m in self.methods.items()}
        auto = None if "auto" in own else plain_auto(list(own.values()))
        return {"auto": auto, **own} if auto else own

    def method(self, name: str) -> Method:
        if name not in self.by_name:
            raise InputError(unknown_name("method", str(name), self.by_name))
        return self.by_name[name]

    def names_of(self, role: str) -> list[str]:
        return [name for name, method in self.by_name.items() if method.role == role]

    def heuristics(self) -> list[str]:
        return self.names_of("heuristic")

    def model(self, formulation: str) -> Method:
        """By its own name or its method's."""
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

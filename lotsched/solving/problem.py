"""What a problem is made of. Ours and a user's are the same kind of thing."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Generic, TypeVar

from lotsched.core.errors import InputError, unknown_name
from lotsched.core.lazy import Lazy
from lotsched.data.catalogue import Generator, Series, TextFormat
from lotsched.problems.base import Instance, Plan
from lotsched.problems.verdict import Verdict
from lotsched.solving.methods import Method
from lotsched.solving.own_methods import as_method
from lotsched.solving.run import Run

Data = TypeVar("Data", bound=Instance)
Answer = TypeVar("Answer", bound=Plan)

METHOD_OF = {"tight": "mip", "paper": "mip-paper"}  # what `build_model` calls these two


@dataclass(frozen=True, eq=False)
class Problem(Generic[Data, Answer]):
    """Its tables, its plan and a checker. All else is optional.

    Any function may be a `Lazy`, so that a command imports only what it uses.
    """

    instance: type[Data]
    plan: type[Answer]
    check: Callable[[Data, Answer], Verdict]
    title: str = ""
    methods: Mapping[str, Method | Callable[..., object]] = field(default_factory=dict)
    generator: Generator | None = None

    # Files
    glossary: Mapping[str, str] | Lazy[Mapping[str, str]] = field(default_factory=dict)
    examples: Mapping[str, str] = field(default_factory=dict)  # of data/examples, with a line each
    text_formats: Sequence[TextFormat] = ()
    series: Sequence[Series] = ()

    # Solving
    why_infeasible: Callable[[Data], str | None] | None = None  # a quick proof, in words
    count_settles_heuristics: bool = False  # or else they are run, and answer unknown
    remedy: Callable[[Run], Any] | None = None  # a `Remedy`, once infeasibility is proven
    # With when to stop: a plan with less setup time and no higher cost.
    reorder: Callable[[Data, Answer, Callable[[], bool]], Answer] | None = None
    tie_break: str | None = None  # the measure that decides between plans of one cost

    # Reports and studies, whose types are in layers that come later
    plan_table: Callable[[Data, Answer], Any] | None = None  # a `Table`
    report_sections: Callable[[Data, Answer], Sequence[Any]] | None = None  # of `Section`
    measure: Callable[[Any, Any], Sequence[Any]] | None = None  # `Exhibit`s, of a study and rows
    experiment: Lazy[Any] | None = None
    study_charts: Lazy[Mapping[str, Callable[[Any], str]]] | None = None  # by exhibit

    @property
    def name(self) -> str:
        return self.instance.problem

    @cached_property
    def by_name(self) -> dict[str, Method]:
        return {
            name: replace(as_method(each, name), name=name) for name, each in self.methods.items()
        }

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

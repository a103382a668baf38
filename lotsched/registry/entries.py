"""What an entry of the registry is made of."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from lotsched.core.errors import InputError, unknown_name
from lotsched.core.lazy import Lazy
from lotsched.data.number_lines import Parsed
from lotsched.models.formulation import Formulation
from lotsched.problems.base import Instance, Plan
from lotsched.problems.fields import Record
from lotsched.problems.verdict import Verdict

NO_PARAMETERS = Lazy[type[Record]]("lotsched.problems.fields:Record")
SEARCH_PARAMETERS = Lazy[type[Record]]("lotsched.heuristics.parameters:SearchParameters")


@dataclass(frozen=True)
class Heuristic:
    """A function of a `HeuristicRun` and its parameters. It can also provide a start."""

    summary: str
    function: Lazy[Callable[[Any, Any], None]]
    parameters: Lazy[type[Record]] = NO_PARAMETERS
    tuning: Lazy[Any] | None = None  # the factors and instances of `tune`, if its paper has some


@dataclass(frozen=True)
class Combination:
    """A function of a `Run` and its parameters, which may use a solver."""

    summary: str
    function: Lazy[Callable[[Any, Any], None]]
    parameters: Lazy[type[Record]] = NO_PARAMETERS


@dataclass(frozen=True)
class Exact:
    """One formulation, given to the solver."""

    summary: str
    formulation: str
    size: Lazy[Callable[..., float]]  # of the instance and the parameters by name
    parameters: Lazy[type[Record]] = NO_PARAMETERS
    # From a `Run` and the parameters to the arguments of `build`, if those are not the same.
    prepare: Lazy[Callable[[Any, Any], dict[str, Any]]] | None = None


Method = Heuristic | Combination | Exact


@dataclass(frozen=True)
class TextFormat:
    """A benchmark format: how to tell it by its content, and how to turn it into tables."""

    title: str
    sign: str  # what `recognise` goes by, in words
    recognise: Lazy[Callable[[str], bool]]
    # Of the text, its name, and what the user says that its rows are.
    parse: Lazy[Callable[[str, str, str | None], list[Parsed]]]


@dataclass(frozen=True)
class Series:
    """Published instances that are drawn again, each named by a prefix and its number."""

    prefix: str
    count: int
    about: str
    draw: Lazy[Callable[[int], dict[str, Any]]]

    @property
    def names(self) -> list[str]:
        return [f"{self.prefix}{number:03}" for number in range(1, self.count + 1)]

    @property
    def span(self) -> str:
        return f"{self.names[0]}..{self.names[-1]}"


@dataclass(frozen=True)
class Problem:
    name: str
    title: str
    instance: Lazy[type[Instance]]
    plan: Lazy[type[Plan]]
    check: Lazy[Callable[[Any, Any], Verdict]]
    generator: Lazy[Callable[[Any, Any], dict[str, Any]]]
    generator_parameters: Lazy[type[Record]]
    formulations: dict[str, Lazy[Formulation]]
    methods: Mapping[str, Method]
    plan_table: Lazy[Callable[[Any, Any], Any]]
    report_sections: Lazy[Callable[[Any, Any], Any]]
    measure: Lazy[Callable[[Any, Any], Any]]  # the paper's tables, for any study
    experiment: Lazy[Any]
    glossary: Lazy[Mapping[str, str]]  # for the guide sheet of a workbook
    examples: Mapping[str, str]  # the name of a file in data/examples, and what it shows
    study_charts: Lazy[Mapping[str, Callable[[Any], str]]] | None = None  # by exhibit
    text_formats: tuple[TextFormat, ...] = ()
    series: tuple[Series, ...] = ()
    # A proof in words that the instance has no plan, or None. It is asked before a method.
    why_infeasible: Lazy[Callable[[Any], str | None]] | None = None
    count_settles_heuristics: bool = False  # or else they are run, and answer unknown
    remedy: Lazy[Callable[[Any], Any]] | None = None  # of a `Run` that has proven infeasibility
    # Of instance, plan and when to stop: a plan with less setup time and no higher cost.
    reorder: Lazy[Callable[[Any, Any, Callable[[], bool]], Plan]] | None = None
    tie_break: str | None = None  # the measure that decides between plans of one cost

    def method(self, name: str) -> Method:
        if name not in self.methods:
            raise InputError(unknown_name("method", str(name), self.methods))
        return self.methods[name]

    def exact_methods(self) -> dict[str, str]:
        """Each one's formulation, by the method's name."""
        return {name: m.formulation for name, m in self.methods.items() if isinstance(m, Exact)}

    def method_of(self, formulation: str) -> str:
        methods = {built: name for name, built in self.exact_methods().items()}
        if formulation not in methods:
            raise InputError(unknown_name("formulation", str(formulation), methods))
        return methods[formulation]

    def heuristics(self) -> list[str]:
        return [name for name, method in self.methods.items() if isinstance(method, Heuristic)]

"""Instances x settings x methods x starts x solvers x parameters x seeds, checked beforehand."""

import itertools
import numbers
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pydantic import Field

from lotsched import registry
from lotsched.core.errors import InputError, unknown_name
from lotsched.problems.base import Instance
from lotsched.problems.fields import Amount, Count, Record, Seed
from lotsched.problems.validation import validated
from lotsched.solving import request
from lotsched.solving.methods import Method
from lotsched.solving.problem import Problem
from lotsched.studies.design import MAIN, Case, Contender, Task
from lotsched.studies.naming import MethodOrName, listed, method_in, name_of
from lotsched.studies.solver_grid import SolverGrid, is_option

MOST_RUNS = 1_000_000


class Limits(Record):
    time_limit: Amount = Field(gt=0)
    gap: Amount = Field(lt=1)
    threads: Count = Field(le=1024)
    lp_bound: bool = False
    logs: bool = False

    def task(self, case: Case, contender: Contender, seed: int) -> Task:
        has_solver = contender.solver is not None
        asked = {"lp_bound": self.lp_bound and has_solver, "keeps_log": self.logs and has_solver}
        return Task(case, contender, seed, self.time_limit, self.gap, self.threads, MAIN, **asked)


class _Seeds(Record):
    seeds: Count = Field(1, le=MOST_RUNS)
    seed: Seed = 0


def seed_list(seeds: Any, source: str) -> list[int]:
    """A number of seeds counts from 0."""
    if isinstance(seeds, numbers.Number | str) or not isinstance(seeds, Iterable):
        return list(range(validated(_Seeds, {"seeds": seeds}, source).seeds))
    each = [validated(_Seeds, {"seed": seed}, source).seed for seed in seeds]
    if not each:
        raise InputError(f"{source}: seeds: there are none")
    return list(dict.fromkeys(each))


@dataclass(frozen=True)
class Crossing:
    """A method, setting or parameter applies wherever it exists, and must exist somewhere."""

    instances: Mapping[str, Instance]
    methods: Sequence[MethodOrName]
    starts: Sequence[MethodOrName] = ()
    solvers: Sequence[str] = ("highs",)
    fixed: Mapping[str, Any] = field(default_factory=dict)
    grid: Mapping[str, Any] = field(default_factory=dict)
    solver_options: Mapping[str, Any] = field(default_factory=dict)

    def tasks(self, seeds: Sequence[int], limits: Limits) -> list[Task]:
        problems = self._problems()
        self._require_known_methods(problems)
        options = SolverGrid(self.solvers, self.solver_options, self._solvers_axes(problems))
        contenders = {problem.name: self._contenders(problem, options) for problem in problems}
        if options.is_used and not any(one.solver for each in contenders.values() for one in each):
            raise InputError("solver options: none of the methods uses a solver")
        cases = self.cases()
        count = len(seeds) * sum(len(contenders[case.instance.problem]) for case in cases)
        if count > MOST_RUNS:
            raise InputError(
                f"The study would have {count:,} runs, and the limit is {MOST_RUNS:,}."
            )
        return [
            limits.task(case, contender, seed)
            for case in cases
            for contender in contenders[case.instance.problem]
            for seed in seeds
        ]

    def cases(self) -> list[Case]:
        cases: dict[str, Case] = {}
        for name, instance in self.instances.items():
            for fixed, varied in self._combinations(dict(instance.settings)):
                changed = instance.with_settings(**fixed, **varied)
                case = Case(name, changed, {key: getattr(changed.settings, key) for key in varied})
                cases.setdefault(case.label, case)
        return list(cases.values())

    def _problems(self) -> list[Problem[Any, Any]]:
        return list(dict.fromkeys(map(registry.problem_for, self.instances.values())))

    def _pairs(self, problem: Problem[Any, Any]) -> Iterator[tuple[Method, Method | None]]:
        """Each method cold, and each model also from each start."""
        starts = [start for start in self._in(problem, self.starts) if start.role == "heuristic"]
        for method in self._in(problem, self.methods):
            yield method, None
            yield from ((method, start) for start in starts if method.role == "model")

    @staticmethod
    def _in(problem: Problem[Any, Any], methods: Sequence[MethodOrName]) -> list[Method]:
        return [found for each in methods if (found := method_in(problem, each))]

    def _contenders(self, problem: Problem[Any, Any], options: SolverGrid) -> list[Contender]:
        contenders: dict[str, Contender] = {}
        for method, start in self._pairs(problem):
            names = request.parameter_names(request.methods_in_use(method, start))
            for (solver, own, shown), (fixed, varied) in itertools.product(
                options.choices, self._combinations(names)
            ):
                one = Contender.of(
                    *(problem, method, solver, start),
                    params=fixed,
                    varied=varied,
                    solver_options=own,
                    varied_options=shown,
                )
                contenders.setdefault(one.label, one)
        if not contenders:
            raise InputError(f"methods: none of them is a method of {problem.name}")
        return list(contenders.values())

    def _combinations(
        self, names: Iterable[str]
    ) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
        fixed = {name: value for name, value in self.fixed.items() if name in names}
        axes = {name: listed(values) for name, values in self.grid.items() if name in names}
        for values in itertools.product(*axes.values()):
            yield fixed, dict(zip(axes, values, strict=True))

    def _require_known_methods(self, problems: list[Problem[Any, Any]]) -> None:
        if not self.methods or not self.solvers:
            raise InputError(f"{'solvers' if self.methods else 'methods'}: there are none")
        every = [each for problem in problems for each in problem.by_name.values()]
        every += [each for each in (*self.methods, *self.starts) if isinstance(each, Method)]
        methods = dict.fromkeys(each.name for each in every)
        heuristics = dict.fromkeys(each.name for each in every if each.role == "heuristic")
        for kind, given, known in (
            ("method", self.methods, methods),
            ("start", self.starts, heuristics),
        ):
            for name in map(name_of, given):
                if name not in known:
                    raise InputError(unknown_name(kind, name, known))
        used = {start.name for problem in problems for _, start in self._pairs(problem) if start}
        if any(name_of(start) not in used for start in self.starts):
            raise InputError(
                "starts: a start is for a model, so add mip or mip-paper to the methods"
            )

    def _solvers_axes(self, problems: list[Problem[Any, Any]]) -> dict[str, list[Any]]:
        """Those of the grid that are for a solver. Any other name must be known."""
        known: dict[str, None] = {}
        for problem in problems:
            known |= dict.fromkeys(problem.instance.settings_kind().model_fields)
            for method, start in self._pairs(problem):
                known |= dict.fromkeys(
                    request.parameter_names(request.methods_in_use(method, start))
                )
        axes = {
            name: listed(values)
            for name, values in self.grid.items()
            if name not in known and is_option(name, listed(values), self.solvers)
        }
        for name in (*self.fixed, *self.grid):
            if name not in known and name not in axes:
                raise InputError(unknown_name("setting or parameter", str(name), known))
        for name, values in self.grid.items():
            if name in self.fixed:
                raise InputError(f"{name}: has both a fixed value and a grid of values")
            if not listed(values):
                raise InputError(f"{name}: its grid has no values")
        return axes

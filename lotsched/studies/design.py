"""What a study is to run. A run's key covers all that can change its result."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from lotsched import registry
from lotsched.data.documents import to_document
from lotsched.data.json_text import format_json
from lotsched.data.references import References
from lotsched.problems.base import Instance
from lotsched.problems.fields import assignments
from lotsched.problems.result import OPTIMAL_GAP
from lotsched.solvers.catalogue import solver_named
from lotsched.solving import request
from lotsched.solving.methods import Method, Role
from lotsched.solving.problem import Problem

Kind = Literal["comparison", "paper", "tuning"]

MAIN = "main"  # the part of a study that is no side experiment
USUAL_TARGET = 0.01


def digest_of(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:24]


@dataclass(frozen=True, eq=False)
class Case:
    """An instance with its settings. Costs and bounds are comparable within one case only."""

    name: str
    instance: Instance
    varied: Mapping[str, Any] = field(default_factory=dict)

    @property
    def label(self) -> str:
        return f"{self.name} ({assignments(self.varied)})" if self.varied else self.name

    @property
    def notes(self) -> list[str]:
        """Each begins with its file's name, which may not be the case's."""
        notes = self.instance.notes
        return [note if note.startswith(self.name) else f"{self.name}: {note}" for note in notes]

    @cached_property
    def text(self) -> str:
        """Without newer columns that are not in use, so that stored runs keep their keys."""
        document = to_document(self.instance)
        for table, rows in self.instance.tables().items():
            for column in rows[0].added_later if rows else ():
                if not any(getattr(row, column) for row in rows):
                    document[table] = [
                        {c: v for c, v in r.items() if c != column} for r in document[table]
                    ]
        return format_json(document)

    @cached_property
    def digest(self) -> str:
        return digest_of(self.text)


@dataclass(frozen=True, eq=False)
class Contender:
    """One way of solving: what a table has a row or a column for."""

    method: Method
    start: Method | None
    solver: str | None
    params: Mapping[str, Any]
    varied: Mapping[str, Any]  # those of `params` that tell it from its like
    solver_options: Mapping[str, Any]
    twin: str  # the label of the same contender without its start
    identity: str

    @classmethod
    def of(
        cls,
        problem: Problem[Any, Any],
        method: Method,
        solver: str = "highs",
        start: Method | None = None,
        *,
        params: Mapping[str, Any] | None = None,
        varied: Mapping[str, Any] | None = None,
        solver_options: Mapping[str, Any] | None = None,
        varied_options: Mapping[str, Any] | None = None,
    ) -> "Contender":
        """`varied_options` are those of `solver_options` that tell it from its like, as written."""
        used_solver = None if method.role == "heuristic" else solver_named(solver).name
        given = {**(params or {}), **(varied or {})}
        methods = request.methods_in_use(method, start)
        records = request.parameters_by_method(problem.instance, methods, given)
        values = {name: value for record in records.values() for name, value in record}
        options = dict(solver_options or {}) if used_solver else {}
        identity: list[object] = [
            [each and each.fingerprint for each in (method, start)],
            {name: record.model_dump(mode="json") for name, record in records.items()},
            [method.name, start and start.name, used_solver],
        ]
        # Only where they apply, so that runs which were stored without them keep their keys.
        identity += [options] * bool(options) + [problem.fingerprint] * (not problem.is_built_in)
        identity += [{each.name: each.revision} for each in methods if each.revision > 1]
        shown = {name: values[name] for name in varied or ()}
        own = {name: value for name, value in shown.items() if name in dict(records[method.name])}
        if used_solver:
            shown, own = (each | dict(varied_options or {}) for each in (shown, own))
        twin = _label(method, None, used_solver, own)
        return cls(
            method,
            start,
            used_solver,
            given,
            shown,
            options,
            twin,
            json.dumps(identity, sort_keys=True),
        )

    @classmethod
    def named(
        cls, problem: str, method: str, solver: str = "highs", start: str | None = None, **more: Any
    ) -> "Contender":
        entry = registry.problem_named(problem)
        first = None if start is None else entry.method(start)
        return cls.of(entry, entry.method(method), solver, first, **more)

    @property
    def role(self) -> Role:
        return self.method.role

    @cached_property
    def label(self) -> str:
        return _label(self.method, self.start, self.solver, self.varied)


def _label(
    method: Method, start: Method | None, solver: str | None, varied: Mapping[str, Any]
) -> str:
    label = method.name + (f" from {start.name}" if start else "")
    label += f" on {solver}" if solver else ""
    return f"{label} ({assignments(varied)})" if varied else label


@dataclass(frozen=True, eq=False)
class Task:
    case: Case
    contender: Contender
    seed: int
    time_limit: float
    gap: float = OPTIMAL_GAP
    threads: int = 1
    part: str = MAIN
    lp_bound: bool = False
    keeps_log: bool = False

    @cached_property
    def key(self) -> str:
        limits = self.seed, float(self.time_limit), float(self.gap), self.threads
        return digest_of(
            f"{self.case.digest} {self.contender.identity} {limits}" + " lp" * self.lp_bound
        )


@dataclass(frozen=True)
class Design:
    kind: Kind
    title: str
    tasks: Sequence[Task]
    target: float = USUAL_TARGET
    details: Mapping[str, Any] = field(default_factory=dict)  # what its kind's report needs
    references: References | None = None

    def cases(self) -> list[Case]:
        return list(dict.fromkeys(task.case for task in self.tasks))

    def notes(self) -> list[str]:
        notes = dict.fromkeys(note for case in self.cases() for note in case.notes)
        return [*notes, *(self.references.notes if self.references else ())]

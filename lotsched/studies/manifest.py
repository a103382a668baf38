"""`study.json`: which runs a study consists of, and what each is called."""

from typing import Any

from pydantic import BaseModel

from lotsched import registry
from lotsched.data.catalogue import Reference
from lotsched.data.references import References
from lotsched.problems.base import Instance
from lotsched.solving.methods import Role
from lotsched.studies.design import Design, Kind
from lotsched.studies.references import matched

STUDY_VERSION = 1


class CaseEntry(BaseModel):
    label: str
    name: str
    problem: str
    varied: dict[str, Any]
    digest: str
    notes: list[str] = []  # about its data
    reference: Reference | None = None


class RunEntry(BaseModel):
    key: str
    case: str
    label: str
    method: str
    start: str | None
    solver: str | None
    role: Role
    varied: dict[str, Any]
    seed: int
    time_limit: float
    threads: int
    part: str
    twin: str  # the label of the same model without a start


class Manifest(BaseModel):
    version: int
    kind: Kind
    title: str
    target: float
    details: dict[str, Any]
    cases: list[CaseEntry]
    runs: list[RunEntry]
    remarks: list[str] = []  # on the published values that were given

    def with_references(self, given: References | None) -> "Manifest":
        """They take the place of any that a case has."""
        if given is None:
            return self
        by_label, remarks = matched(given, [case.label for case in self.cases])
        cases = [
            case.model_copy(update={"reference": by_label.get(case.label, case.reference)})
            for case in self.cases
        ]
        return self.model_copy(update={"cases": cases, "remarks": [*given.notes, *remarks]})

    @classmethod
    def of(cls, design: Design) -> "Manifest":
        cases = [
            CaseEntry(
                label=case.label,
                name=case.name,
                problem=case.instance.problem,
                varied=dict(case.varied),
                digest=case.digest,
                notes=list(case.notes),
                reference=_published(case.instance),
            )
            for case in design.cases()
        ]
        runs = [
            RunEntry(
                key=task.key,
                case=task.case.label,
                label=task.contender.label,
                method=task.contender.method.name,
                start=task.contender.start.name if task.contender.start else None,
                solver=task.contender.solver,
                role=task.contender.role,
                varied=dict(task.contender.varied),
                seed=task.seed,
                time_limit=task.time_limit,
                threads=task.threads,
                part=task.part,
                twin=task.contender.twin,
            )
            for task in design.tasks
        ]
        return cls(
            version=STUDY_VERSION,
            kind=design.kind,
            title=design.title,
            target=design.target,
            details=dict(design.details),
            cases=cases,
            runs=runs,
        ).with_references(design.references)


def _published(instance: Instance) -> Reference | None:
    published = registry.problem_for(instance).published
    return published(instance) if published else None

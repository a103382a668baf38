"""`study.json`: which runs a study consists of, and what each is called."""

from typing import Any

from pydantic import BaseModel

from lotsched.solving.methods import Role
from lotsched.studies.design import Design, Kind

STUDY_VERSION = 1


class CaseEntry(BaseModel):
    label: str
    name: str
    problem: str
    varied: dict[str, Any]
    digest: str
    notes: list[str] = []  # about its data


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
            )
            for case in dict.fromkeys(task.case for task in design.tasks)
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
        )

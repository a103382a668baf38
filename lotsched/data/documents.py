"""Instances, plans and results as plain dictionaries, the form that files hold."""

from collections.abc import Collection, Mapping
from typing import Any

from lotsched.core.errors import InputError, unknown_name
from lotsched.problems.base import Instance, Plan, build_instance
from lotsched.problems.result import Result
from lotsched.problems.validation import validated

FORMAT_VERSION = 1

Document = Mapping[str, Any]


def problem_of(document: Document, source: str, known: Collection[str]) -> str:
    """The document's problem, once its header is found to be one that we can read."""
    problem, version = document.get("problem"), document.get("version")
    if problem is None:
        raise InputError(f"{source}: problem: is missing (known: {', '.join(known)})")
    if not isinstance(problem, str) or problem not in known:
        raise InputError(f"{source}: {unknown_name('problem', str(problem), known)}")
    if version is None:
        raise InputError(f'{source}: version: is missing; add "version": {FORMAT_VERSION}')
    if type(version) is int and version > FORMAT_VERSION:
        raise InputError(
            f"{source}: has format version {version}, and this lotsched reads up to version "
            f"{FORMAT_VERSION}; upgrade lotsched"
        )
    if isinstance(version, bool) or version not in (FORMAT_VERSION, str(FORMAT_VERSION)):
        raise InputError(f"{source}: version: must be {FORMAT_VERSION}, not {version!r}")
    return problem


def to_instance(kind: type[Instance], document: Document, source: str) -> Instance:
    if "plan" in document:
        raise InputError(f"{source}: is a plan or a result, and an instance is needed here")
    tables = {name: part for name, part in document.items() if name not in ("problem", "version")}
    return build_instance(kind, tables, source)


def to_plan(kind: type[Plan], document: Document, source: str) -> Plan:
    if "plan" not in document:
        raise InputError(f"{source}: plan: is missing; a plan or result file is needed here")
    if document["plan"] is None:
        raise InputError(f"{source}: plan: is null, so there is no plan to read")
    return validated(kind, document["plan"], f"{source}, plan")


def to_result(kind: type[Plan], document: Document, source: str) -> Result:
    plan = None if document.get("plan") is None else to_plan(kind, document, source)
    return validated(Result, {**document, "plan": plan}, source)


def to_document(content: Instance | Plan | Result) -> dict[str, Any]:
    header = {"problem": content.problem, "version": FORMAT_VERSION}
    values = content.model_dump(mode="json", by_alias=True)
    return header | ({"plan": values} if isinstance(content, Plan) else values)

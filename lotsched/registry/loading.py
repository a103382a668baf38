"""Instances, plans and results from any source, each by the problem that it names."""

from typing import Any

from lotsched import registry
from lotsched.core.errors import InputError
from lotsched.data.documents import JsonDocument, problem_of, to_document
from lotsched.problems.base import Instance, Plan
from lotsched.problems.building import require_plan_for, with_notes
from lotsched.problems.result import EDITED, Result
from lotsched.problems.validation import validated
from lotsched.registry.converting import converted, pointers
from lotsched.registry.named import example_document, is_example
from lotsched.registry.opening import Document, Source, documents_in
from lotsched.solving.problem import Problem


def read_quietly(source: Source) -> Instance:
    """For callers that may yet change a setting, and pass the notes on themselves."""
    return _instance(first_document(source, "instance"))


def example(name: str) -> Instance:
    """A bundled instance, or one of Taillard's flow shops; `lotsched list` names them."""
    return _instance(example_document(name))


def file_or_example(source: str) -> Instance:
    return example(source) if is_example(source) else read_quietly(source)


def read_as(source: Source | Instance, problem: str) -> Instance:
    if isinstance(source, Instance):
        instance = _instance(JsonDocument(to_document(source), "instance"), problem)
        return instance._noting([*source._notes])
    if isinstance(source, str) and is_example(source):
        return _instance(example_document(source), problem)
    return _instance(first_document(source, "instance"), problem)


def every_instance(source: str) -> dict[int | None, Instance]:
    """Each by its number, if the file has several."""
    if is_example(source):
        return {None: example(source)}
    return {number: _instance(each) for number, each in documents_in(source, "instance").items()}


def read_any(source: str) -> Instance | Plan | Result:
    if is_example(source):
        return example(source)
    document = first_document(source, "")
    held = _held(document)
    if held == "result":
        return result_in(document)
    return plan_in(document) if held == "plan" else _instance(document)


def read_plan_for(instance: Instance, source: str) -> tuple[Plan, object]:
    """The plan, whose names must be the instance's, and the settings it was made with, if known."""
    document = first_document(source, "plan")
    plan = plan_in(document)
    require_plan_for(instance, plan, source, document.places)
    try:
        return plan, document.result_fields().get("settings")
    except InputError:  # only the plan is needed, whatever became of the other sheets
        return plan, None


def first_document(source: Source, called: str) -> Document:
    first, *others = documents_in(source, called).values()
    if others and isinstance(first, JsonDocument):
        first.notes.append(
            f"is the first of {len(others) + 1} instances in its file. Add #2 to the file's name "
            "for the second; compare takes all"
        )
    return first


def _problem(document: Document) -> Problem[Any, Any]:
    known = registry.names_like(document.header.get("problem"))
    name = problem_of(document.header, document.source, known, document.places)
    return registry.PROBLEMS[name]


def _held(document: Document) -> str:
    problem = _problem(document)
    return document.holds(problem.instance, problem.plan)


def _instance(document: Document, as_problem: str | None = None) -> Instance:
    if _held(document) != "instance":
        raise InputError(
            f"{document.source}: is a plan or a result, and an instance is needed here"
        )
    problem = _problem(document)
    if as_problem is not None:
        return converted(document, problem, registry.problem_named(as_problem))
    instance = document.instance(problem.instance, problem.plan)
    return with_notes(instance, document.source, list(pointers(document, problem)))


def plan_in(document: Document) -> Plan:
    problem = _problem(document)
    return document.plan(problem.plan, problem.instance)


def result_in(document: Document) -> Result:
    if _held(document) != "result":
        raise InputError(f"{document.source}: is no result")
    plan = plan_in(document) if document.has_plan(_problem(document).plan) else None
    if plan is not None and document.is_edited(type(plan)):
        plan = with_notes(plan, document.source, [EDITED])
    return validated(Result, {**document.result_fields(), "plan": plan}, document.source)

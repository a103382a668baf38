"""Loading instances, plans and results from any source, as the problem that it names."""

from collections.abc import Mapping
from typing import Any

from lotsched import registry
from lotsched.core.errors import InputError
from lotsched.data.documents import JsonDocument, problem_of, to_document
from lotsched.problems.base import Instance, Plan
from lotsched.problems.building import require_plan_for, with_notes
from lotsched.problems.extension import plan_as
from lotsched.problems.result import EDITED, Result
from lotsched.problems.validation import validated
from lotsched.registry.converting import (
    conversion_hints,
    converted,
    with_drawn_data,
    with_note_on_defaults,
    with_notes_of,
)
from lotsched.registry.named import example_document, is_example
from lotsched.registry.opening import Document, Source, documents_in
from lotsched.solving.problem import Problem


def read_quietly(source: Source) -> Instance:
    """Read an instance without issuing its notes as warnings.

    It is for callers that may still change a setting, and pass the notes on themselves.
    """
    return _instance(first_document(source, "instance"))


def example(name: str) -> Instance:
    """Return a bundled example instance, or one of Taillard's flow shops.

    Args:
        name: A name that `lotsched list` shows, such as "paint-shop" or "ta001".

    Returns:
        The instance.

    Raises:
        InputError: If there is no example of that name.
    """
    return _instance(example_document(name))


def file_or_example(source: str) -> Instance:
    """Return the instance that a path or an example's name stands for."""
    return example(source) if is_example(source) else read_quietly(source)


def read_as(
    source: Source | Instance,
    problem: str,
    seed: int | None = None,
    params: Mapping[str, Any] | None = None,
) -> Instance:
    """Return an instance, a file or an example converted to an instance of `problem`.

    With a seed or `params`, the data that a variant adds are drawn.
    """
    document: Document
    if isinstance(source, Instance):
        registry.problem_for(source)  # In a worker's process, this makes its problem known.
        document = JsonDocument(to_document(source), "instance")
    elif isinstance(source, str) and is_example(source):
        document = example_document(source)
    else:
        document = first_document(source, "instance")
    own = _problem_of_instance(document)
    target = registry.problem_named(problem)
    if is_as_given := seed is None and params is None:
        instance = converted(document, own, target)
    else:
        instance = with_drawn_data(document, own, target, seed or 0, params or {})
    if isinstance(source, Instance):  # It has had the notes that reading it again would give.
        instance = with_notes_of(instance, source)
    return with_note_on_defaults(instance, target, document.source) if is_as_given else instance


def every_instance(source: str) -> dict[int | None, Instance]:
    """Return all instances of a file by their numbers. A single instance has the key None."""
    if is_example(source):
        return {None: example(source)}
    return {number: _instance(each) for number, each in documents_in(source, "instance").items()}


def read_any(source: str) -> Instance | Plan | Result:
    """Return whichever of an instance, a plan or a result a file or an example holds."""
    if is_example(source):
        return example(source)
    document = first_document(source, "")
    held = _held(document)
    if held == "result":
        return result_in(document)
    return plan_in(document) if held == "plan" else _instance(document)


def plan_for(instance: Instance, document: Document) -> Plan:
    """Return the plan of a document, whose names must be those of the instance."""
    plan = plan_in(document)
    if registry.problem_for(instance).derivation:
        plan = plan_as(registry.problem_for(instance).plan, plan)
    return require_plan_for(instance, plan, document.source, document.places)


def saved_beside(document: Document) -> dict[str, Any]:
    """Return the raw fields of the result that a plan was saved in, or none."""
    try:
        return document.result_fields()
    except InputError:  # Only the plan is needed, so damage to other sheets does not matter.
        return {}


def first_document(source: Source, called: str) -> Document:
    """Open a source and return its first document, with a note if it holds more.

    `called` is what messages call a source that is a mapping, and so has no file name.
    """
    first, *others = documents_in(source, called).values()
    if others and isinstance(first, JsonDocument):
        first.notes.append(
            f"is the first of {len(others) + 1} instances in its file. Add #2 to the file's name "
            "for the second; compare takes all"
        )
    return first


def _problem(document: Document) -> Problem[Any, Any]:
    """Return the problem that the document's header names."""
    known = registry.names_like(document.header.get("problem"))
    name = problem_of(document.header, document.source, known, document.places)
    return registry.PROBLEMS[name]


def _held(document: Document) -> str:
    """Return "instance", "plan" or "result", whichever the document holds."""
    problem = _problem(document)
    return document.holds(problem.instance, problem.plan)


def _problem_of_instance(document: Document) -> Problem[Any, Any]:
    """Return the document's problem, and refuse a plan or a result."""
    if _held(document) != "instance":
        raise InputError(
            f"{document.source}: is a plan or a result, and an instance is needed here"
        )
    return _problem(document)


def _instance(document: Document) -> Instance:
    """Return the document's instance."""
    problem = _problem_of_instance(document)
    instance = document.instance(problem.instance, problem.plan)
    return with_notes(instance, document.source, list(conversion_hints(document, problem)))


def plan_in(document: Document) -> Plan:
    """Return the plan of a plan or result document."""
    problem = _problem(document)
    return document.plan(problem.plan, problem.instance)


def result_in(document: Document) -> Result:
    """Return the document's result. Its plan gets a note if it was edited after the solve."""
    if _held(document) != "result":
        raise InputError(f"{document.source}: is no result")
    plan = plan_in(document) if document.has_plan(_problem(document).plan) else None
    if plan is not None and document.is_edited(type(plan)):
        plan = with_notes(plan, document.source, [EDITED])
    return validated(Result, {**document.result_fields(), "plan": plan}, document.source)

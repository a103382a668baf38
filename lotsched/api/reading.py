"""Getting instances, plans and results from files, folders and dictionaries."""

from lotsched import registry
from lotsched.api.checking import require_plan_for
from lotsched.api.examples import example_document, is_example
from lotsched.api.sources import Document, Source, documents_in
from lotsched.core.errors import InputError
from lotsched.data.documents import JsonDocument, problem_of
from lotsched.problems.base import Instance, Plan
from lotsched.problems.notes import announce
from lotsched.problems.result import Result
from lotsched.problems.validation import validated
from lotsched.registry.entries import Problem


def read(source: Source, *, strict: bool = False) -> Instance:
    """Read an instance: from a JSON, workbook or benchmark file, from a folder of CSV files, or
    from a dictionary like the JSON, whose tables may be DataFrames.

    What is ignored or assumed is in the instance's `notes`, and a warning; with `strict`, an error.
    """
    instance = read_quietly(source)
    announce(instance.notes, strict=strict)
    return instance


def read_quietly(source: Source) -> Instance:
    """For callers that may yet change a setting, and pass the notes on themselves."""
    return _instance(_first(source, "instance"))


def example(name: str) -> Instance:
    """A bundled instance, or one of Taillard's flow shops; `lotsched list` names them."""
    return _instance(example_document(name))


def read_plan(source: Source) -> Plan:
    """Read the plan of a plan or a result, in any of the forms that `read` takes."""
    plan = _plan(_first(source, "plan"))
    announce(plan.notes, strict=False)
    return plan


def read_result(source: Source) -> Result:
    """Read a result as it was saved. Nothing in it is checked again."""
    result = _result(_first(source, "result"))
    announce(result.plan.notes if result.plan else (), strict=False)
    return result


def file_or_example(source: str) -> Instance:
    return example(source) if is_example(source) else read_quietly(source)


def every_instance(source: str) -> dict[int | None, Instance]:
    """Each by its number, if the file has several."""
    if is_example(source):
        return {None: example(source)}
    return {number: _instance(each) for number, each in documents_in(source, "instance").items()}


def read_any(source: str) -> Instance | Plan | Result:
    if is_example(source):
        return example(source)
    document = _first(source, "")
    held = _held(document)
    if held == "result":
        return _result(document)
    return _plan(document) if held == "plan" else _instance(document)


def read_plan_for(instance: Instance, source: str) -> tuple[Plan, object]:
    """The plan, whose names must be the instance's, and the settings it was made with, if known."""
    document = _first(source, "plan")
    plan = _plan(document)
    require_plan_for(instance, plan, source, document.places)
    try:
        return plan, document.result_fields().get("settings")
    except InputError:  # only the plan is needed, whatever became of the other sheets
        return plan, None


def _first(source: Source, called: str) -> Document:
    first, *others = documents_in(source, called).values()
    if others and isinstance(first, JsonDocument):
        first.notes.append(
            f"is the first of {len(others) + 1} instances in its file. Add #2 to the file's name "
            "for the second; compare takes all"
        )
    return first


def _problem(document: Document) -> Problem:
    name = problem_of(document.header, document.source, registry.PROBLEMS, document.places)
    return registry.PROBLEMS[name]


def _held(document: Document) -> str:
    problem = _problem(document)
    return document.holds(problem.instance.load(), problem.plan.load())


def _instance(document: Document) -> Instance:
    if _held(document) != "instance":
        raise InputError(
            f"{document.source}: is a plan or a result, and an instance is needed here"
        )
    problem = _problem(document)
    return document.instance(problem.instance.load(), problem.plan.load())


def _plan(document: Document) -> Plan:
    problem = _problem(document)
    return document.plan(problem.plan.load(), problem.instance.load())


def _result(document: Document) -> Result:
    if _held(document) != "result":
        raise InputError(f"{document.source}: is no result")
    plan = _plan(document) if document.has_plan(_problem(document).plan.load()) else None
    return validated(Result, {**document.result_fields(), "plan": plan}, document.source)

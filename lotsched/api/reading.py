"""Getting instances, plans and results from files, folders and dictionaries."""

import os
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any

from lotsched import registry
from lotsched.api.checking import require_plan_for
from lotsched.core.errors import InputError, unknown_name
from lotsched.data.documents import FORMAT_VERSION, JsonDocument, problem_of
from lotsched.data.files import PathLike, as_path, read_bytes, text_of
from lotsched.data.json_text import looks_like_json, parse_json
from lotsched.data.tables.documents import SheetDocument
from lotsched.data.tables.folder import SUFFIXES, folder_sheets
from lotsched.data.tables.frames import frame_sheets, is_frame
from lotsched.data.tables.sheets import heading_key
from lotsched.problems.base import Instance, Plan
from lotsched.problems.result import Result
from lotsched.problems.validation import validated
from lotsched.registry.entries import Problem

Source = PathLike | Mapping[str, Any]
Document = JsonDocument | SheetDocument
ZIP, OLD_EXCEL = b"PK", b"\xd0\xcf\x11\xe0"  # how such files begin


def read(source: Source) -> Instance:
    """Read an instance: from a JSON, workbook or benchmark file, from a folder of CSV files, or
    from a dictionary like the JSON, whose tables may be DataFrames."""
    return _instance(*_opened(source, "instance"))


def example(name: str) -> Instance:
    """A bundled instance; `lotsched list` names them."""
    if name not in registry.examples():
        raise InputError(unknown_name("example", str(name), registry.examples()))
    text = resources.files("lotsched.data").joinpath("examples", f"{name}.json").read_text("utf-8")
    return _instance(*_with_problem(JsonDocument(parse_json(text, name), name)))


def read_plan(source: Source) -> Plan:
    """Read the plan of a plan or a result, in any of the forms that `read` takes."""
    return _plan(*_opened(source, "plan"))


def read_result(source: Source) -> Result:
    """Read a result as it was saved. Nothing in it is checked again."""
    return _result(*_opened(source, "result"))


def file_or_example(source: str) -> Instance:
    return example(source) if _is_example(source) else read(source)


def read_any(source: str) -> Instance | Plan | Result:
    if _is_example(source):
        return example(source)
    document, problem = _opened(source, "")
    held = document.holds(problem.instance.load(), problem.plan.load())
    if held == "result":
        return _result(document, problem)
    return _plan(document, problem) if held == "plan" else _instance(document, problem)


def read_plan_for(instance: Instance, source: str) -> tuple[Plan, object]:
    """The plan, whose names must be the instance's, and the settings it was made with, if known."""
    document, problem = _opened(source, "plan")
    plan = _plan(document, problem)
    require_plan_for(instance, plan, source, document.places)
    try:
        return plan, document.result_fields().get("settings")
    except InputError:  # only the plan is needed, whatever became of the other sheets
        return plan, None


def _is_example(source: str) -> bool:
    """A file of that name comes first, and so does a folder of tables."""
    if os.path.isfile(source) or Path(source).stem != source:  # noqa: PTH113 - never raises
        return False
    is_folder = os.path.isdir(source)  # noqa: PTH112
    if source in registry.examples():
        return not (is_folder and any(Path(source).glob("*.[cC][sS][vV]")))
    if not is_folder:
        raise InputError(unknown_name("file or example", source, registry.examples()))
    return False


def _instance(document: Document, problem: Problem) -> Instance:
    kinds = problem.instance.load(), problem.plan.load()
    if document.holds(*kinds) != "instance":
        raise InputError(
            f"{document.source}: is a plan or a result, and an instance is needed here"
        )
    return document.instance(*kinds)


def _plan(document: Document, problem: Problem) -> Plan:
    return document.plan(problem.plan.load(), problem.instance.load())


def _result(document: Document, problem: Problem) -> Result:
    if document.holds(problem.instance.load(), problem.plan.load()) != "result":
        raise InputError(f"{document.source}: is no result")
    plan = _plan(document, problem) if document.has_plan(problem.plan.load()) else None
    return validated(Result, {**document.result_fields(), "plan": plan}, document.source)


def _opened(source: Source, called: str) -> tuple[Document, Problem]:
    return _with_problem(_document(source, called))


def _with_problem(document: Document) -> tuple[Document, Problem]:
    name = problem_of(document.header, document.source, registry.PROBLEMS, document.places)
    return document, registry.PROBLEMS[name]


def _document(source: Source, called: str) -> Document:
    if isinstance(source, Mapping):
        plan = source.get("plan")
        if any(
            map(is_frame, (*source.values(), *(plan.values() if isinstance(plan, Mapping) else ())))
        ):
            return SheetDocument(frame_sheets(source), called, FORMAT_VERSION)
        return JsonDocument(source, called)
    path, name = as_path(source), str(source)
    if os.path.isdir(path):  # noqa: PTH112
        return SheetDocument(folder_sheets(path, _is_table), name)
    content = read_bytes(path)
    if content.startswith(ZIP):
        from lotsched.data.tables.workbook import workbook_sheets  # openpyxl is slow to import

        return SheetDocument(workbook_sheets(content, name), name)
    if content.startswith(OLD_EXCEL):
        raise InputError(
            f"{name}: is an old .xls workbook, or has a password; save it as .xlsx without one"
        )
    return JsonDocument(_values(text_of(content, name), path), name)


def _values(text: str, path: Path) -> dict[str, Any]:
    if looks_like_json(text):
        return parse_json(text, str(path))
    if path.suffix.lower() in SUFFIXES[:2]:
        raise InputError(f"{path}: is one table; give the folder that has it and settings.csv")
    titles = ["JSON", "workbook"]
    for problem in registry.PROBLEMS.values():
        for text_format in problem.text_formats:
            if text_format.recognise.load()(text):
                header = {"problem": problem.name, "version": FORMAT_VERSION}
                return header | text_format.parse.load()(text, str(path))
            titles.append(text_format.title)
    raise InputError(
        f"{path}, line 1: the file does not begin like any known format ({', '.join(titles)})"
    )


def _is_table(name: str) -> bool:
    kinds = (kind.load() for p in registry.PROBLEMS.values() for kind in (p.instance, p.plan))
    tables = (
        "settings",
        "result",
        "trace",
        *(table for kind in kinds for table in kind.table_names()),
    )
    return heading_key(name) in map(heading_key, tables)

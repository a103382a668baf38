"""Getting instances, plans and results from files, and into them."""

import os
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from lotsched import registry
from lotsched.core.errors import InputError, unknown_name
from lotsched.data import documents
from lotsched.data.documents import Document
from lotsched.data.files import PathLike, read_text, require_writable, write_text
from lotsched.data.json_text import format_json, looks_like_json, parse_json
from lotsched.problems.base import Instance, Plan, build_instance
from lotsched.problems.fields import Record, Seed
from lotsched.problems.result import Result
from lotsched.problems.validation import validated
from lotsched.registry.entries import Problem


def read(source: PathLike | Mapping[str, Any]) -> Instance:
    """Read an instance from a JSON or benchmark file, or from a dictionary like the JSON."""
    if isinstance(source, Mapping):
        return _instance(source, "instance")
    text = read_text(source)
    if looks_like_json(text):
        return _instance(parse_json(text, str(source)), str(source))
    titles = ["JSON"]
    for problem in registry.PROBLEMS.values():
        for text_format in problem.text_formats:
            if text_format.recognise.load()(text):
                tables = text_format.parse.load()(text, str(source))
                return build_instance(problem.instance.load(), tables, str(source))
            titles.append(text_format.title)
    raise InputError(
        f"{source}, line 1: the file does not begin like any known format ({', '.join(titles)})"
    )


def example(name: str) -> Instance:
    """A bundled instance; `lotsched list` names them."""
    if name not in registry.examples():
        raise InputError(unknown_name("example", str(name), registry.examples()))
    text = resources.files("lotsched.data").joinpath("examples", f"{name}.json").read_text("utf-8")
    return _instance(parse_json(text, name), name)


def file_or_example(source: str) -> Instance:
    """A file if there is one of that name, and otherwise an example."""
    if os.path.isfile(source):  # noqa: PTH113 - unlike Path.is_file, never raises
        return read(source)
    if source in registry.examples():
        return example(source)
    if Path(source).stem == source and not os.path.exists(source):  # noqa: PTH110
        raise InputError(unknown_name("file or example", source, registry.examples()))
    return read(source)


def generate(problem: str, *, seed: int = 0, params: Mapping[str, Any] | None = None) -> Instance:
    """Draw an instance. The same seed and parameters give the same one."""
    entry = registry.problem_named(problem)
    kind = entry.generator_parameters.load()
    parameters = validated(kind, dict(params or {}), "generate", names_are="parameter")
    rng = np.random.default_rng(validated(_Seeded, {"seed": seed}, "generate").seed)
    tables = entry.generator.load()(parameters, rng)
    return build_instance(entry.instance.load(), tables, "generate")


def read_plan(source: PathLike | Mapping[str, Any]) -> Plan:
    """Read the plan of a plan file or a result file, or of a dictionary like them."""
    return plan_in(*_document(source, "plan"))


def plan_in(document: Document, source: str) -> Plan:
    return documents.to_plan(_problem(document, source).plan.load(), document, source)


def read_result(source: PathLike | Mapping[str, Any]) -> Result:
    """Read a result as it was saved. Nothing in it is checked again."""
    document, name = _document(source, "result")
    return documents.to_result(_problem(document, name).plan.load(), document, name)


def write(content: Instance | Plan | Result, path: PathLike) -> None:
    """Save as JSON. An existing file is replaced whole or not at all."""
    if not isinstance(content, Instance | Plan | Result):
        raise InputError(f"Expected an instance, plan or result; got {type(content).__name__}.")
    require_writable(path, ".json")
    write_text(path, format_json(documents.to_document(content)))


class _Seeded(Record):
    seed: Seed


def _document(source: PathLike | Mapping[str, Any], kind: str) -> tuple[Document, str]:
    if isinstance(source, Mapping):
        return source, kind
    return parse_json(read_text(source), str(source)), str(source)


def _problem(document: Document, source: str) -> Problem:
    return registry.PROBLEMS[documents.problem_of(document, source, registry.PROBLEMS)]


def _instance(document: Document, source: str) -> Instance:
    return documents.to_instance(_problem(document, source).instance.load(), document, source)

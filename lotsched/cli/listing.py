"""`lotsched list`."""

from typing import Any

from lotsched import registry
from lotsched.cli import terminal
from lotsched.core.lazy import loaded
from lotsched.problems.fields import Record, assignments
from lotsched.reports.parts import Table
from lotsched.solvers.catalogue import SOLVERS
from lotsched.solving.problem import Problem

ADVICE = {
    "ready": "",
    "size-limited": "its licence allows 2,000 variables and 2,000 constraints",
    "unlicensed": "it is installed, but has no working licence",
    "missing": "pip install {package}",
}


def run_list(as_json: bool) -> None:
    problems = {name: _describe(problem) for name, problem in registry.PROBLEMS.items()}
    states = {name: solver.state() for name, solver in SOLVERS.items()}
    if as_json:
        terminal.show_json({"problems": problems, "solvers": states})
        return
    for number, (name, problem) in enumerate(problems.items()):
        print("\n" * bool(number), end="")
        terminal.show_lines([(name, problem["title"])])
        methods = [
            (method, "\n".join([entry["summary"], *map(" - ".join, _rows(entry["parameters"]))]))
            for method, entry in problem["methods"].items()
        ]
        terminal.show_table(Table(("method", "what it is, and its parameters"), methods))
        if problem["settings"]:
            terminal.show_table(Table(("setting", "meaning"), _rows(problem["settings"])))
        terminal.show_table(Table(("for generate", "meaning"), _rows(problem["generator"])))
        examples = problem["examples"] | problem["series"]
        terminal.show_table(Table(("example", "what it is"), list(examples.items())))
    rows = [
        (name, state, ADVICE[state].format(package=SOLVERS[name].package))
        for name, state in states.items()
    ]
    terminal.show_table(Table(("solver", "state", ""), rows))


def _describe(problem: Problem[Any, Any]) -> dict[str, Any]:
    return {
        "title": problem.title,
        "methods": {
            name: {"summary": method.summary, "parameters": _fields(method.parameters_kind)}
            for name, method in problem.by_name.items()
        },
        "settings": _fields(problem.instance.settings_kind()),
        "generator": _fields(loaded(problem.generator.parameters)) if problem.generator else {},
        "examples": dict(problem.examples),
        "series": {series.span: series.about for series in problem.series},
    }


def _fields(kind: type[Record]) -> dict[str, dict[str, Any]]:
    return {
        name: {"default": field.default, "description": field.description}
        for name, field in kind.model_fields.items()
    }


def _rows(fields: dict[str, dict[str, Any]]) -> list[tuple[str, ...]]:
    return [(assignments({name: f["default"]}), f["description"]) for name, f in fields.items()]

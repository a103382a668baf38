"""The rules of the layout, and that the docs' examples run."""

import ast
import graphlib
import inspect
import re
import shlex
import typing
from collections.abc import Callable

import pytest

import lotsched
from lotsched import registry
from lotsched.core.lazy import Lazy
from lotsched.solving.problem import Answer, Data
from tests.helpers import ROOT, own_name, run_command

PACKAGE = ROOT / "lotsched"
LAYERS = [
    *("core", "problems", "data", "bounds", "models", "solvers", "heuristics", "warmstart"),
    *("solving", "registry", "studies", "reports", "api", "cli"),
]
SOURCES = [path for path in PACKAGE.rglob("*.py") if not path.match("lotsched/__*__.py")]
SOLVER_PACKAGES = {"highspy", "gurobipy", "pyscipopt", "cplex", "xpress"}
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


WEEK = ROOT / "docs" / "week.md"  # whose Python needs the commands before it


def layer_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def test_imports_point_up_the_list_of_layers():
    for path in SOURCES:
        allowed = [*LAYERS[: LAYERS.index(layer_of(path)) + 1], "__version__"]
        for package, *inside in imports(path):
            assert package != "lotsched" or not inside or inside[0] in allowed, (path, inside)


def test_no_modules_import_each_other():
    modules = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in SOURCES}
    needs = {
        name: {".".join(parts[:k]) for parts in imports(path) for k in (-1, None)} & set(modules)
        for name, path in modules.items()
    }
    assert len(list(graphlib.TopologicalSorter(needs).static_order())) == len(modules)


def functions_named_by(problem):
    """Each `Lazy` function of an entry, with the arguments that its field's type promises."""
    owners = [problem, problem.generator, *problem.text_formats, *problem.series]
    owners += [*problem.conversions.values(), problem.replanning]
    for owner in (*owners, *problem.by_name.values()):
        for name, hint in typing.get_type_hints(type(owner)).items():
            hints = (hint, *typing.get_args(hint))
            call = next((each for each in hints if typing.get_origin(each) is Callable), None)
            if isinstance(function := getattr(owner, name), Lazy):
                yield function.load(), call and typing.get_args(call)[0]


@pytest.mark.parametrize("problem", registry.PROBLEMS.values(), ids=registry.PROBLEMS)
def test_what_an_entry_only_names_exists_and_has_the_right_signature(problem):
    own = {Data: problem.instance, Answer: problem.plan}
    functions = [each for each in functions_named_by(problem) if isinstance(each[1], list)]
    assert len(functions) > 6
    for function, promised in functions:
        taken = inspect.signature(function).bind(*promised).arguments
        for name, kind in taken.items():
            assert kind not in own or function.__annotations__[name] is own[kind], function


def test_only_the_solvers_layer_touches_a_solver():
    for path in SOURCES:
        packages = {package for package, *_ in imports(path)}
        assert layer_of(path) == "solvers" or not packages & SOLVER_PACKAGES


def test_only_the_registry_and_a_problems_own_files_name_it():
    for path in SOURCES:
        for name in registry.PROBLEMS:
            is_entry = path.parent.name == "registry" and path.stem in (
                "__init__",
                *registry.PROBLEMS,
            )
            if name not in (*path.parts, path.stem) and not is_entry:
                # As a string or a module: "cell" and "plant" are also plain words.
                text = path.read_text(encoding="utf-8")
                assert not re.search(rf"([\"'`]|lotsched\.\w+\.){name}\b", text), path


@pytest.mark.parametrize("problem", registry.PROBLEMS.values(), ids=registry.PROBLEMS)
def test_every_problem_has_the_four_methods_and_examples_that_solve(problem):
    assert {"auto", "search", "mip", own_name(problem.name, "mip-paper")} <= set(problem.methods)
    for name in problem.examples:
        assert lotsched.solve(lotsched.example(name), gap=0.05).gap <= 0.05


def test_every_public_name_loads_and_is_documented():
    reference = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    for name in lotsched.__all__:
        assert getattr(lotsched, name).__name__ == name
        assert f"`{name}" in reference


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_and_examples_work(page, tmp_path, monkeypatch, capsys):
    """A Python block is run, and a text block right after it must be what it prints."""
    text = page.read_text(encoding="utf-8")
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    monkeypatch.chdir(tmp_path)
    names, text = {}, "" if page == WEEK else text
    for code, output in re.findall(
        r"```python\n(.*?)```\s*(?:```text\n(.*?)```)?", text, re.DOTALL
    ):
        exec(code, names)
        assert capsys.readouterr().out == output


@pytest.mark.slow
def test_the_planners_week_runs_as_it_is_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for language, code in re.findall(
        r"```(sh|python)\n(.*?)```", WEEK.read_text("utf-8"), re.DOTALL
    ):
        if language == "python":
            exec(code, {})
        for line in code.splitlines() if language == "sh" else ():
            assert run_command(*shlex.split(line)[1:]).returncode == 0, line
    changed = lotsched.diff("plan23.xlsx", "plan24.xlsx").lots
    assert {lot.period for each in changed for lot in (each.before, each.after) if lot} == {
        "W25",
        "W26",
        "W27",
    }

"""The problems that there are, and which of them a file or a name is for.

Entries name most parts instead of importing them, so that a command loads only what it uses.
"""

import functools
import warnings
from types import ModuleType
from typing import Any

from lotsched.core.errors import InputError, unknown_name
from lotsched.core.importing import imported_module
from lotsched.data.catalogue import Series
from lotsched.data.documents import PLUGIN_HINT
from lotsched.problems.base import Instance
from lotsched.registry.cell import CELL
from lotsched.registry.clspsc import CLSPSC
from lotsched.registry.cyclic_hfs import CYCLIC_HFS
from lotsched.registry.elsp import ELSP
from lotsched.registry.glsp_fjs import GLSP_FJS
from lotsched.registry.plant import PLANT
from lotsched.solving.problem import ENTRY, Answer, Data, Problem

ENTRY_POINTS = "lotsched.problems"
PROBLEMS: dict[str, Problem[Any, Any]] = {}


def register(problem: Problem[Data, Answer]) -> Problem[Data, Answer]:
    """Make a problem known by its name, so that files and commands can use it.

    It replaces an earlier one of that name, as when a notebook's cell is run again.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"Expected a lotsched.Problem; got {type(problem).__name__}.")
    known = PROBLEMS.get(problem.name)
    if known and known.is_built_in and known is not problem:
        raise InputError(f"{problem.name}: lotsched has a problem of that name; choose another")
    PROBLEMS[problem.name] = problem
    return problem


register(CLSPSC)
register(CELL)
register(CYCLIC_HFS)
register(GLSP_FJS)
register(ELSP)
register(PLANT)


def load_plugin(module: str) -> None:
    if not _register_from(imported_module(module, f"plugin {module}")):
        raise InputError(f"plugin {module}: has no lotsched.Problem")


def _register_from(found: object) -> bool:
    members = vars(found).values() if isinstance(found, ModuleType) else [found]
    problems = [register(each) for each in members if isinstance(each, Problem)]
    modules = {each.instance.__module__ for each in PROBLEMS.values()}
    return bool(problems) or getattr(found, "__name__", None) in modules


@functools.cache
def load_installed() -> None:
    """The problems of other packages. One that is broken does not stand in the others' way."""
    from importlib.metadata import entry_points

    for point in entry_points(group=ENTRY_POINTS):
        try:
            _register_from(point.load())
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            warnings.warn(f"The plugin {point.value} cannot be loaded: {cause}", stacklevel=2)


def names_like(name: object) -> list[str]:
    """The known ones. Other packages are imported only if `name` is not among ours."""
    if not isinstance(name, str) or name not in PROBLEMS:
        load_installed()
    return list(PROBLEMS)


def problem_named(name: str) -> Problem[Any, Any]:
    if name not in names_like(name):
        raise InputError(f"{unknown_name('problem', str(name), PROBLEMS)}. {PLUGIN_HINT}")
    return PROBLEMS[name]


def problem_for(instance: object) -> Problem[Any, Any]:
    if not isinstance(instance, Instance):
        raise InputError(
            f"Expected an instance, as from lotsched.read; got {type(instance).__name__}."
        )
    problem: Problem[Any, Any] = getattr(type(instance), ENTRY, None) or problem_named(
        instance.problem
    )
    PROBLEMS.setdefault(problem.name, problem)
    return problem


def examples() -> dict[str, str]:
    return {name: about for p in PROBLEMS.values() for name, about in p.examples.items()}


def series() -> list[Series]:
    return [each for problem in PROBLEMS.values() for each in problem.series]

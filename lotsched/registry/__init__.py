"""What each problem has. A new problem is its own files plus one entry in `PROBLEMS`.

Entries name most parts instead of importing them, so that a command loads only what it uses.
"""

from typing import Any

from lotsched.core.errors import InputError, unknown_name
from lotsched.data.catalogue import Series
from lotsched.problems.base import Instance
from lotsched.registry.cell import CELL
from lotsched.registry.clspsc import CLSPSC
from lotsched.registry.cyclic_hfs import CYCLIC_HFS
from lotsched.registry.elsp import ELSP
from lotsched.registry.glsp_fjs import GLSP_FJS
from lotsched.solving.problem import Problem

PROBLEMS: dict[str, Problem[Any, Any]] = {
    problem.name: problem for problem in (CLSPSC, CELL, CYCLIC_HFS, GLSP_FJS, ELSP)
}


def problem_named(name: str) -> Problem[Any, Any]:
    if name not in PROBLEMS:
        raise InputError(unknown_name("problem", str(name), PROBLEMS))
    return PROBLEMS[name]


def problem_for(instance: object) -> Problem[Any, Any]:
    if not isinstance(instance, Instance):
        raise InputError(
            f"Expected an instance, as from lotsched.read; got {type(instance).__name__}."
        )
    return PROBLEMS[instance.problem]


def examples() -> dict[str, str]:
    return {name: about for p in PROBLEMS.values() for name, about in p.examples.items()}


def series() -> list[Series]:
    return [each for problem in PROBLEMS.values() for each in problem.series]

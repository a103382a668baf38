"""Each solver of a study with each choice of its own options."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

from lotsched.core.errors import InputError, SolverUnavailableError
from lotsched.solvers.catalogue import solver_named
from lotsched.solvers.options import by_solver


class SolverGrid:
    def __init__(
        self, solvers: Sequence[str], fixed: Mapping[str, Any], axes: Mapping[str, list[Any]]
    ) -> None:
        self.is_used = bool(fixed or axes)
        # A solver, all its options, and those that vary under the names that the user gave them.
        self.choices: list[tuple[str, dict[str, Any], dict[str, Any]]] = []
        names = by_solver({name: name for name in axes}, solvers)
        for solver, own in by_solver(fixed, solvers).items():
            for name in own.keys() & names[solver].keys():
                raise InputError(f"{name}: has both a fixed value and a grid of values")
            for values in itertools.product(*(axes[written] for written in names[solver].values())):
                varied = {
                    name: next(iter(_checked(solver, {name: value}).values()))
                    for name, value in zip(names[solver], values, strict=True)
                }
                shown = {names[solver][name]: value for name, value in varied.items()}
                self.choices.append((solver, _checked(solver, own | varied), shown))


def is_option(name: str, values: list[Any], solvers: Sequence[str]) -> bool:
    """It says whose it is, or the only solver has it."""
    if ":" in str(name) or len(solvers) > 1:
        return ":" in str(name)
    try:
        _checked(solvers[0], {name: next(iter(values), None)})
    except InputError as error:
        return "unknown option" not in str(error)
    return True


def _checked(name: str, options: dict[str, Any]) -> dict[str, Any]:
    """A cluster's client need not have the solver; then each run checks them."""
    solver = solver_named(name)
    try:
        return solver.backend().checked(options) if options and solver.is_installed() else options
    except SolverUnavailableError:
        return options

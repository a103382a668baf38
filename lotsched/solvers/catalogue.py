"""The solvers that there are, and whether each can be used here."""

import importlib
import importlib.util
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Literal, Protocol, cast

from lotsched.core.arrays import Floats
from lotsched.core.errors import InputError, SolverUnavailableError, unknown_name
from lotsched.solvers.program import Monitor, Program, SolverOptions

State = Literal["missing", "unlicensed", "size-limited", "ready"]

OFFER_HIGHS = "use HiGHS (--solver highs), which is free and has no size limit"


class Backend(Protocol):
    """What each solver's module offers."""

    def licence(self) -> State: ...

    def session(self) -> AbstractContextManager[object]:
        """The solves inside it share whatever a licence counts."""

    def solve(
        self,
        program: Program,
        options: SolverOptions,
        seconds: float,
        start: Floats | None,
        monitor: Monitor,
    ) -> None: ...


@dataclass(frozen=True)
class Solver:
    name: str
    title: str
    package: str
    # Whether a second solve may run inside a callback. Gurobi's would take a second licence seat.
    nests: bool = True

    def is_installed(self) -> bool:
        return importlib.util.find_spec(self.package) is not None

    def require_installed(self) -> None:
        if not self.is_installed():
            raise self._missing()

    def backend(self) -> Backend:
        try:
            return cast(Backend, importlib.import_module(f"lotsched.solvers.{self.name}"))
        except ImportError:
            raise self._missing() from None

    def state(self) -> State:
        try:
            return self.backend().licence()
        except SolverUnavailableError:
            return "missing"

    def _missing(self) -> SolverUnavailableError:
        other_way = "" if self.name == "highs" else f", or {OFFER_HIGHS}"
        return SolverUnavailableError(
            f"{self.title} is not installed: run 'pip install {self.package}'{other_way}."
        )


SOLVERS = {
    solver.name: solver
    for solver in (
        Solver("highs", "HiGHS", "highspy"),
        Solver("gurobi", "Gurobi", "gurobipy", nests=False),
        Solver("scip", "SCIP", "pyscipopt"),
    )
}


def solver_named(name: str) -> Solver:
    if name not in SOLVERS:
        raise InputError(unknown_name("solver", str(name), SOLVERS))
    return SOLVERS[name]

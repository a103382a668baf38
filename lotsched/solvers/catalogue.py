"""The solvers that there are, what each can do, and whether it can be used here."""

import importlib
import importlib.util
import shutil
from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, Protocol, cast

from lotsched.core.arrays import Floats
from lotsched.core.errors import InputError, SolverUnavailableError, unknown_name
from lotsched.solvers.program import Monitor, Program, SolverOptions, State

OFFER_HIGHS = "use HiGHS (--solver highs), which is free and has no size limit"


class Backend(Protocol):
    """What each solver's module offers."""

    def licence(self) -> State: ...

    def session(self) -> AbstractContextManager[object]:
        """The solves inside it share whatever a licence counts."""

    def checked(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """The user's options as the solver takes them, or an error that names one."""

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
    package: str  # of Python; or of Debian, if the solver is a `program`
    program: str | None = None
    free_size: str = ""  # what the licence that comes with the package allows
    # Whether a second solve may run inside a callback. Most would take a second licence seat.
    nests: bool = False
    wraps: bool = False  # whether its package has a version of its own; then it has `version()`
    takes_start: bool = True
    takes_seed: bool = True
    bounds_at_limit: bool = True
    traces: bool = True  # whether it hands plans over as it finds them

    def is_installed(self) -> bool:
        if self.program:
            return shutil.which(self.program) is not None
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
            return self.backend().licence() if self.is_installed() else "missing"
        except SolverUnavailableError:
            return "missing"

    @property
    def how_to_get(self) -> str:
        if self.program:
            return (
                f"put the program {self.program} on the PATH, as 'apt install {self.package}' does"
            )
        return f"run 'pip install {self.package}'"

    def too_large(self, program: Program) -> SolverUnavailableError:
        return SolverUnavailableError(
            f"This model has {len(program.cost):,} variables and {len(program.row_lower):,} "
            f"constraints, and {self.title}'s size-limited licence allows {self.free_size}: "
            f"{OFFER_HIGHS}."
        )

    def unlicensed(self, cause: object, remedy: str = "") -> SolverUnavailableError:
        return SolverUnavailableError(
            f"{self.title} has no working licence ({' '.join(str(cause).split())}): "
            f"{remedy or 'get one from its maker'}, or {OFFER_HIGHS}."
        )

    def _missing(self) -> SolverUnavailableError:
        other_way = "" if self.name == "highs" else f", or {OFFER_HIGHS}"
        return SolverUnavailableError(
            f"{self.title} is not installed: {self.how_to_get}{other_way}."
        )


class _PyomoSolver(Solver):
    """One of which we know only that Pyomo has its name."""

    def is_installed(self) -> bool:
        return self.backend().licence() == "ready"

    def backend(self) -> Backend:
        from lotsched.solvers.through_pyomo import PyomoBackend

        return PyomoBackend(self.name)

    @property
    def how_to_get(self) -> str:
        return f"install it so that Pyomo's SolverFactory({self.name!r}) is available"


SOLVERS = {
    solver.name: solver
    for solver in (
        Solver("highs", "HiGHS", "highspy", nests=True),
        Solver("gurobi", "Gurobi", "gurobipy", free_size="2,000 of each"),
        Solver("scip", "SCIP", "pyscipopt", nests=True, wraps=True),
        Solver("cplex", "CPLEX", "cplex", free_size="1,000 of each"),
        Solver("xpress", "Xpress", "xpress", free_size="5,000 of both together"),
        Solver("cbc", "CBC", "coinor-cbc", "cbc", traces=False),
        Solver(
            "glpk",
            "GLPK",
            "glpk-utils",
            "glpsol",
            takes_start=False,
            takes_seed=False,
            traces=False,
        ),
    )
}


def solver_named(name: str) -> Solver:
    if name in SOLVERS:
        return SOLVERS[name]
    from lotsched.solvers.through_pyomo import is_known  # Pyomo is slow to import

    if not is_known(name):
        raise InputError(f"{unknown_name('solver', str(name), SOLVERS)}, nor does Pyomo know it")
    unable = dict.fromkeys(("takes_start", "takes_seed", "bounds_at_limit", "traces"), False)
    return _PyomoSolver(name, name, "pyomo", None, "", **unable)

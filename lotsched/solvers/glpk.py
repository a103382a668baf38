"""GLPK, through its program glpsol. It takes no start, and gives its plan only at the end."""

import re
from collections import deque
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from itertools import pairwise
from typing import Any

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.core.clock import Clock
from lotsched.core.errors import SolveError
from lotsched.core.scratch import scratch_folder
from lotsched.solvers.executables import output_of, own_seconds, version_of, write_mps
from lotsched.solvers.options import Rules
from lotsched.solvers.program import Monitor, Program, SolverOptions, State

RULES = Rules(
    "GLPK",
    time_limit=("tmlim",),
    logging=("log", "write", "output"),
    voiding=("nomip", "max", "objbnd", "minisat", "check", "interior"),
)
# From its help: those of the simplex method and of the search. Others are about files.
SWITCHES = (
    *("primal", "dual", "std", "adv", "bib", "steep", "nosteep", "relax", "norelax", "flip"),
    *("noflip", "presol", "nopresol", "scale", "noscale", "first", "last", "mostf", "drtom"),
    *("pcost", "dfs", "bfs", "bestp", "bestb", "intopt", "nointopt", "binarize", "fpump"),
    *("proxy", "gomory", "mir", "cover", "clique", "cuts"),
)
NUMBERS = {"mipgap": float, "memlim": int}
# Its progress: the best solution, the bound, and the nodes that are open and done.
PROGRESS = re.compile(r"^\+ *\d+: (?:mip =|>>>>>) +(.+?) >= +(tree is empty|\S+).*\((\d+); (\d+)\)")
SIMPLEX = re.compile(r"^[*#] *\d+: obj = +(\S+)")
LAST_DIGIT = 1e-9  # of a bound in its progress
LONGEST_LIMIT = 2_000_000  # seconds; it counts milliseconds in an int


def licence() -> State:
    return "ready"


def version() -> str:
    return version_of(["glpsol", "--version"])


def session() -> AbstractContextManager[object]:
    return nullcontext()


def checked(options: Mapping[str, Any]) -> dict[str, Any]:
    taken = {}
    for name, value in options.items():
        RULES.admit(name, value)
        if name not in (*SWITCHES, *NUMBERS):
            raise RULES.unknown(name, [*SWITCHES, *NUMBERS])
        taken[name] = RULES.typed(
            name, True if value in (None, "") else value, NUMBERS.get(name, bool)
        )
        if taken[name] < 0:
            raise RULES.refusal(name, f"cannot be {value!r}")
    return taken


def solve(
    program: Program, options: SolverOptions, seconds: float, start: Floats | None, monitor: Monitor
) -> None:
    clock, columns = Clock(seconds), len(program.cost)
    if not program.is_integer.any():  # of an LP it writes another kind of solution
        program = program.with_idle_integer()
    # It refuses an integer whose bounds are not whole.
    whole = program.is_integer
    program = program._replace(
        lower=np.where(whole, np.ceil(program.lower - 1e-9), program.lower),
        upper=np.where(whole, np.floor(program.upper + 1e-9), program.upper),
    )
    with scratch_folder() as folder:
        write_mps(program, folder / "model.mps")
        command = ["glpsol", "--freemps", "model.mps", "--write", "solution.txt"]
        command += _arguments(options, clock.left())
        monitor.searched(0, True)
        lines: deque[str] = deque(maxlen=2)
        for before, line in pairwise(output_of(command, folder, clock.left(), monitor)):
            if "OPTIMAL LP SOLUTION FOUND" in line and (simplex := SIMPLEX.match(before)):
                monitor.root_bound(float(simplex[1]))
            _listen(line, monitor)
            lines.append(line.strip())
        if (saved := folder / "solution.txt").exists():
            _read_solution(saved.read_text().splitlines(), columns, monitor)
        elif clock.left() > 0:
            raise SolveError(f"GLPK failed: {' '.join(lines)}")


def _arguments(options: SolverOptions, seconds: float) -> list[str]:
    whole_seconds = int(min(max(1, own_seconds(seconds)), LONGEST_LIMIT))  # it takes no others
    settings = {"tmlim": whole_seconds, "mipgap": options.gap, "nointopt": not options.presolve}
    arguments = []
    for name, value in (settings | dict(options.own)).items():
        arguments += [f"--{name}"] * value if isinstance(value, bool) else [f"--{name}", str(value)]
    return arguments


def _listen(line: str, monitor: Monitor) -> None:
    if progress := PROGRESS.match(line):
        _, bound, waiting, done = progress.groups()
        monitor.searched(int(done), int(waiting) + int(done) <= 1)
        if bound != "tree is empty":
            monitor.bound(float(bound) - LAST_DIGIT * abs(float(bound)))
    elif re.search(r"HAS NO (PRIMAL |INTEGER )?FEASIBLE SOLUTION", line):
        monitor.infeasible()
    elif re.search(r"UNBOUNDED|HAS NO DUAL FEASIBLE SOLUTION", line):
        monitor.no_optimum()


def _read_solution(lines: list[str], columns: int, monitor: Monitor) -> None:
    """Its status is o if the search is complete, and f if it stopped with a solution."""
    *_, status, objective = next(line for line in lines if line.startswith("s ")).split()
    if status in "of":
        values = [float(line.split()[2]) for line in lines if line.startswith("j ")]
        monitor.solution(np.array(values[:columns]))
    if status == "o":
        monitor.bound(float(objective))

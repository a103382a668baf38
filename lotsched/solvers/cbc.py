"""CBC, through its program. It gives its plan and its bound only at the end."""

import re
import tempfile
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.core.clock import Clock
from lotsched.core.errors import SolveError
from lotsched.core.scratch import scratch_folder
from lotsched.solvers.executables import output_of, own_seconds, version_of, write_mps
from lotsched.solvers.options import Rules
from lotsched.solvers.program import STRICT_TOLERANCE, Monitor, Program, SolverOptions, State

RULES = Rules(
    "CBC",
    time_limit=("seconds", "timeMode"),
    logging=("logLevel", "messages"),
    voiding=("cutoff", "increment", "direction", "fixOnDj", "artificialCost"),
    loosest={"integerTolerance": 1e-6, "primalTolerance": 1e-7, "dualTolerance": 1e-7},
)
# How it confirms an option under its full name. Of a wrong one it only complains, and goes on.
CONFIRMED = re.compile(r"^(?:Option for )?(\w+) (?:was changed|changed) from", re.MULTILINE)
ENDING = re.compile(r"^(?:Result - |Problem is |Pre-processing says ).*", re.MULTILINE)
NUMBER = r"([-+]?[\d.]+(?:e[-+]?\d+)?)"
HALF_DIGIT = 0.0005  # of the bound in its summary


def licence() -> State:
    return "ready"


def version() -> str:
    return version_of(["cbc", "-quit"])


def session() -> AbstractContextManager[object]:
    return nullcontext()


def checked(options: Mapping[str, Any]) -> dict[str, Any]:
    taken = {}
    for given, value in options.items():
        if not re.fullmatch(r"[A-Za-z]\w*", given):
            raise RULES.unknown(given)
        # Asked this way it runs nothing, and names an option that takes a value.
        about = _answer(f"-{given}?")
        full = re.search(r"^(\w+)(?:\((\w+)\))? : ", about, re.MULTILINE)
        if full is None or "No match" in about or "Multiple matches" in about:
            raise RULES.unknown(given)
        name = full[1] + (full[2] or "")
        if not re.search(r"Range of values|Possible options", _answer(f"-{given}??")):
            raise RULES.refusal(name, "is a command, not an option")
        RULES.admit(name, RULES.typed(name, value, float) if name in RULES.loosest else value)
        if name == "preprocess" and value != "off":
            raise RULES.refusal(name, "has been seen to cut optima off, so it stays off")
        if not CONFIRMED.search(_answer(f"-{name}", str(value))):
            raise RULES.refusal(name, f"cannot be {value!r}")
        taken[name] = str(value)
    return taken


def _answer(*arguments: str) -> str:
    return "".join(
        output_of(["cbc", *arguments, "-quit"], Path(tempfile.gettempdir()), 5, Monitor())
    )


def solve(
    program: Program, options: SolverOptions, seconds: float, start: Floats | None, monitor: Monitor
) -> None:
    clock, columns = Clock(seconds), len(program.cost)
    if not program.is_integer.any():  # of an LP it gives another kind of summary
        program = program.with_idle_integer()
    with scratch_folder() as folder:
        write_mps(program, folder / "model.mps")
        command = ["cbc", "model.mps", *_arguments(options, clock.left())]
        # It takes only the integers of a start and solves for the rest, so it would mend a bad one.
        is_passed = start is not None and program.is_met(start)
        if start is not None and is_passed:
            lines = (f"{j} x{j} {value!r}\n" for j, value in enumerate(start.tolist()))
            (folder / "start.txt").write_text("".join(lines))
            command += ["-mipstart", "start.txt"]
        command += ["-solve", "-saveSolution", "solution.bin"]
        log = "".join(output_of(command, folder, clock.left(), monitor))
        # It says nothing of a start if it has solved the model before looking at it.
        is_taken = "MIPStart provided solution" in log
        if start is not None and (is_taken or "could not be used" in log or not is_passed):
            monitor.start_verdict(is_taken)
        _report(log, folder / "solution.bin", columns, monitor)


def _arguments(options: SolverOptions, seconds: float) -> list[str]:
    settings = {
        "timeMode": "elapsed",
        "seconds": own_seconds(seconds),
        "ratioGap": options.gap,
        "allowableGap": 0,
        "randomCbcSeed": options.seed + 1,  # 0 would mean the time of day
        "randomSeed": options.seed + 1,
        **({"threads": min(options.threads, 99)} if options.threads > 1 else {}),
        "preprocess": "off",  # it cuts optima off, as of some small cell models
        **({} if options.presolve else {"presolve": "off"}),
        **({"integerTolerance": STRICT_TOLERANCE} if options.strict else {}),
        **options.own,
    }
    return [part for name, value in settings.items() for part in (f"-{name}", str(value))]


def _report(log: str, saved: Path, columns: int, monitor: Monitor) -> None:
    def figure(pattern: str) -> float | None:
        found = re.findall(pattern.replace("#", NUMBER), log, re.MULTILINE)
        return float(found[-1]) if found else None

    result = next(reversed(ENDING.findall(log)), "").removeprefix("Result - ")
    if "unbounded" in result:
        monitor.no_optimum()
    elif "infeasible" in result:
        monitor.infeasible()
    elif result:
        objective, nodes = figure(r"^Objective value: +#"), figure(r"^Enumerated nodes: +#") or 0
        if objective is not None and saved.exists():
            # Two counts, the objective, each row's activity and price, and then the columns.
            rows = int(np.fromfile(saved, np.int32, 1)[0])
            values = np.fromfile(saved, np.float64, columns, offset=16 + 16 * rows)
            monitor.solution(values)
        if (root := figure(r"At root node, .* changed objective from \S+ to #")) and nodes:
            monitor.root_bound(root)
        monitor.searched(int(nodes), not nodes)
        if (lower := figure(r"^Lower bound: +#")) is not None:
            monitor.bound(lower - HALF_DIGIT)
        if objective is not None and result.startswith("Optimal"):
            gap = figure(r"Exiting as integer gap of #") if "within gap" in result else 0.0
            monitor.bound(objective - (np.inf if gap is None else gap))
    elif "Total time" in log:
        raise SolveError(f"CBC failed: {log.strip().splitlines()[-2].strip()}")
    else:
        monitor.note("CBC ended without an answer: it crashed, or overran its time.")

"""HiGHS, through highspy."""

from contextlib import AbstractContextManager, nullcontext
from typing import Any

import highspy
import numpy as np

from lotsched.core.arrays import Floats
from lotsched.core.errors import SolveError
from lotsched.solvers.catalogue import State
from lotsched.solvers.program import STRICT_TOLERANCE, Monitor, Program, SolverOptions

Status = highspy.HighsModelStatus
# HiGHS gives its verdict on a start only in the log.
START_VERDICT = "Assessing feasibility of MIP solution"
OWN_HEURISTICS = ("rins", "rens", "root_reduced_cost", "feasibility_jump")


def licence() -> State:
    return "ready"


def session() -> AbstractContextManager[object]:
    return nullcontext()


def solve(
    program: Program, options: SolverOptions, seconds: float, start: Floats | None, monitor: Monitor
) -> None:
    # Without this, a thread count unlike the last one in this process ends the solve unsolved.
    highspy.Highs.resetGlobalScheduler(True)
    highs = highspy.Highs()
    _configure(highs, options, seconds)
    _load(highs, program)
    _subscribe(highs, monitor)
    if start is not None:
        _give_start(highs, start, monitor)
    highs.run()

    status, info = highs.getModelStatus(), highs.getInfo()
    if status == Status.kInfeasible:
        monitor.infeasible()
    elif status in (Status.kOptimal, Status.kTimeLimit):
        if info.primal_solution_status == highspy.kSolutionStatusFeasible:
            monitor.solution(np.array(highs.getSolution().col_value))
        if program.is_integer.any():
            monitor.bound(info.mip_dual_bound)
        elif status == Status.kOptimal:
            monitor.bound(info.objective_function_value)
    elif status in (Status.kUnbounded, Status.kUnboundedOrInfeasible):
        monitor.no_optimum()
    else:
        raise SolveError(f"HiGHS ended with '{highs.modelStatusToString(status)}'.")


def _configure(highs: Any, options: SolverOptions, seconds: float) -> None:
    settings = {
        "log_to_console": False,
        "time_limit": float(seconds),
        "mip_rel_gap": float(options.gap),
        "mip_abs_gap": 0.0,
        "threads": options.threads,
        "presolve": "choose" if options.presolve else "off",
        "mip_lp_solver": "ipm" if options.interior_point_root else "choose",
        "random_seed": options.seed,
    }
    if options.strict:
        settings["mip_feasibility_tolerance"] = STRICT_TOLERANCE
    if options.bound_first:
        settings |= {"mip_allow_restart": False, "mip_heuristic_effort": 0.0}
        settings |= {f"mip_heuristic_run_{name}": False for name in OWN_HEURISTICS}
    for name, value in settings.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise SolveError(f"HiGHS refused the option {name} = {value}.")


def _load(highs: Any, program: Program) -> None:
    status = highs.passModel(
        *(len(program.cost), len(program.row_lower), len(program.columns)),
        *(int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), program.offset),
        *(program.cost, program.lower, program.upper, program.row_lower, program.row_upper),
        *(program.row_starts.astype(np.int32), program.columns.astype(np.int32)),
        *(program.coefficients, program.is_integer.astype(np.int32)),
    )
    if status == highspy.HighsStatus.kError:
        raise SolveError("HiGHS refused the model; some of its numbers may be too large.")


def _subscribe(highs: Any, monitor: Monitor) -> None:
    def on_solution(event: Any) -> None:
        monitor.solution(np.array(event.data_out.mip_solution))

    def on_poll(event: Any) -> None:
        monitor.bound(event.data_out.mip_dual_bound)

    def on_request(event: Any) -> None:
        if (values := monitor.suggestion()) is not None:
            event.data_in.setSolution(values)

    highs.cbMipImprovingSolution.subscribe(on_solution)
    highs.cbMipInterrupt.subscribe(on_poll)
    highs.cbMipUserSolution.subscribe(on_request)


def _give_start(highs: Any, start: Floats, monitor: Monitor) -> None:
    def on_log(event: Any) -> None:
        if START_VERDICT in event.message:
            monitor.start_verdict(event.message.rstrip().endswith(": feasible"))

    highs.cbLogging.subscribe(on_log)
    status = highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    if status == highspy.HighsStatus.kError:
        monitor.start_verdict(False)

"""A solve in a worker process that reports to a `Monitor` in its parent."""

from lotsched.core.arrays import Floats
from lotsched.core.clock import Clock
from lotsched.core.worker_link import Link
from lotsched.solvers.driver import solve_program
from lotsched.solvers.program import Monitor, Program, SolverOptions


def solve_for_parent(
    link: Link, program: Program, options: SolverOptions, clock: Clock, start: Floats | None
) -> None:
    solve_program(program, options, clock, start, Relay(link))


class Relay(Monitor):
    def __init__(self, link: Link) -> None:
        self._link = link

    def solution(self, values: Floats) -> None:
        self._link.call("solution", values)

    def bound(self, value: float) -> None:
        self._link.call("bound", value)

    def infeasible(self) -> None:
        self._link.call("infeasible")

    def start_verdict(self, accepted: bool) -> None:
        self._link.call("start_verdict", accepted)

    def note(self, text: str) -> None:
        self._link.call("note", text)

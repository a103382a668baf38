"""A model's size and a solver's work, for the result's statistics."""

import math

from lotsched.core.clock import Clock
from lotsched.solvers.program import Monitor, Program

INTERVAL = 0.1  # seconds between two reports, since a solver may be ended at any moment


def size_of(program: Program) -> dict[str, float]:
    return {
        "variables": len(program.cost),
        "integers": int(program.is_integer.sum()),
        "constraints": len(program.row_lower),
        "nonzeros": len(program.coefficients),
    }


class Work:
    """The root bound is the last one before the solver branched."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor, self._clock, self._due = monitor, Clock(0), 0.0
        self._figures: dict[str, float] = {}
        self._earlier_nodes: float = 0
        self._is_at_root = False

    def begin_again(self) -> None:
        self._earlier_nodes = self._figures.get("nodes", 0)

    def searched(self, nodes: int, is_at_root: bool) -> None:
        self._figures["nodes"] = self._earlier_nodes + nodes
        self._is_at_root = is_at_root and not self._earlier_nodes
        if self._clock.elapsed() >= self._due:
            self.report()

    def bound(self, value: float) -> None:
        if self._is_at_root:
            self.root_bound(value)

    def root_bound(self, value: float) -> None:
        if math.isfinite(value) and value > self._figures.get("root_bound", -math.inf):
            self._figures["root_bound"] = value
            self.report()

    def report(self) -> None:
        seconds = self._clock.elapsed()
        self._due = seconds + INTERVAL
        self._monitor.figures(self._figures | {"solver_seconds": seconds})

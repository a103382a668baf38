"""Side solves that look for the least change which gives an infeasible instance a plan."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any

from lotsched.core.clock import Clock
from lotsched.core.errors import LotschedError
from lotsched.core.lazy import Lazy
from lotsched.problems.result import Change
from lotsched.problems.verdict import Verdict
from lotsched.solving.ledger import Ledger
from lotsched.solving.mip import start_solver
from lotsched.solving.monitor import LedgerMonitor
from lotsched.solving.run import Run

MOST_SECONDS = 10.0
LARGEST_MODEL = 300_000  # variables and constraints; a larger one gives nothing in that time


@dataclass(frozen=True)
class Remedy:
    """It is only offered with a plan in hand that passes the check after `changes`."""

    words: str
    changes: list[Change]


@contextmanager
def side_run(
    run: Run, instance: Any, check: Callable[[Any], Verdict], seconds: float
) -> Iterator[Run]:
    """A run of its own, whose plans and bounds are no claims on the instance. It may just fail."""
    clock = Clock(max(0.0, min(seconds, run.seconds_left())))
    options = replace(
        run.options.for_a_side_solve(), gap=1e-5, bound_first=False, interior_point_root=False
    )
    side = Run(
        instance, run.plan_kind, options, clock, Ledger(check, clock), run.interrupt, run.rng
    )
    with closing(side), suppress(LotschedError):
        yield side
    run.used_solver |= side.used_solver


def solve_elastic(side: Run, formulation: str, size: float, **parameters: Any) -> None:
    if size <= LARGEST_MODEL and not side.must_stop():
        monitor = LedgerMonitor(side.ledger)
        models, threads = [Lazy[Any](formulation)], side.options.threads
        side.wait_for(start_solver(side, models, parameters, threads, monitor, side.clock))


def priced(verdict: Verdict, price: float, rule: str) -> Verdict:
    """The verdict when `rule` may be broken, and that alone is the cost."""
    return Verdict(price, {}, tuple(each for each in verdict.violations if each.rule != rule))

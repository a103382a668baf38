"""The Lagrangian bound as a part of a run: briefly in its own process, or at length beside it."""

from collections.abc import Callable, Iterator

import numpy as np

from lotsched.bounds.plant.prices import Relaxation, is_priceable
from lotsched.core.clock import Clock
from lotsched.core.lazy import Lazy
from lotsched.core.worker import Worker
from lotsched.core.worker_link import Link
from lotsched.heuristics.plant.search import smallest
from lotsched.problems.plant.easements import paying_only_for_overload
from lotsched.problems.plant.factory import Factory
from lotsched.problems.verdict import tolerance
from lotsched.solving.run import Run

BRIEF_ROUNDS, MOST_ROUNDS = 1_000, 30_000
KERNELS = Lazy[Callable[[], None]](f"{__name__}:exercise")


def offer_price_bounds(run: Run) -> None:
    factory, clock = run.instance.factory, Clock(run.seconds_left())
    if not run.should_stop():
        for bound in rising_bounds(factory, BRIEF_ROUNDS, clock, run.should_stop):
            _Receiver(run).bound(bound)


def try_to_rule_out_plans(run: Run) -> None:
    """There is none if some overload is needed even where nothing else costs anything."""
    factory = paying_only_for_overload(run.instance).factory
    forgiven = 10 * tolerance(factory.lines.capacity).sum()
    bounds = rising_bounds(factory, BRIEF_ROUNDS, Clock(run.seconds_left()), run.should_stop)
    if any(bound > forgiven for bound in bounds):
        run.ledger.prove_infeasible()


def start_pricing(run: Run) -> Worker:
    clock = Clock(0.95 * run.seconds_left())
    task = Lazy[Callable[..., None]](f"{__name__}:_send_bounds")
    return run.start_worker(task, _Receiver(run), run.instance.factory, clock)


def rising_bounds(
    factory: Factory, rounds: int, clock: Clock, must_stop: Callable[[], bool] = lambda: False
) -> Iterator[float]:
    """The steps shrink so as to end with the rounds or the time, whichever runs out first."""

    def progress(done: int) -> float:
        return 1.0 if must_stop() else max(done / rounds, clock.elapsed() / max(clock.limit, 1e-3))

    best = -np.inf
    for bound in Relaxation(factory).climb(progress) if is_priceable(factory) else ():
        if bound > best:
            yield (best := bound)


class _Receiver:
    def __init__(self, run: Run) -> None:
        self._ledger = run.ledger

    def bound(self, value: float) -> None:
        """It is infinite if an item has no plan even with the lines to itself."""
        if value < np.inf:
            self._ledger.offer_bound(value, "Lagrangian relaxation")
        elif self._ledger.plan is None:
            self._ledger.prove_infeasible()


def _send_bounds(link: Link, factory: Factory, clock: Clock) -> None:
    for bound in rising_bounds(factory, MOST_ROUNDS, clock):
        link.call("bound", bound)


def exercise() -> None:
    next(Relaxation(smallest().factory).climb(lambda _: 0))

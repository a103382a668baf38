"""The Lagrangian bound as a part of a run."""

from collections.abc import Iterator
from contextlib import contextmanager

from lotsched.bounds.plant.prices import Relaxation, is_priceable
from lotsched.core.clock import Clock
from lotsched.heuristics.plant.search import smallest
from lotsched.solving.run import Run

ROUNDS, SHARE = 1000, 0.04


def offer_price_bounds(run: Run) -> None:
    if is_priceable(run.instance.factory):
        clock = Clock(max(1e-3, SHARE * run.seconds_left()))
        for bound in Relaxation(run.instance.factory).climb(lambda done: max(done / ROUNDS, clock.elapsed() / clock.limit)):
            run.ledger.offer_bound(bound)
            if run.should_stop():
                return


@contextmanager
def pricing_beside(run: Run) -> Iterator[None]:
    offer_price_bounds(run)
    yield


def exercise() -> None:
    next(Relaxation(smallest().factory).climb(lambda _: 0))

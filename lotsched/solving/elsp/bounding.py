"""The bounds that need no solver, within a part of the run's time."""

from lotsched.bounds.elsp.classic import best_bound
from lotsched.solving.run import Run

BOUND_SHARE = 0.3  # of the time, at most


def offer_best_bound(run: Run) -> None:
    with run.share_of_time(BOUND_SHARE):
        run.ledger.offer_bound(best_bound(run.instance, run.must_stop), "the products' own cycles")

"""The hunt runs in a worker, since a user's code may print, crash or never end."""

import logging
from collections.abc import Sequence
from dataclasses import replace

from lotsched.core.clock import Clock
from lotsched.core.errors import SolveError
from lotsched.core.interrupts import catch_interrupts
from lotsched.core.lazy import Lazy
from lotsched.core.worker import Worker
from lotsched.core.worker_link import Link, forward_log
from lotsched.problems.base import Instance
from lotsched.solving.own_heuristic import patience
from lotsched.solving.run import COMPILE_SECONDS, POLL_SECONDS
from lotsched.solving.verifying.hunt import Hunt, Verification
from lotsched.solving.verifying.trial import RAISES, Trial

STARTING_SECONDS = 60


def watched_hunt(
    trial: Trial, given: Sequence[Instance], seed: int, seconds: float
) -> Verification:
    """Ctrl-C gives the verdict so far."""
    watch = _Watch(seconds)
    with catch_interrupts() as interrupt:
        worker = Worker(Lazy(f"{__name__}:_task"), (trial, given, seed, seconds), watch)
        try:
            while not (worker.finished or interrupt.requested or watch.deadline.left() < 0):
                worker.poll(POLL_SECONDS)
            has_ended = worker.finished
        finally:
            worker.close()
    if watch.verdict is None or worker.failure:
        raise worker.failure or SolveError("verify was ended before it had begun.")
    if has_ended or watch.verdict.instance is not None:
        return watch.verdict
    taken = watch.on_this_one.elapsed()
    if not (given or interrupt.requested) and taken > seconds / 2:
        reason = f"{RAISES}: it had not ended on this tiny instance after {taken:.0f} s"
        return replace(watch.verdict, passed=False, reason=reason, instance=watch.instance)
    stopped = "Ctrl-C ended it." if interrupt.requested else "The time ran out on an instance."
    return replace(watch.verdict, notes=(*watch.verdict.notes, stopped))


class _Watch:
    def __init__(self, seconds: float) -> None:
        self.verdict: Verification | None = None
        self.instance: Instance | None = None
        self.deadline, self.on_this_one = Clock(STARTING_SECONDS), Clock(0)
        self._seconds = seconds

    def so_far(self, verdict: Verification, next_instance: Instance | None) -> None:
        self.verdict, self.instance, self.on_this_one = verdict, next_instance, Clock(0)
        self.deadline = Clock(
            max(0.0, self._seconds - verdict.seconds) + 2 * patience(self._seconds)
        )

    def logged(self, message: str) -> None:
        """Only that the search loops are being compiled."""
        logging.getLogger("lotsched").info(message)
        self.deadline = Clock(COMPILE_SECONDS)


def _task(link: Link, trial: Trial, given: Sequence[Instance], seed: int, seconds: float) -> None:
    forward_log(link)
    Hunt(trial, Clock(seconds), lambda *news: link.call("so_far", *news)).among(given, seed)

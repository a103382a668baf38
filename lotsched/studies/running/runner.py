"""A process that does one run after another, and is replaced when a run crashes or hangs it."""

import logging
import math
import tempfile
import threading
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from lotsched.core.clock import Clock
from lotsched.core.lazy import Lazy
from lotsched.core.worker import Worker
from lotsched.data.documents import FORMAT_VERSION
from lotsched.solving.lp_bound import LEAST_SECONDS
from lotsched.solving.own_heuristic import patience, too_late
from lotsched.studies.running.environment import hardware, solver_version, versions
from lotsched.studies.running.order import Order

logger = logging.getLogger("lotsched")

POLL_SECONDS = 0.05
COMPILING_SECONDS = 600  # our own methods keep their time, but may have to compile first
SOLVER_SECONDS = 3  # for a model to wind up after a user's start
THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "NUMBA")


class StoppedError(Exception):
    pass


class Runner:
    def __init__(self, stop: threading.Event | None = None) -> None:
        self._stop = stop or threading.Event()
        self._worker: Worker | None = None
        self._threads: int | None = None

    def run(self, order: Order) -> dict[str, Any]:
        """The document to store: a result with its circumstances, or the reason for a failure.

        A log that was asked for is in it as text, since a cluster shares no disk.
        """
        if not order.keeps_log:
            return self._run(order)
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            (path := Path(folder, "solver.log")).touch()
            arguments = order.arguments.model_copy(update={"log": path})
            document = self._run(replace(order, arguments=arguments))
            return document | {"log": path.read_text(encoding="utf-8", errors="replace")}

    def _run(self, order: Order) -> dict[str, Any]:
        attempt = self._attempt = _Attempt(order)
        worker = self._worker_for(order)
        worker.send(order)
        while not attempt.has_ended:
            if self._stop.is_set():
                raise StoppedError
            worker.poll(POLL_SECONDS)
            if not attempt.has_ended and (worker.finished or attempt.clock.left() < 0):
                attempt.ended(None, str(worker.failure) if worker.finished else attempt.lateness())
                self.close()
        header = {"problem": order.problem, "version": FORMAT_VERSION}
        circumstances = {
            "failure": attempt.failure,
            "seconds": attempt.seconds,
            "time_limit": order.arguments.time_limit,
            "gap": order.arguments.gap,
            "threads": order.arguments.threads,
            "finished": datetime.now(UTC).isoformat(timespec="seconds"),
            "versions": versions(),
            "hardware": hardware(),
            "solver_version": solver_version(order.arguments.solver),
        }
        return header | {"run": circumstances} | (attempt.result or {})

    def close(self) -> None:
        if self._worker is not None:
            self._worker.close()
            self._worker = None

    def began(self) -> None:
        self._attempt.began()

    def ended(self, result: dict[str, Any] | None, failure: str | None) -> None:
        self._attempt.ended(result, failure)

    def checking(self, has_begun: bool) -> None:
        """A user's heuristic has ended, and the plans that it yielded take as long as they do."""
        if has_begun:
            self._attempt.clock = Clock(math.inf)
        else:
            self._attempt.began()

    def logged(self, message: str) -> None:
        logger.info(message)

    def _worker_for(self, order: Order) -> Worker:
        if self._worker is not None:
            self._worker.poll()
            if self._worker.finished or self._threads != order.arguments.threads:
                self.close()
        if self._worker is None:
            self._threads = order.arguments.threads
            environment = {
                f"{name}_NUM_THREADS": str(order.arguments.threads) for name in THREAD_VARIABLES
            }
            task = Lazy[Any]("lotsched.studies.running.order:serve_orders")
            self._worker = Worker(task, (), self, environment)
        return self._worker


class _Attempt:
    def __init__(self, order: Order) -> None:
        self.has_ended, self.seconds = False, 0.0
        self.result: dict[str, Any] | None = None
        self.failure: str | None = None
        self.clock = Clock(COMPILING_SECONDS)
        self._order = order

    def began(self) -> None:
        limit = self._order.arguments.time_limit
        extra: float = (
            SOLVER_SECONDS * self._order.has_start if self._order.unwatched else COMPILING_SECONDS
        )
        extra += (limit + LEAST_SECONDS) * self._order.arguments.lp_bound
        self.clock = Clock(limit + patience(limit) + extra)

    def ended(self, result: dict[str, Any] | None, failure: str | None) -> None:
        self.has_ended, self.seconds = True, self.clock.elapsed()
        self.result, self.failure = result, failure

    def lateness(self) -> str:
        return too_late(self._order.unwatched or "The run", self._order.arguments.time_limit)

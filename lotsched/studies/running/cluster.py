"""Runs on a Dask cluster. Instances and results travel as messages, never through a disk."""

import itertools
import logging
import os
import pickle
import threading
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from lotsched.core.clock import Clock
from lotsched.core.errors import InputError, LotschedError, SolveError
from lotsched.studies.design import Task
from lotsched.studies.running.local import Finished
from lotsched.studies.running.order import Orders
from lotsched.studies.running.runner import COMPILING_SECONDS, POLL_SECONDS, Runner
from lotsched.studies.running.vetting import ANSWER_SECONDS, Facts, Needs, refuse_workers, surveyor

logger = logging.getLogger("lotsched")

CONNECT_SECONDS, LOOK_SECONDS = 10, 1
WORKER_SECONDS, WAIT_VARIABLE = 90, "LOTSCHED_WORKER_WAIT"  # how long a cluster may be empty
QUEUED_PER_THREAD, FEWEST_QUEUED = 2, 8
_this_thread = threading.local()


def connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "scheduler: Dask is not installed: run 'pip install \"dask[distributed]\"', "
            "or install lotsched with its extra 'cluster'."
        ) from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"scheduler: no Dask scheduler answers at {address}: {error}") from None


@contextmanager
def _as_cluster_failures() -> Iterator[None]:
    try:
        yield
    except LotschedError:
        raise
    except Exception as error:
        raise SolveError(
            f"The cluster failed with {type(error).__name__}: {error}\n"
            "The finished runs are stored, and the same command goes on."
        ) from None


def require_fit(client: Any, needs: Needs) -> None:
    with _as_cluster_failures():
        needs.require_of(client)


def run_on_cluster(client: Any, needs: Needs, tasks: Sequence[Task], finished: Finished) -> None:
    """The scheduler hands the runs of a worker that dies to the others."""
    waiting, running, errand = iter(tasks), dict[Any, Task](), _errand(needs)
    orders = Orders(with_code=True)
    watch = _Watch(client, needs, max((task.time_limit for task in tasks), default=0))
    try:
        with _as_cluster_failures():
            while True:
                # Only a few are handed over at a time, because each carries its instance.
                room = max(FEWEST_QUEUED, QUEUED_PER_THREAD * watch.threads) - len(running)
                for task in itertools.islice(waiting, max(0, room)):
                    running[client.submit(errand, pickle.dumps(orders.of(task)), pure=False)] = task
                if not running:
                    return
                for future in watch.wait_for_some(running):
                    facts, document = future.result(ANSWER_SECONDS)
                    refuse_workers({"that joined later": needs.complaint(facts)})
                    finished(running.pop(future), document)
                    future.release()
    finally:
        with suppress(Exception):
            client.cancel(list(running))


class _Watch:
    """Waits for runs, but not for a cluster that is empty or stuck."""

    def __init__(self, client: Any, needs: Needs, time_limit: float) -> None:
        self._client, self._needs = client, needs
        self._longest_run = 2 * (time_limit + COMPILING_SECONDS) + ANSWER_SECONDS
        self._workers: dict[str, int] = {}
        self._since_worker, self._since_look = Clock(_seconds_for_a_worker()), Clock(0)

    @property
    def threads(self) -> int:
        return sum(self._workers.values())

    def wait_for_some(self, futures: Collection[Any]) -> list[Any]:
        clock = Clock(self._longest_run + self._since_worker.limit)
        while not (done := [future for future in futures if future.done()]):
            if self._since_look.left() <= 0:
                self._look()
            if clock.left() < 0:
                raise TimeoutError(f"no run has ended for {clock.limit:,.0f} s")
            time.sleep(POLL_SECONDS)
        return done

    def _look(self) -> None:
        known, self._since_look = set(self._workers), Clock(LOOK_SECONDS)
        self._workers = self._client.nthreads(callback_timeout=ANSWER_SECONDS)
        limit = self._since_worker.limit
        if set(self._workers) - known:
            with suppress(OSError):  # one has left again
                self._needs.require_of(self._client)
        if self._workers:
            self._since_worker = Clock(limit)
        elif self._since_worker.left() < 0:
            raise TimeoutError(f"it had no worker for {limit:g} s; {WAIT_VARIABLE} sets that limit")
        else:
            logger.info(f"Waiting up to {limit:g} s for a worker to join the scheduler.")


def _seconds_for_a_worker() -> float:
    given = os.environ.get(WAIT_VARIABLE) or str(WORKER_SECONDS)
    if not given.replace(".", "", 1).isdecimal():
        raise InputError(f"{WAIT_VARIABLE}: must be a number of seconds, not {given!r}")
    return float(given)


def _errand(needs: Needs) -> Callable[[bytes], tuple[Facts, Any]]:
    """A worker may get a run before it is vetted, so it looks at itself first."""
    survey, packages, source = surveyor(), needs.packages, needs.source
    home = __name__

    def errand(order: bytes) -> tuple[dict[str, Any], object]:
        import importlib

        facts = survey(packages)
        if facts["missing"] or facts["source"] != source:
            return facts, None
        return facts, importlib.import_module(home).run_on_worker(order)

    return errand


def run_on_worker(order: bytes) -> dict[str, Any]:
    """In a process of its own, so that a crash or a hang costs one run and not the worker."""
    if not hasattr(_this_thread, "runner"):
        _this_thread.runner = Runner()
    runner: Runner = _this_thread.runner
    return runner.run(pickle.loads(order))

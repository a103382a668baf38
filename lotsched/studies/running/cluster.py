"""Runs on a Dask cluster. Instances and results travel as messages, never through a disk."""

import itertools
import logging
import threading
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from lotsched import __version__
from lotsched.core.errors import InputError, SolveError
from lotsched.studies.design import Task
from lotsched.studies.running.local import Finished
from lotsched.studies.running.order import Order
from lotsched.studies.running.runner import Runner

logger = logging.getLogger("lotsched")

CONNECT_SECONDS = 10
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


def run_on_cluster(client: Any, tasks: Sequence[Task], finished: Finished) -> None:
    """The scheduler hands the runs of a worker that dies to the others."""
    from distributed import as_completed

    if tasks and not client.nthreads():
        logger.info("Waiting for a worker to join the scheduler.")
    waiting, running, done = iter(tasks), dict[Any, Task](), as_completed(loop=client.loop)

    def top_up() -> None:
        # Only a few are handed over at a time, because each carries its instance.
        room = max(FEWEST_QUEUED, QUEUED_PER_THREAD * sum(client.nthreads().values()))
        for task in itertools.islice(waiting, max(0, room - len(running))):
            future = client.submit(run_on_worker, Order.of(task), __version__, pure=False)
            running[future] = task
            done.add(future)

    try:
        top_up()
        for future in done:
            finished(running.pop(future), future.result())
            future.release()
            top_up()
    except InputError:
        raise
    except Exception as error:
        raise SolveError(
            f"The cluster failed with {type(error).__name__}: {error}\n"
            "Every worker needs this version of lotsched. The finished runs are stored."
        ) from None
    finally:
        with suppress(Exception):
            client.cancel(list(running))


def run_on_worker(order: Order, version: str) -> dict[str, Any]:
    """In a process of its own, so that a crash or a hang costs one run and not the worker."""
    if version != __version__:
        raise SolveError(f"a worker has lotsched {__version__}, and this is {version}")
    if not hasattr(_this_thread, "runner"):
        _this_thread.runner = Runner()
    runner: Runner = _this_thread.runner
    return runner.run(order)

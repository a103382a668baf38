"""A task in a thread, for kernels that release the interpreter's lock and share large tables."""

import queue
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from lotsched.core.errors import LotschedError, SolveError
from lotsched.core.turns import Turns


class Background:
    """Runs `task(self)`, which must ask `should_stop` ten times a second.

    While the poller is inside `with turns`, the two share one core.
    """

    def __init__(self, task: Callable[["Background"], None]) -> None:
        self.finished, self.turns = False, Turns()
        self.failure: LotschedError | None = None
        self._calls: queue.SimpleQueue[Callable[[], object]] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._work, args=(task,), daemon=True)
        self._thread.start()

    def should_stop(self) -> bool:
        self.turns.pass_on()
        return self.finished

    def call(self, function: Callable[..., object], *arguments: object) -> None:
        """Have it called inside `poll`, on the poller's thread, so that it needs no lock."""
        self._calls.put(partial(function, *arguments))

    def poll(self, wait: float = 0.0) -> None:
        self.turns.pass_on()
        with suppress(queue.Empty):
            while not self.finished:
                self._calls.get(timeout=wait)()
                wait = 0.0

    def close(self) -> None:
        self.finished = True
        self._thread.join()

    def _work(self, task: Callable[["Background"], None]) -> None:
        try:
            with self.turns:
                task(self)
        except BaseException as error:
            self.call(self._end, error)
        else:
            self.call(self._end, None)

    def _end(self, error: BaseException | None) -> None:
        self.finished = True
        if isinstance(error, MemoryError):
            self.failure = SolveError("A part of the solve ran out of memory, and ended early.")
        elif error is not None:
            raise error

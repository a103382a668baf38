"""Stopping Python code that is not ours, in this process."""

import _thread
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

AGAIN_SECONDS = 0.05
SIGNAL = signal.SIGTERM if sys.platform == "win32" else signal.SIGALRM


class TimeIsUp(BaseException):
    """No `Exception`, which that code might catch."""


@contextmanager
def alarm_after(seconds: float, is_due: Callable[[], bool]) -> Iterator[None]:
    """Raise `TimeIsUp` in the block, once `is_due` too. Compiled code has to return first."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    is_over = threading.Event()

    def ring(*_: object) -> None:
        if not is_over.is_set() and is_due():
            raise TimeIsUp

    def wait_and_ring() -> None:
        pause = min(max(0.0, seconds), threading.TIMEOUT_MAX)
        while not is_over.wait(pause):
            pause = AGAIN_SECONDS
            if sys.platform == "win32":
                _thread.interrupt_main(SIGNAL)
            else:  # a true signal also ends a sleep
                signal.pthread_kill(threading.main_thread().ident or 0, SIGNAL)

    previous = signal.signal(SIGNAL, ring)
    (waiter := threading.Thread(target=wait_and_ring, daemon=True)).start()
    try:
        yield
    finally:
        is_over.set()
        waiter.join()
        signal.signal(SIGNAL, previous)

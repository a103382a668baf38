"""Two threads on one core, so that both get on from the start and no second core is taken."""

import threading
import time

from lotsched.core.clock import Clock

TURN_SECONDS = 0.1
HANDOVER_SECONDS = 0.0005  # locks are not fair: the one who waits needs a moment to take it


class Turns:
    """A thread works inside `with turns`, and calls `pass_on` often. Outside, that does nothing."""

    def __init__(self) -> None:
        self._core, self._turn = threading.Lock(), Clock(0)
        self._holder: int | None = None

    def __enter__(self) -> None:
        self._core.acquire()
        self._holder, self._turn = threading.get_ident(), Clock(TURN_SECONDS)

    def __exit__(self, *_: object) -> None:
        self._holder = None
        self._core.release()

    def pass_on(self) -> None:
        if self._holder == threading.get_ident() and self._turn.left() < 0:
            self.__exit__()
            try:
                time.sleep(HANDOVER_SECONDS)
            finally:
                self.__enter__()

"""The one way to keep time."""

import copy
import time
from collections.abc import Iterator
from contextlib import contextmanager


class Clock:
    """Wall-clock seconds against a limit. A copy in a worker process keeps the same time."""

    def __init__(self, limit: float) -> None:
        self.limit = limit
        self.paused_seconds = 0.0
        self._started = time.monotonic()
        self._paused_at: float | None = None

    def elapsed(self) -> float:
        return (self._paused_at or time.monotonic()) - self._started - self.paused_seconds

    def left(self) -> float:
        """Seconds until the limit; negative once it has passed."""
        return self.limit - self.elapsed()

    def ending_earlier(self, seconds: float) -> "Clock":
        earlier = copy.copy(self)
        earlier.limit -= seconds
        return earlier

    @contextmanager
    def paused(self) -> Iterator[None]:
        self._paused_at = began = time.monotonic()
        try:
            yield
        finally:
            self.paused_seconds += time.monotonic() - began
            self._paused_at = None

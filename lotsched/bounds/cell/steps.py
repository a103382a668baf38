"""Choosing the next limit, so that the time goes into questions that get their answer."""

import math

FIRST_STEP, LEAST_STEP = 0.002, 1e-5  # of the bound
INSTANT = 0.005  # seconds, below which an answer's time says nothing
GROWTH = 3  # each question should take so many times as long as the one before
MOST_SHARE = 0.4  # of the time that is left, as what a question should take
PATIENCE, PATIENCE_SHARE = 4, 0.7  # times that, and of the time that is left


class Steps:
    """The time for a "no" is taken to grow exponentially with the limit."""

    def __init__(self, bound: int) -> None:
        self._least = max(1, round(LEAST_STEP * bound))
        self._step, self._seconds = FIRST_STEP * bound, INSTANT  # of the last answer
        self._rate = 0.0  # of the logarithm of the seconds

    def next(self, room: int, seconds_left: float) -> tuple[int, float]:
        """A step of at most `room`, and the seconds after which to try a smaller one."""
        seconds = min(GROWTH * self._seconds, MOST_SHARE * seconds_left)
        wish = 2 * self._step
        if self._rate > 0:
            wish = min(wish, math.log(max(1.2, seconds / self._seconds)) / self._rate)
        step = min(room, max(self._least, round(wish)))
        if step <= self._least or seconds < self._seconds:
            return step, math.inf
        return step, min(PATIENCE * seconds, PATIENCE_SHARE * seconds_left)

    def answered(self, step: int, seconds: float) -> None:
        seconds = max(INSTANT, seconds)
        self._rate = max(math.log(seconds / self._seconds) / step, self._rate / 2)
        self._step, self._seconds = step, seconds

    def given_up(self, step: int, seconds: float) -> None:
        self._rate = max(self._rate, math.log(max(1.0, seconds / self._seconds)) / step)
        self._step, self._seconds = step / 4, max(self._seconds, seconds / GROWTH**2)

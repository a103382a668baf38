"""Choosing the next limit, so that the time goes into questions that get their answer."""

import math
from collections import deque
from statistics import linear_regression

FIRST_STEP, LEAST_STEP = 0.002, 1e-5  # of the bound
INSTANT = 0.05  # seconds, below which an answer's time says nothing
GROWTH = 3  # each question should take so many times as long as the one before
MOST_SHARE = 0.5  # of the time that is left, as what a question should take
PATIENCE, PATIENCE_SHARE = 4, 0.7  # times that, and of the time that is left
REMEMBERED = 4  # answers


class Steps:
    """The time for a "no" is taken to grow exponentially with the bound that it proves."""

    def __init__(self, bound: int) -> None:
        self._least = max(1, round(LEAST_STEP * bound))
        self._longest, self._seconds = FIRST_STEP * bound, INSTANT
        self._answers = deque([(bound, math.log(INSTANT))], maxlen=REMEMBERED)

    def next(self, room: int, seconds_left: float) -> tuple[int, float]:
        """A step of at most `room`, and the seconds after which to try a smaller one."""
        seconds, wish = min(GROWTH * self._seconds, MOST_SHARE * seconds_left), self._longest
        if (
            len(self._answers) > 1
            and (rate := linear_regression(*zip(*self._answers, strict=True)).slope) > 0
        ):
            wish = min(wish, math.log(max(1.2, seconds / self._seconds)) / rate)
        step = min(room, max(self._least, round(wish)))
        if step <= self._least or seconds < self._seconds:
            return step, math.inf
        return step, min(PATIENCE * seconds, PATIENCE_SHARE * seconds_left)

    def answered(self, step: int, seconds: float) -> None:
        bound = self._answers[-1][0] + step
        if seconds <= INSTANT:
            self._answers.clear()
        self._answers.append((bound, math.log(max(INSTANT, seconds))))
        self._longest, self._seconds = 2 * step, max(INSTANT, seconds, self._seconds / 2)

    def given_up(self, step: int, seconds: float) -> None:
        self._longest, self._seconds = step / 3, max(self._seconds, seconds / PATIENCE / 2)

"""Running a heuristic that the user wrote, and trusting nothing about it."""

import pickle
from collections.abc import Callable, Iterator, Mapping
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from lotsched.core.alarm import TimeIsUp, alarm_after
from lotsched.core.blame import blaming
from lotsched.core.clock import Clock
from lotsched.core.errors import SolveError
from lotsched.core.lazy import Lazy
from lotsched.core.shipping import packed
from lotsched.core.worker_link import Link
from lotsched.problems.base import Instance
from lotsched.problems.fields import Record
from lotsched.solving.own_answers import Answer, Answers, stamped
from lotsched.solving.run import Run

LATE_SECONDS, LATE_SHARE = 1.5, 0.05  # how long after the time limit an answer is still taken
MOST_BYTES = 500_000_000  # of plans that wait for their check


def patience(time_limit: float) -> float:
    return LATE_SECONDS + LATE_SHARE * time_limit


def too_late(name: str, time_limit: float) -> str:
    return f"{name} had not returned {patience(time_limit):.1f} s after the time limit."


def run_own(name: str, function: object, run: Run, parameters: Record) -> None:
    clock = run.clock.ending_earlier(run.clock.left() - run.seconds_left())
    own_copy = pickle.loads(packed(run.instance, name)) if run.watcher else run.instance
    code = packed(function, name)
    call = _Call(name, code, own_copy, run.rng, clock, dict(parameters))
    answers = Answers(name, run)
    (_run_here if run.watcher else _run_in_worker)(call, run, answers)
    if not run.interrupt.requested:
        answers.conclude()


@dataclass(frozen=True)
class _Call:
    name: str
    code: bytes
    instance: Instance
    rng: np.random.Generator
    clock: Clock  # the run's own, with the limit that is the function's
    parameters: Mapping[str, Any]

    def make(self, take: Callable[[Answer], None], *, with_alarm: bool = False) -> None:
        began, function = self.clock.elapsed(), pickle.loads(self.code)
        with blaming(self.name):
            answer = function(
                self.instance, self.rng, max(0.0, self.clock.left()), **self.parameters
            )
            if isinstance(answer, Iterator):
                with suppress(TimeIsUp):
                    self._drain(answer, take, began, with_alarm)
            elif answer is not None:
                take(stamped(answer, began, self.clock.elapsed()))

    def _drain(
        self,
        plans: Iterator[object],
        take: Callable[[Answer], None],
        began: float,
        with_alarm: bool,
    ) -> None:
        """One that yields only improvements may never yield again, and has to be stopped."""
        size = 0

        def is_due() -> bool:
            return size > 0

        with alarm_after(self.clock.left(), is_due) if with_alarm else nullcontext():
            for plan in _with_returned(plans):
                seconds = self.clock.elapsed()
                if plan is not None and not (size and seconds > self.clock.limit):
                    take(answer := stamped(plan, began, seconds, is_yielded=True))
                    size += len(answer.packed)
                if size > MOST_BYTES:
                    raise MemoryError("it yields too many plans; yield only improvements")
                if seconds > self.clock.limit:
                    return


def _with_returned(plans: Any) -> Iterator[object]:
    yield (yield from plans)


def _run_here(call: _Call, run: Run, answers: Answers) -> None:
    """On one core, the checks must wait until the function has had its time."""
    try:
        call.make(answers.arrived, with_alarm=True)
    except SolveError as error:
        answers.failure = error
    with run.off_the_clock() if answers.has_yielded else nullcontext():
        while answers.waiting:
            answers.check_next()


def _run_in_worker(call: _Call, run: Run, answers: Answers) -> None:
    worker, most = (
        run.start_worker(Lazy(f"{__name__}:_task"), answers, call),
        patience(run.clock.limit),
    )
    while not (worker.finished or run.interrupt.requested):
        if answers.has_yielded and call.clock.left() < 0:
            break
        if run.clock.left() < -most:
            answers.failure = SolveError(too_late(call.name, run.clock.limit))
            break
        worker.poll(0.0 if answers.waiting else 0.02)
        answers.check_next()
    worker.poll()
    worker.close()
    answers.failure, worker.failure = answers.failure or worker.failure, None
    while answers.waiting:
        if call.clock.left() < -most / 2 or run.interrupt.requested:
            answers.skip_to_the_last()
        answers.check_next()


def _task(link: Link, call: _Call) -> None:
    call.make(lambda answer: link.call("arrived", answer))

"""One solve in progress: its time, its workers, and when it should stop."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lotsched.core.background import Background
from lotsched.core.clock import Clock
from lotsched.core.errors import SolveError, UnboundedError
from lotsched.core.interrupts import Interrupt
from lotsched.core.lazy import Lazy
from lotsched.core.worker import Worker
from lotsched.core.worker_link import Link
from lotsched.problems.anchor import Anchor
from lotsched.problems.base import Plan
from lotsched.problems.result import ModelReport, relative_gap
from lotsched.solvers.program import SolverOptions
from lotsched.solving.ledger import Ledger

logger = logging.getLogger("lotsched")

POLL_SECONDS = 0.02
# A solver that stops on time needs a moment to hand in its last bound and plan.
GRACE_SECONDS = 0.7
# A search that is told to stop ends its step, and builds a last plan to be checked.
LAST_STEP_SECONDS, LAST_STEP_SHARE, CHECKS_FOR_LAST_PLAN = 0.15, 0.005, 4
REORDERING_SECONDS, REORDERING_SHARE = 0.3, 0.01
COMPILE_SECONDS = 300  # ten times what the slowest loops take
MOST_CLOSING_SHARE = 0.2  # of the time limit


@dataclass
class Run:
    """What every method works with. To a heuristic it is a `HeuristicRun`."""

    instance: Any
    plan_kind: type[Plan]
    options: SolverOptions
    clock: Clock
    ledger: Ledger
    interrupt: Interrupt
    rng: np.random.Generator
    start: Plan | None = None  # as the user gave it: it may fail the check
    anchor: Anchor | None = None
    used_solver: bool = False
    ends_with_reordering: bool = False
    # If someone else will end this process should it hang: told when the clock stops and goes on.
    watcher: Callable[[bool], None] | None = None
    checking_seconds: float = 0.0  # off the clock, like compiling
    changed_model: ModelReport | None = None
    # The task that bounds the last model's LP relaxation, and its first arguments.
    relaxation: tuple[Lazy[Any], tuple[Any, ...]] | None = None
    statistics: dict[str, Any] = field(default_factory=dict)
    # Workers that are sent every new best plan.
    followers: list[Worker] = field(default_factory=list)
    _workers: list[Worker | Background] = field(default_factory=list)
    _held_back_seconds: float = 0.0
    _has_compiled: bool = False

    @property
    def best_plan(self) -> Plan | None:
        return self.ledger.plan

    def offer_plan(self, plan: Plan) -> None:
        if self.ledger.offer_plan(plan):
            for worker in self.followers:
                if not worker.finished:
                    worker.send(plan)

    def seconds_left(self) -> float:
        return max(0.0, self.clock.left() - self._held_back_seconds - self.closing_seconds())

    def closing_seconds(self) -> float:
        """What it takes to end the run. It is kept back from the time limit."""
        step = min(LAST_STEP_SECONDS, LAST_STEP_SHARE * self.clock.limit)
        last_plan = CHECKS_FOR_LAST_PLAN * self.ledger.check_seconds
        if self.ends_with_reordering:
            step += min(REORDERING_SECONDS, REORDERING_SHARE * self.clock.limit)
        return min(step + last_plan, MOST_CLOSING_SHARE * self.clock.limit)

    def is_settled(self) -> bool:
        ledger = self.ledger
        gap = (
            relative_gap(ledger.objective + ledger.charge, ledger.bound)
            if ledger.charge and ledger.objective is not None
            else ledger.gap
        )
        return ledger.is_infeasible or (gap is not None and gap <= self.options.gap)

    def should_stop(self) -> bool:
        return self.must_stop() or self.is_settled()

    def must_stop(self) -> bool:
        """Takes in the workers' news on the way."""
        for worker in self._workers:
            self._poll(worker, 0.0)
        return self.interrupt.requested or self.seconds_left() <= 0

    @contextmanager
    def share_of_time(self, share: float) -> Iterator[None]:
        """Inside the block, the run seems to have only `share` of its remaining time."""
        before = self._held_back_seconds
        self._held_back_seconds += (1 - share) * self.seconds_left()
        try:
            yield
        finally:
            self._held_back_seconds = before

    @contextmanager
    def off_the_clock(self) -> Iterator[None]:
        assert self.watcher is not None
        before = self.clock.paused_seconds
        self.watcher(True)
        with self.clock.paused():
            yield
        self.watcher(False)
        self.checking_seconds += self.clock.paused_seconds - before

    def start_worker(
        self, task: Lazy[Callable[..., None]], receiver: object, *arguments: Any
    ) -> Worker:
        worker = Worker(task, arguments, receiver)
        self._workers.append(worker)
        return worker

    def start_background(self, task: Callable[[Background], None]) -> Background:
        self._workers.append(background := Background(task))
        return background

    def wait_for(
        self, worker: Worker | Background, until: Callable[[], bool] = lambda: False
    ) -> None:
        """Wait for the worker to finish, for `until`, the time limit or Ctrl-C; then end it."""
        while not (worker.finished or self.interrupt.requested or until()):
            is_past_share = self._held_back_seconds > 0 and self.seconds_left() <= 0
            if is_past_share or self.clock.left() < -GRACE_SECONDS:
                break
            self._poll(worker, POLL_SECONDS)
        worker.close()

    def reorder(self, reordered: Callable[[Any, Any, Callable[[], bool]], Plan]) -> None:
        """It counts its steps, so only a slow machine or Ctrl-C makes it stop for time."""

        last_plan = CHECKS_FOR_LAST_PLAN * self.ledger.check_seconds
        latest = GRACE_SECONDS + 2 * REORDERING_SECONDS - last_plan

        def must_stop() -> bool:
            return self.interrupt.requested or self.clock.left() < -latest

        self.close()
        if self.best_plan is not None and not must_stop():
            plan = reordered(self.instance, self.best_plan, must_stop)
            if plan is not self.best_plan:
                self.ledger.exchange_plan(plan)

    def load_kernels(self, exercise: Lazy[Callable[[], None]]) -> bool:
        from lotsched.core import compiled  # numba is slow to import, and most methods need none

        if compiled.runs_without_compiling(exercise.load()):
            return True
        if not self._has_compiled:
            logger.info("Compiling the search loops. This is done once, outside the time limit.")
        self._has_compiled = True
        with self.clock.paused():
            if compiled.has_cache():
                self._compile_in_worker(exercise)
            else:
                self.ledger.note(
                    "The compiled search loops could not be kept on disk; "
                    "set NUMBA_CACHE_DIR to a writable folder."
                )
            if self.interrupt.requested:
                return False
            exercise.load()()
        return True

    def _compile_in_worker(self, exercise: Lazy[Callable[[], None]]) -> None:
        """Ctrl-C cannot stop the compiler cleanly, and neither can a time limit."""
        patience = Clock(COMPILE_SECONDS)
        worker = self.start_worker(Lazy(f"{__name__}:_call"), None, exercise)
        self.wait_for(worker, until=lambda: patience.left() < 0)
        if patience.left() < 0:
            raise SolveError(
                f"Compiling the search loops did not end in {COMPILE_SECONDS} s. What was compiled "
                "is kept, so try again, or use the method mip, which needs none."
            )

    def close(self) -> None:
        for worker in self._workers:
            worker.close()

    def _poll(self, worker: Worker | Background, wait: float) -> None:
        worker.poll(wait)
        if worker.failure is not None:
            # What was checked and proven before the failure still stands.
            failure, worker.failure = worker.failure, None
            is_mishap = isinstance(failure, SolveError) and not isinstance(failure, UnboundedError)
            if self.best_plan is None or not is_mishap:
                raise failure
            self.ledger.note(str(failure))


def _call(link: Link, function: Lazy[Callable[[], None]]) -> None:
    function.load()()

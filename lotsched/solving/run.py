"""One solve in progress: its time, its workers, and when it should stop.

A run has no thread of its own. What its workers find is entered in the ledger whenever the method
asks `should_stop` or `must_stop`, or waits for a worker, so a method must do so often.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lotsched.core import overhead
from lotsched.core.background import Background
from lotsched.core.clock import Clock
from lotsched.core.errors import SolveError, UnboundedError
from lotsched.core.interrupts import Interrupt
from lotsched.core.standby import take_worker
from lotsched.core.worker import Worker
from lotsched.problems.anchor import Anchor
from lotsched.problems.base import Plan
from lotsched.problems.result import ModelReport, relative_gap
from lotsched.solvers.cut_pool import SeparationError
from lotsched.solvers.program import SolverOptions
from lotsched.solving.ledger import Ledger

logger = logging.getLogger("lotsched")

POLL_SECONDS = 0.02  # the longest wait for a worker between two looks at the clock
# A solver that stops on time needs a moment to hand in its last bound and plan.
GRACE_SECONDS = 0.7
# A search that is told to stop finishes its step. This much is kept back for that, or
# `LAST_STEP_SHARE` of the time limit if that is less.
LAST_STEP_SECONDS = 0.15
LAST_STEP_SHARE = 0.005
CHECKS_FOR_LAST_PLAN = 4  # Building and checking the last plan takes about so many checks.
# This much is kept back for the final reordering, or `REORDERING_SHARE` of the time limit if that
# is less.
REORDERING_SECONDS = 0.3
REORDERING_SHARE = 0.01
COMPILE_SECONDS = 300  # ten times what the slowest loops take
MOST_CLOSING_SHARE = 0.2  # of the time limit, for all that is kept back


@dataclass
class Run:
    """The state of one solve, which every method works with. Heuristics see a `HeuristicRun`."""

    instance: Any
    plan_kind: type[Plan]
    options: SolverOptions
    clock: Clock
    ledger: Ledger
    interrupt: Interrupt
    rng: np.random.Generator
    start: Plan | None = None  # as the user gave it: it may fail the check
    anchor: Anchor | None = None  # the old plan that a replanned one should stay near
    repair: Callable[["Run", Any], None] | None = None  # offers a plan near an infeasible one
    used_solver: bool = False
    takes_plans_only: bool = False  # see `for_plans_only`
    ends_with_reordering: bool = False
    # This is set if a supervisor will kill this process should it hang. It is called with True when
    # the clock pauses, and with False when it resumes.
    watcher: Callable[[bool], None] | None = None
    checking_seconds: float = 0.0  # spent off the clock on a user's plans and counts
    starting_seconds: float = 0.0  # that users' functions have waited for their processes
    changed_model: ModelReport | None = None
    # This is the task that solves the last model's LP relaxation, with its first arguments.
    relaxation: tuple[Callable[..., None], tuple[Any, ...]] | None = None
    statistics: dict[str, Any] = field(default_factory=dict)
    # These workers are sent every new incumbent.
    followers: list[Worker] = field(default_factory=list)
    _workers: list[Worker | Background] = field(default_factory=list)
    _held_back_seconds: float = 0.0
    _has_compiled: bool = False
    _appointment: tuple[float, Callable[[], None]] | None = None

    @property
    def best_plan(self) -> Plan | None:
        """The incumbent, which has passed the check, or None."""
        return self.ledger.plan

    def offer_plan(self, plan: Plan) -> None:
        """Offer a plan to the ledger, and send it to the followers if it is the new incumbent."""
        if self.ledger.offer_plan(plan):
            for worker in self.followers:
                if not worker.finished:
                    worker.send(plan)

    def seconds_left(self) -> float:
        """Return the time that the current phase may still use."""
        return max(0.0, self.clock.left() - self._held_back_seconds - self.closing_seconds())

    def closing_seconds(self) -> float:
        """Return the time that it takes to end the run, which is kept back from the limit."""
        step = min(LAST_STEP_SECONDS, LAST_STEP_SHARE * self.clock.limit)
        last_plan = CHECKS_FOR_LAST_PLAN * self.ledger.check_seconds
        if self.ends_with_reordering:
            step += min(REORDERING_SECONDS, REORDERING_SHARE * self.clock.limit)
        return min(step + last_plan, MOST_CLOSING_SHARE * self.clock.limit)

    def is_settled(self) -> bool:
        """Return whether infeasibility is proven, or the gap with any move cost is closed."""
        ledger = self.ledger
        gap = (
            relative_gap(ledger.objective + ledger.charge, ledger.bound)
            if ledger.charge and ledger.objective is not None
            else ledger.gap
        )
        return ledger.is_infeasible or (gap is not None and gap <= self.options.gap)

    def should_stop(self) -> bool:
        """Return whether the run must stop or is settled."""
        return self.must_stop() or self.is_settled()

    def must_stop(self) -> bool:
        """Poll the workers, and return whether the time is up or Ctrl-C was pressed."""
        for worker in self._workers:
            self._poll(worker, 0.0)
        if self._appointment and self.clock.elapsed() >= self._appointment[0]:
            action = self._appointment[1]
            self._appointment = None
            action()
        return self.interrupt.requested or self.seconds_left() <= 0

    def schedule(self, seconds: float, action: Callable[[], None]) -> None:
        """Have `must_stop` call the action once, when the clock has reached these seconds."""
        self._appointment = seconds, action

    @contextmanager
    def share_of_time(self, share: float) -> Iterator[None]:
        """Give the block only `share` of the remaining time."""
        before = self._held_back_seconds
        self._held_back_seconds += (1 - share) * self.seconds_left()
        try:
            yield
        finally:
            self._held_back_seconds = before

    @contextmanager
    def overrunning(self, factor: float) -> Iterator[None]:
        """Give the block `factor` times the current phase's time, as far as the run has it."""
        before = self._held_back_seconds
        self._held_back_seconds = max(0.0, before - (factor - 1) * self.seconds_left())
        try:
            yield
        finally:
            self._held_back_seconds = before

    @contextmanager
    def for_plans_only(self) -> Iterator[None]:
        """Leave out the bounds and counts of the users' functions that are run inside the block.

        A start's bound would be credited to the method, and could end it before it has begun.
        """
        before = self.takes_plans_only
        self.takes_plans_only = True
        try:
            yield
        finally:
            self.takes_plans_only = before

    def take_off_the_clock(self, seconds: float) -> None:
        """Set the clock back by seconds that have brought the method nothing, if there are any."""
        self.clock.paused_seconds += max(0.0, seconds)
        self.checking_seconds += max(0.0, seconds)

    @contextmanager
    def off_the_clock(self) -> Iterator[None]:
        """Pause the clock inside the block, and tell the supervisor so."""
        assert self.watcher is not None
        before = self.clock.paused_seconds
        self.watcher(True)
        with self.clock.paused():
            yield
        self.watcher(False)
        self.checking_seconds += self.clock.paused_seconds - before

    def start_worker(self, task: Callable[..., None], receiver: object, *arguments: Any) -> Worker:
        """Start `task(link, *arguments)` in a process whose reports are calls on `receiver`."""
        worker = take_worker(task, arguments, receiver) or Worker(task, arguments, receiver)
        self._workers.append(worker)
        return worker

    def start_background(self, task: Callable[[Background], None]) -> Background:
        """Start the task in a thread, which is polled and closed like a worker."""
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
        self._deal_with_failure(worker)

    def reorder(self, reordered: Callable[[Any, Any, Callable[[], bool]], Plan]) -> None:
        """End the workers, and replace the incumbent by its reordering if that costs no more.

        The reordering counts its steps, so only a slow machine or Ctrl-C makes it stop for time.
        """

        last_plan = CHECKS_FOR_LAST_PLAN * self.ledger.check_seconds
        latest = GRACE_SECONDS + 2 * REORDERING_SECONDS - last_plan

        def must_stop() -> bool:
            return self.interrupt.requested or self.clock.left() < -latest

        self.close()
        if self.best_plan is not None and not must_stop():
            plan = reordered(self.instance, self.best_plan, must_stop)
            if plan is not self.best_plan:
                self.ledger.exchange_plan(plan)

    def load_kernels(self, *kernels: Callable[..., Any]) -> bool:
        """Make the kernels ready, off the clock if they need compiling.

        Return False if Ctrl-C came first.
        """
        # numba is slow to import, and models need none.
        from lotsched.core import kernel_cache, kernel_loading

        if not (missing := kernel_loading.load_cached(kernels)):
            return True
        if not self._has_compiled:
            logger.info("Compiling the search loops. This is done once, outside the time limit.")
        self._has_compiled = True
        with self.clock.paused(), overhead.excused():
            if kernel_cache.writable_folder():
                kernel_loading.compile_into_cache(
                    missing, self.options.threads, lambda: self.interrupt.requested, COMPILE_SECONDS
                )
            else:
                self.ledger.note(
                    "The compiled search loops could not be kept on disk; "
                    "set NUMBA_CACHE_DIR to a writable folder."
                )
            for kernel in missing:
                if not self.interrupt.requested:
                    kernel_loading.load_or_compile(kernel)
        return not self.interrupt.requested

    def close(self) -> None:
        """End all workers, even if closing one of them raises its last error."""
        with ExitStack() as stack:
            for worker in self._workers:
                stack.callback(worker.close)

    def _poll(self, worker: Worker | Background, wait: float) -> None:
        worker.poll(wait)
        self._deal_with_failure(worker)

    def _deal_with_failure(self, worker: Worker | Background) -> None:
        """Raise a worker's error, or only note a solver's failure if there is a plan to return."""
        if worker.failure is not None:
            # What was checked and proven before the failure still stands.
            failure = worker.failure
            worker.failure = None
            is_recoverable = isinstance(failure, SolveError) and not isinstance(
                failure, SeparationError | UnboundedError
            )
            if self.best_plan is None or not is_recoverable:
                raise failure
            self.ledger.note(str(failure))

"""The bounds that need no solver, at work in the background of a run."""

from collections.abc import Callable
from contextlib import nullcontext

from lotsched.bounds.cell.proving import kernels_for, raise_bound
from lotsched.bounds.cell.race import Judge
from lotsched.bounds.cell.ticks import Ticks
from lotsched.core.background import Background
from lotsched.core.clock import Clock
from lotsched.problems.cell.plan import Orders, timed_plan
from lotsched.solving.run import Run


class Proof:
    def __init__(self, run: Run) -> None:
        self._run, self._ticks = run, Ticks.of(run.instance.floor)
        self._bound, self._cores = 0, 1
        self.is_exhausted = False  # no argument can add anything

    def load_kernels(self) -> bool:
        return all(map(self._run.load_kernels, kernels_for(self._ticks.floor)))

    def work(self, cores: int, search: Callable[[int], None] = lambda _: None) -> None:
        """For the time that is left. As long as the search runs, it has half of the cores."""
        run = self._run
        if self.is_exhausted or run.should_stop():
            search(cores)
            return
        clock, self._cores = Clock(run.seconds_left()), cores - cores // 2
        task = run.start_background(lambda task: self._prove(task, cores, clock))
        with task.turns if cores == 1 else nullcontext():
            search(max(1, cores // 2))
        self._cores = cores
        run.wait_for(task, until=run.should_stop)

    def _prove(self, task: Background, cores: int, clock: Clock) -> None:
        ledger, ticks = self._run.ledger, self._ticks

        def offer_bound(bound: int, argument: str) -> None:
            task.call(self._offer_bound, bound, argument)

        judge = Judge(
            best_makespan=lambda: ticks.at_least(ledger.objective or 0.0),
            offer_bound=offer_bound,
            offer_orders=lambda orders: task.call(self._offer_orders, orders),
            cores=lambda: self._cores,
            most_cores=cores,
            should_stop=task.should_stop,
        )
        self.is_exhausted = raise_bound(ticks.floor, self._bound, judge, clock)

    def _offer_bound(self, bound: int, argument: str) -> None:
        self._bound = bound
        self._run.ledger.offer_bound(bound * self._ticks.unit, argument)

    def _offer_orders(self, orders: Orders) -> None:
        self._run.offer_plan(timed_plan(self._run.instance, orders))

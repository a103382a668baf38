"""Our own heuristic: balance whichever stage is the bottleneck, then shorten the set."""

import sys
from collections.abc import Callable

import numpy as np

from lotsched.bounds.cyclic_hfs.estimates import dealt_out, simple_bound
from lotsched.core.lazy import Lazy
from lotsched.heuristics.cyclic_hfs.balancing import (
    MOST_JOBS_FOR_SUBSETS,
    anneal_round,
    best_by_subsets,
)
from lotsched.heuristics.cyclic_hfs.shortening import shortened
from lotsched.heuristics.interface import HeuristicRun
from lotsched.heuristics.offering import Offers
from lotsched.heuristics.parameters import SearchParameters
from lotsched.problems.cyclic_hfs.plan import layout_of, timed_plan
from lotsched.problems.cyclic_hfs.stage import Sequences, Stage

SHORTENING_SHARE = 0.2  # of the time, kept back for it
FIRST_ROUND = 2_000  # moves; a stage's rounds double from there
LONGEST_ROUND = 20_000_000  # moves times jobs
FRUITLESS_ROUNDS = 60
HOTTEST, COLDEST = 0.3, 0.003  # a round starts between these shares of a job's mean time
KERNELS = Lazy[Callable[[], None]](f"{__name__}:exercise")


def search(run: HeuristicRun, parameters: SearchParameters) -> None:
    balance = Balance(run)
    if prepare(run):
        with run.share_of_time(1 - SHORTENING_SHARE):
            balance.improve(parameters.iterations)
        shorten_set(run)


def prepare(run: HeuristicRun) -> bool:
    """Load the kernels. False if the run must stop; a closed gap still leaves the shortening."""
    return not run.must_stop() and run.load_kernels(KERNELS)


class Balance:
    """Each stage's best sequences so far, their longest load, and a lower bound on that."""

    def __init__(self, run: HeuristicRun) -> None:
        self._run = run
        self.shop: list[Stage] = run.instance.shop
        self.layout = list(map(dealt_out, self.shop))
        self.loads = np.array(list(map(Stage.longest_load, self.shop, self.layout)))
        if run.best_plan is not None:
            for s, sequences in enumerate(layout_of(run.instance, run.best_plan)):
                self._keep_if_better(s, sequences)
        self.bounds = np.array(list(map(simple_bound, self.shop, self.loads)))
        self._rounds = [0] * len(self.shop)
        self._offers = Offers(run, lambda: timed_plan(run.instance, self.layout))
        self._offers.now(self.loads.max())

    def improve(self, iterations: int | None, patience: int = FRUITLESS_ROUNDS) -> None:
        """Make `iterations` moves, or else go on until so many rounds in a row gain nothing."""
        rng, moves_left, fruitless = self._run.rng, iterations or sys.maxsize, 0
        while moves_left > 0 and (iterations or fruitless < patience):
            s = int(self.loads.argmax())
            stage, before = self.shop[s], self.loads[s]
            if before <= self.bounds.max() * (1 + 1e-12) or self._run.should_stop():
                break
            if len(stage.time) <= MOST_JOBS_FOR_SUBSETS or stage.machines == 1:
                self._solve_exactly(s)
                continue
            moves = FIRST_ROUND << min(self._rounds[s], 20)
            moves = min(moves, moves_left, LONGEST_ROUND // len(stage.time))
            heat = HOTTEST * (COLDEST / HOTTEST) ** rng.random()
            machine = anneal_round(stage, stage.machine_by_rank(self.layout[s]), moves, heat, rng)
            self._keep_if_better(s, stage.sequences(machine))
            self._rounds[s] += 1
            moves_left, fruitless = moves_left - moves, (fruitless + 1) * (self.loads[s] == before)
            self._offers.when_due(self.loads.max())
        self._offers.now(self.loads.max())

    def _solve_exactly(self, s: int) -> None:
        stage = self.shop[s]
        if stage.machines > 1:
            self._keep_if_better(s, stage.sequences(best_by_subsets(stage)))
        self.bounds[s] = self.loads[s]

    def _keep_if_better(self, s: int, sequences: Sequences) -> None:
        if (load := self.shop[s].longest_load(sequences)) < self.loads[s]:
            self.layout[s], self.loads[s] = sequences, load


def shorten_set(run: HeuristicRun) -> None:
    """This goes on though the gap is closed."""
    layout = layout_of(run.instance, run.best_plan)
    run.offer_plan(
        timed_plan(run.instance, shortened(run.instance.shop, layout, run.rng, run.must_stop))
    )


def exercise() -> None:
    """Call each kernel once, with the types of a real solve."""
    stage, rng = Stage(np.ones(2), np.ones(2), 2, False), np.random.default_rng(0)
    anneal_round(stage, best_by_subsets(stage), 1, 1.0, rng)
    calls = iter([False])
    shortened([stage], [[[0], [1]]], rng, lambda: next(calls, True))

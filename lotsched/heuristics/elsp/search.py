"""Our own heuristic: rounds of annealing over free sequences, from well-spaced frequencies."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lotsched.bounds.elsp.classic import price_of_setup_time
from lotsched.core.arrays import Ints
from lotsched.core.lazy import Lazy
from lotsched.heuristics.cooling import Regime, anneal_in_rounds
from lotsched.heuristics.elsp.annealing import LEAST_WEIGHT, anneal
from lotsched.heuristics.elsp.cycle import COST, CYCLE_TIME, Cycle, time_exactly
from lotsched.heuristics.elsp.paper import common_cycle
from lotsched.heuristics.interface import HeuristicRun
from lotsched.heuristics.parameters import SearchParameters
from lotsched.problems.elsp.instance import ElspInstance
from lotsched.problems.elsp.machine import Machine
from lotsched.problems.elsp.plan import ElspPlan, Timing, plan_of, timing_of
from lotsched.problems.elsp.timing import best_timing
from lotsched.problems.fields import Record

USUAL_LOTS, LOTS_PER_PRODUCT = 100, 6  # the larger of these is the most that a cycle gets
MOST_LOTS_TIMED_BEST = 400
LONGEST_STEP = 1_000_000  # moves times lots, between two looks at the clock
FROM_BEST_SHARE = 0.3  # of the rounds
REGIME = Regime(
    whole_plan_moves=(3, 30, 300, 300),
    window_moves=5000,
    hottest=0.05,
    coldest=0.001,
    moves_for_hottest=1000,
    most_extra_heat=5,
)
KERNELS = Lazy[Callable[[], None]](f"{__name__}:exercise")


def search(run: HeuristicRun, parameters: SearchParameters) -> None:
    if prepare(run) and len(run.instance.products) > 1:
        walker = SequenceWalker(run.instance, run.rng)
        regime = replace(
            REGIME,
            window_moves=min(REGIME.window_moves, 30 * walker.part_size**2),
            longest_step=max(1, LONGEST_STEP // (walker.part_size + 100)),
        )
        anneal_in_rounds(run, walker, regime, parameters.iterations)


def prepare(run: HeuristicRun) -> bool:
    """Offer a first plan and load the kernels. False if the run must stop."""
    common_cycle(run, Record())
    return not run.should_stop() and run.load_kernels(KERNELS)


class SequenceWalker:
    """The walk, as the shared cooling schedule sees it. Every sequence is a plan."""

    parts, usual_penalty = 1, 0.0

    def __init__(self, instance: ElspInstance, rng: np.random.Generator) -> None:
        self._instance, self._machine, self._rng = instance, instance.machine, rng
        count = len(instance.products)
        room = max(USUAL_LOTS, LOTS_PER_PRODUCT * count)
        self._room = min(room, instance.settings.max_lots or room)
        self._current, self._trial, self._best = (Cycle.empty(count, self._room) for _ in range(3))
        self._frequencies = promising_frequencies(self._machine, self._room)
        self.part_size = int(self._frequencies[len(self._frequencies) // 2].sum())
        self.cost_scale = self._machine.even_cost(self._frequencies[-1]) / self.part_size

    def restart(self, plan: ElspPlan, window: range) -> None:
        rng, is_first = self._rng, self.best_cost() == np.inf
        has_own_lots = len(self._instance.products) < len(plan.lots) <= self._room
        if has_own_lots and (is_first or rng.random() < FROM_BEST_SHARE):
            timing = timing_of(self._instance, plan)
            sequence, idle = timing.sequence, timing.idle_times(self._machine).clip(min=0)
            weights = np.maximum(idle / (idle.mean() or 1.0), LEAST_WEIGHT)
        else:
            # The best are last, and drawn most often.
            choice = 0 if is_first else int(len(self._frequencies) * rng.random() ** 3)
            sequence = spread_evenly(self._frequencies[-1 - choice], rng)
            weights = np.ones(len(sequence))
        current, count = self._current, len(sequence)
        current.sequence[:count], current.idle_weight[:count] = sequence, weights
        current.length[0], current.lots[:] = count, np.bincount(sequence)
        current.first_start[:] = np.unique(sequence, return_index=True)[1] / count

    def walk(self, moves: int, temperature: float, penalty: float) -> float:
        anneal(self._machine, self._current, self._trial, self._best, moves, temperature, self._rng)
        return 0.0

    def best_cost(self) -> float:
        return float(self._best.figures[COST])

    def best_plan(self) -> ElspPlan:
        best = Cycle._make(column.copy() for column in self._best)
        sequence = best.sequence[: best.length[0]]
        if len(sequence) <= MOST_LOTS_TIMED_BEST:
            return plan_of(self._instance, best_timing(self._machine, sequence))
        time_exactly(self._machine, best)
        timing = Timing(sequence, best.starts[: len(sequence)], float(best.figures[CYCLE_TIME]))
        return plan_of(self._instance, timing)


def promising_frequencies(machine: Machine, most_lots: int) -> list[Ints]:
    """Numbers of lots for ever longer cycles, each cheaper than the last if lots could be even."""
    own_cycles = machine.own_cycles(price_of_setup_time(machine))
    found = [machine.one_lot_each()]
    # A product whose setups are free would take every lot.
    own_cycles = own_cycles.clip(min=machine.even_cycle(found[0]) / most_lots * len(own_cycles) / 4)
    lots, lowest = found[0].copy(), machine.even_cost(found[0])
    for _ in range(most_lots - len(lots)):
        lots[(own_cycles * np.sqrt(lots * (lots + 1))).argmin()] += 1
        if (cost := machine.even_cost(lots)) < lowest:
            found.append(lots.copy())
            lowest = cost
    return found


def spread_evenly(lots: Ints, rng: np.random.Generator) -> Ints:
    products = np.repeat(np.arange(len(lots)), lots)
    number = np.arange(len(products)) - (lots.cumsum() - lots)[products]
    sequence: Ints = products[
        ((number + rng.random(len(lots))[products]) / lots[products]).argsort()
    ]
    return sequence


def exercise() -> None:
    """Call each kernel once, with the types of a real solve."""
    machine, cycle = (
        Machine(np.full(1, 0.5), np.ones(1), np.ones(1), np.ones(1), 0.5),
        Cycle.empty(1, 1),
    )
    cycle.length[0] = cycle.lots[0] = 1
    time_exactly(machine, cycle)
    anneal(machine, cycle, Cycle.empty(1, 1), Cycle.empty(1, 1), 0, 1.0, np.random.default_rng(0))

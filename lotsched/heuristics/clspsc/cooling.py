"""One round of annealing: its start, its temperatures and its overload penalty."""

import numpy as np

from lotsched.core.arrays import Bools
from lotsched.core.clock import Clock
from lotsched.heuristics.clspsc.annealing import BEST, Walk, anneal, settle
from lotsched.heuristics.interface import HeuristicRun
from lotsched.models.clspsc.lagrangian import Relaxation
from lotsched.problems.clspsc.checker import replay
from lotsched.problems.clspsc.plan import sequence_lots
from lotsched.problems.clspsc.plant import NOTHING, Plant

# Temperatures are shares of a typical setup's cost. Short rounds cannot afford to start hot.
HOTTEST, COLDEST = 0.15, 0.005
MOVES_PER_CELL_FOR_HOTTEST = 5_000
STEPS = 150  # temperatures in a round, at least
LONGEST_STEP = 10_000  # moves between two looks at the clock
PENALTY_FACTOR = 1.15
PENALTY_THAT_FREEZES = 3  # times the usual one
OVERLOADED_SHARE = 0.4  # of its moves that the walk should spend in overload
OFFER_SHARE = 0.05  # of the time, for turning improvements into checked plans


class Annealer:
    """Cools one walk after another, and offers the run its best plans."""

    def __init__(self, run: HeuristicRun, relaxation: Relaxation) -> None:
        self._run, self._relaxation = run, relaxation
        self._plant: Plant = run.instance.plant
        self._walk = Walk.empty(*self._plant.demand.shape)
        self._cost_scale, self._usual_penalty = _scales(self._plant, relaxation)
        self._penalty = self._usual_penalty
        self._offered_cost = np.inf
        self._next_offer = Clock(0.0)
        self._moves_per_second = np.inf

    def run_round(self, moves: int, window: range, *, heat: float, keep_to_time: bool) -> bool:
        """Cool the periods in `window` over `moves` moves, and say whether that gave a new best.

        `heat` multiplies the first temperature. With `keep_to_time`, cool faster if the time
        would otherwise run out first.
        """
        clock = Clock(max(1e-3, 0.98 * self._run.seconds_left()) if keep_to_time else np.inf)
        expected = min(moves, self._moves_per_second * clock.limit)
        warmth = min(
            1.0, expected / len(self._plant.demand) / len(window) / MOVES_PER_CELL_FOR_HOTTEST
        )
        hottest = max(COLDEST, heat * HOTTEST * warmth**0.5)
        step, done, progress = int(np.clip(expected // STEPS, 50, LONGEST_STEP)), 0, 0.0
        self._start_walk()
        self._walk.changes.window[:] = window.start, window.stop
        best_before = self._walk.costs[BEST]
        while progress < 1 and not self._run.should_stop():
            temperature = self._cost_scale * hottest * (COLDEST / hottest) ** progress
            self._step(min(step, moves - done), temperature)
            done += step
            progress = max(done / moves, clock.elapsed() / clock.limit)
            if self._next_offer.left() < 0:
                self._offer_best()
        self._offer_best()
        self._moves_per_second = max(1, done) / max(clock.elapsed(), 1e-9)
        return bool(self._walk.costs[BEST] < best_before)

    def _step(self, moves: int, temperature: float) -> None:
        if self._walk.costs[BEST] == np.inf:
            # The penalty keeps rising until a plan fits, and would freeze the walk before that.
            temperature *= max(1.0, self._penalty / self._usual_penalty / PENALTY_THAT_FREEZES)
        settle(self._plant, self._walk, self._penalty)
        rng = self._run.rng
        overloaded = anneal(self._plant, self._walk, moves, temperature, self._penalty, rng)
        factor = PENALTY_FACTOR if overloaded > OVERLOADED_SHARE else 1 / PENALTY_FACTOR
        lowest, highest = 1e-2 * self._usual_penalty, 1e6 * self._usual_penalty
        self._penalty = min(max(self._penalty * factor, lowest), highest)

    def _start_walk(self) -> None:
        """Begin at the best plan so far, or else at the relaxation's plans."""
        trial, plant = self._walk.trial, self._plant
        trial.price[:] = self._relaxation.prices[0]
        trial.carried_in[:] = NOTHING
        if self._run.best_plan is None:
            trial.ready[:] = self._relaxation.ready
        else:
            played = replay(self._run.instance, self._run.best_plan)
            carried = np.arange(len(trial.ready))[:, None] == played.carried_in
            trial.ready[:] = (played.setups > 0) | carried
            trial.carried_in[:-1] = played.carried_in
            _open_first_demands(plant, trial.ready)
        trial.carried_in[0] = plant.initial_item
        if plant.initial_item != NOTHING:
            trial.ready[plant.initial_item, 0] = True

    def _offer_best(self) -> None:
        if self._walk.costs[BEST] < self._offered_cost:
            spent, best = Clock(np.inf), self._walk.best
            self._run.offer_plan(sequence_lots(self._run.instance, best.quantity, best.carried_in))
            self._offered_cost = self._walk.costs[BEST]
            self._next_offer = Clock(spent.elapsed() / OFFER_SHARE)


def _open_first_demands(plant: Plant, ready: Bools) -> None:
    """A plan may pass the check without making a demand that is as small as its tolerance."""
    ready |= (plant.net_demand > 0) & (ready.cumsum(axis=1) == 0)


def _scales(plant: Plant, relaxation: Relaxation) -> tuple[float, float]:
    """What a typical setup is worth, and a price of time that is about a setup per lot."""
    lots = relaxation.ready.sum(axis=1)
    count, periods = max(1, lots.sum()), len(plant.capacity)
    setup = (plant.setup_cost + plant.setup_time * relaxation.prices[0].mean()) @ lots / count
    holding = float(plant.holding_cost @ plant.net_demand.mean(axis=1)) / len(lots)
    cost = float(setup) or holding or float(plant.unit_cost.mean() * plant.net_demand.mean()) or 1.0
    work = plant.unit_time @ plant.net_demand.sum(axis=1) + plant.setup_time @ lots
    time_per_cell = float(work) / len(lots) / periods or 1.0
    return cost, max(cost / time_per_cell, 2 * float(relaxation.prices[0].max()))

"""A factory's annealer as `cooling` drives it: batches of moves, penalty updates and repairs.

`LotAnnealer` owns the current plan, which may be infeasible, and the best feasible one. It runs the
compiled loop of `annealing` in batches, and lets `penalties` adapt the weights between them. From
time to time it has `construction` repair a copy of an infeasible plan that is cheaper than the
best. It also remembers a cheap plan that violates only capacities, which fix-and-optimize may be
able to make feasible.

A multiplier is the Lagrangian price of a line's time in a period. The penalty level rises from near
0 to 1 in each cooling round, and makes violations ever dearer. An anchor is an old plan to stay
near. A decision is a route (an item on a line) in a period, and a sweep is a few moves for each
decision.
"""

from collections.abc import Callable
from copy import deepcopy
from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.heuristics.plant.annealing import anneal
from lotsched.heuristics.plant.completion import completed
from lotsched.heuristics.plant.construction import Construction
from lotsched.heuristics.plant.editing import evaluate_plan
from lotsched.heuristics.plant.explosion import exploded, in_allowed_sizes
from lotsched.heuristics.plant.held_karp import with_sequence_tables
from lotsched.heuristics.plant.nervousness import with_charges
from lotsched.heuristics.plant.penalties import PenaltyManager
from lotsched.heuristics.plant.scales import Scales
from lotsched.heuristics.plant.state import NOISE, AnnealingState, Lots, MoveLog
from lotsched.heuristics.sampling import Rng
from lotsched.problems.anchor import Anchor
from lotsched.problems.plant.arrays import PlantArrays
from lotsched.problems.plant.checker import check
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.plan import PlantPlan, open_jobs_of

SWEEP = 2  # The moves in a sweep, for each decision. The penalties adapt once in a sweep.
SHORTEST_BATCH = 1000  # However short a sweep is, they adapt only after this many moves.
# The temperature rises with the square root of the scarcity of time, by this factor, since scarce
# time makes every move weigh more than its setups.
SCARCITY_HEATING = 1.5
# That heating fades as the temperature nears this share of a typical lot's cost. Otherwise a round
# on full lines would end too warm to settle its quantities.
SCHEDULE_END = 0.01
# The moves between two repairs, for each decision. They double after a repair that gains nothing.
MOVES_BETWEEN_REPAIRS = 50
ROUNDING_FEE = 1e-3  # The charge for using the checker's tolerance, in typical lots' costs.

# When sequences are compared, time is valued at a share of the line's overtime cost, or of a share
# of its typical value if that is more.
TIME_VALUE_SHARE = 0.3
TYPICAL_VALUE_SHARE = 0.1
RESEQUENCING_CHANCE = 0.5  # The chance of a local search on a line whose items have no families.
# A line with more routes than this gets a Held-Karp table only if most of them have no family.
FEW_ROUTES = 12

SOFT_LEVEL = 0.5  # Below this penalty level, the multipliers still follow the value of time.
OVERLOAD_MARKUP = 3  # Overload that has yet to be repaired is charged this many multipliers.
NEAR_MISS_SHARE = 0.997  # A near miss must promise at most this share of the incumbent's cost.


class NearMiss(NamedTuple):
    """A plan that violates only capacities, and may beat the incumbent once it is repaired."""

    plan: PlantPlan
    time_prices: Floats  # [line]: the penalty on a unit of overload with which to begin the repair


class _Overloaded(NamedTuple):
    lots: Lots
    cost: float
    overload: Floats  # [line]: in all periods together


class LotAnnealer:
    """The `cooling.Annealer` for a factory. Its parts are the open periods.

    Args:
        instance: The factory.
        rng: The source of all random draws.
        anchor: An old plan, if leaving it is to pay a charge.
        adaptation_rate: How many times faster than usual the multipliers follow the load, as a
            short round needs. Only an annealer with a rate of 1 fills Held-Karp tables.
        must_stop: Ends a construction or a repair early.
        most_short: Hard limits on what is late or lost, by item and period.
    """

    usual_penalty = 1.0

    def __init__(
        self,
        instance: PlantInstance,
        rng: Rng,
        anchor: Anchor | None = None,
        adaptation_rate: float = 1.0,
        must_stop: Callable[[], bool] = lambda: False,
        most_short: Floats | None = None,
    ) -> None:
        arrays = instance.arrays
        lines = arrays.lines
        self._instance = instance
        self._arrays = arrays
        self._rng = rng
        self._must_stop = must_stop
        self.parts = len(arrays.open_periods)
        self.part_size = len(arrays.routes.item)

        state = AnnealingState.of(arrays, exploded(arrays))
        evaluate_plan(arrays, state)
        scales = Scales.of(arrays, state)
        self.cost_scale = scales.lot_cost
        state.rounding_fee[:] = ROUNDING_FEE * scales.lot_cost
        state.time_value[:] = TIME_VALUE_SHARE * np.maximum(
            lines.overtime_cost, TYPICAL_VALUE_SHARE * scales.time_value[: len(lines.capacity), 0]
        )
        state.resequencing_chance[:] = (
            RESEQUENCING_CHANCE * _share_without_family(arrays) * lines.has_changeovers
        )
        if anchor:
            state = with_charges(instance, state, anchor)
        if most_short is not None:
            state = state._replace(most_short=most_short)
        has_few_routes = np.diff(lines.route_starts) <= FEW_ROUTES
        lacks_families = state.resequencing_chance > RESEQUENCING_CHANCE / 2
        is_worth_a_table = lines.has_changeovers & (has_few_routes | lacks_families)
        self._state = with_sequence_tables(arrays, state, is_worth_a_table & (adaptation_rate == 1))

        self._log = MoveLog.of(arrays)
        self._penalties = PenaltyManager(state, scales, adaptation_rate)
        self._construction = Construction(arrays, state, self._log)
        self._window = (arrays.first_open, arrays.period_count)
        self._best = Lots.of(arrays)
        self._best_cost = np.array([np.inf])
        self._best_overloaded: _Overloaded | None = None
        self._repair_interval = MOVES_BETWEEN_REPAIRS * self.parts * self.part_size
        self._moves_since_repair = 0

    def construct(self, longest_cover: int) -> None:
        """Build a plan from the exploded demand, and keep it if it is the best.

        No lot of the explosion covers more than `longest_cover` periods.
        """
        self._build(exploded(self._arrays, longest_cover), keeps_lines=False)

    def repair(self) -> None:
        """Build a plan from the current one, which is left alone, and keep it if it is the best."""
        self._moves_since_repair = 0
        if not self._build(self._state.lots, keeps_lines=True):
            self._repair_interval *= 2

    def _build(self, target_plan: Lots, keeps_lines: bool) -> bool:
        """Run the forward pass, and return whether it gave a new best plan."""
        lots, cost = self._construction.build(target_plan, keeps_lines, self._must_stop)
        is_best = cost < self.best_cost()
        if is_best:
            self._best.copy_from(lots)
            self._best_cost[0] = cost
        return is_best

    def restart(self, plan: PlantPlan | None, window: range) -> None:
        """Go on from `plan`, or else from the current one, with moves that begin in `window`."""
        arrays = self._arrays
        self._window = arrays.first_open + window.start, arrays.first_open + window.stop
        if plan is not None:
            lots = Lots.of(arrays, in_allowed_sizes(arrays, open_jobs_of(self._instance, plan)))
            self._state.lots.copy_from(lots)
        self._penalties.reset_surcharges()

    def return_to_best(self) -> None:
        """Make the best feasible plan the current one, if there is any."""
        if self.best_cost() < np.inf:
            self._state.lots.copy_from(self._best)

    def try_moves(self, moves: int, temperature: float, penalty: float) -> float:
        """Try so many moves at the penalty level `penalty`. Return 1 if they end infeasible."""
        arrays, state = self._arrays, self._state
        sweep = SWEEP * self.part_size * (self._window[1] - self._window[0])
        batches = max(1, moves // max(SHORTEST_BATCH, sweep))
        for batch in range(batches):
            count = (moves + batch) // batches
            self._penalties.set_weights(penalty)
            heating = SCARCITY_HEATING * np.sqrt(self._penalties.scarcity())
            lateness = SCHEDULE_END / max(temperature / self.cost_scale, SCHEDULE_END)
            temperature_factor = (1 + heating) ** (1 - lateness)
            cost, violated = evaluate_plan(arrays, state)
            is_shared_overloaded = state.overload[len(state.shift_cost) :].any()
            if penalty < SOFT_LEVEL and not (state.item_violation.any() or is_shared_overloaded):
                self._remember_if_best_overloaded(cost)
            is_repair_due = self._moves_since_repair >= self._repair_interval
            if is_repair_due and violated and cost < self.best_cost():
                self.repair()
            self._moves_since_repair += count
            anneal(
                arrays,
                state,
                self._log,
                self._rng,
                totals=(cost, violated),
                window=self._window,
                count=count,
                temperature=temperature_factor * temperature,
                best=self._best,
                best_cost=self._best_cost,
            )
            self._penalties.adapt(penalty, min(1.0, count / sweep))
        return float(self.is_infeasible())

    def is_infeasible(self) -> bool:
        """Return whether the current plan violates a capacity or a stock constraint."""
        return bool(self._state.overload.any() or self._state.item_violation.any())

    def idle_cost(self) -> float:
        """Return the cost of the plan without lots, or infinity if that is infeasible."""
        return self._construction.idle_cost()

    def best_cost(self) -> float:
        """Return the cost of the best feasible plan, or infinity if there is none."""
        return float(self._best_cost[0])

    def best_plan(self) -> PlantPlan:
        """Return the best feasible plan.

        Tiny lots that only make up for a shortage within the checker's tolerance are left out, if
        the plan is then still feasible and no dearer.
        """
        instance = self._instance
        jobs = list(self._best.jobs(self._arrays))
        tiny = self._state.item_tolerance[self._arrays.routes.item].tolist()
        plan = completed(instance, jobs)
        real_jobs = [job for job in jobs if not 0 < job.quantity <= tiny[job.route]]
        if len(real_jobs) < len(jobs):
            cleaned = completed(instance, real_jobs)
            verdict = check(instance, cleaned)
            if verdict.feasible and verdict.objective <= self.best_cost() * (1 + NOISE):
                return cleaned
        return plan

    def near_miss(self, incumbent_cost: float) -> NearMiss | None:
        """Return the best plan that violates only capacities, if it looks worth repairing.

        It does if it beats `incumbent_cost` even when its overload is charged at the multipliers.
        """
        best = self._best_overloaded
        multipliers = self._penalties.highest_multipliers()[:, 0]
        if best is None:
            return None
        if best.cost + multipliers @ best.overload > NEAR_MISS_SHARE * incumbent_cost:
            return None
        plan = completed(self._instance, list(best.lots.jobs(self._arrays)))
        return NearMiss(plan, OVERLOAD_MARKUP * multipliers[: len(self._instance.lines)])

    def _remember_if_best_overloaded(self, cost: float) -> None:
        old = self._best_overloaded
        overload = self._state.overload.sum(axis=1)
        weights = OVERLOAD_MARKUP * self._penalties.highest_multipliers()[:, 0]
        if old is None or cost + weights @ overload < old.cost + weights @ old.overload:
            self._best_overloaded = _Overloaded(deepcopy(self._state.lots), cost, overload)


def _share_without_family(arrays: PlantArrays) -> Floats:
    """Return, for each line, the share of its routes that are the only one of their family."""
    routes = arrays.routes
    counts = np.diff(arrays.lines.route_starts)
    is_alone = np.bincount(routes.family)[routes.family] == 1
    share: Floats = np.bincount(routes.line, is_alone, len(counts)) / counts.clip(min=1)
    return share

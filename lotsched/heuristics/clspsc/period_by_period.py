"""The two heuristics of Karimi and Fatemi Ghomi. They differ only in their priority rule.

Steps are numbered as in docs/clspsc.md, which also lists the corners that the paper leaves open.
"""

import math
from collections.abc import Iterable

import numpy as np

from lotsched.heuristics.clspsc.backlog import Backlog
from lotsched.heuristics.clspsc.priorities import (
    Extension,
    Priority,
    dixon_silver_priority,
    groff_priority,
)
from lotsched.heuristics.interface import HeuristicRun
from lotsched.problems.clspsc.plan import sequence_lots
from lotsched.problems.clspsc.plant import NOTHING, Plant
from lotsched.problems.fields import Record


def dixon_silver(run: HeuristicRun, parameters: Record) -> None:
    _plan(run, dixon_silver_priority)


def groff(run: HeuristicRun, parameters: Record) -> None:
    _plan(run, groff_priority)


def _plan(run: HeuristicRun, priority: Priority) -> None:
    plant: Plant = run.instance.plant
    backlog = Backlog(plant)
    quantity = np.zeros(plant.demand.shape)
    carried_in = [plant.initial_item]
    for t in range(len(plant.capacity)):
        period = Period(plant, backlog, t, carried_in[t])
        if period.time_left < -backlog.noise or run.should_stop():
            return
        period.pull_whole_demands(priority)
        pulled_in_part = period.pull_partial_demands()
        carried_in.append(period.item_to_carry(pulled_in_part) if plant.carry_over else NOTHING)
        quantity[list(period.lots), t] = list(period.lots.values())
    run.offer_plan(sequence_lots(run.instance, quantity, np.array(carried_in)))


class Period:
    """The lots of period t as they grow."""

    def __init__(self, plant: Plant, backlog: Backlog, t: int, carried_in: int) -> None:
        """Step 1: make what is due now."""
        self._plant, self._backlog, self._t, self._carried_in = plant, backlog, t, carried_in
        self.lots = {i: demand[t] for i, demand in enumerate(backlog.demand) if demand[t] > 0}
        self.time_left = float(plant.capacity[t]) - sum(  # A
            backlog.unit_time[i] * quantity + backlog.setup_time[i] * (i != carried_in)
            for i, quantity in self.lots.items()
        )
        self._holding = dict.fromkeys(self.lots, 0.0)
        self._needed = backlog.needed_ahead(t)

    def pull_whole_demands(self, priority: Priority) -> None:
        """Step 3."""
        offers = {i: offer for i in self.lots if (offer := self._offer(i, priority))}
        carried_first = True
        while True:
            ranking = sorted(offers, key=lambda i: -offers[i][0])
            allowed = (i for i in ranking if self._is_allowed(i, *offers[i][1:]))
            carried = offers.get(self._carried_in)
            carried_first &= bool(carried and self._is_allowed(self._carried_in, *carried[1:]))
            item = self._carried_in if carried_first else next(allowed, None)
            if item is None:
                return
            self._pull(item, *offers.pop(item)[1:])
            if offer := self._offer(item, priority):
                offers[item] = offer

    def pull_partial_demands(self) -> int:
        """Step 4. Returns the last item pulled, or NOTHING."""
        item = NOTHING
        while self._needed[0] > 0:
            pulls = self._partial_pulls(self.lots)
            allowed = [pull for pull in pulls if self._is_allowed(*pull)]
            others = (i for i in range(len(self._backlog.demand)) if i not in self.lots)
            if not (choices := allowed or pulls or self._partial_pulls(others)):
                break
            item, due, quantity = max(choices, key=lambda pull: self._partial_saving(*pull))
            self._pull(item, due, quantity)
        return item

    def item_to_carry(self, pulled_in_part: int) -> int:
        """Step 5. The item carried in was made first, so it goes on only if it is alone."""
        others = [i for i in self.lots if i != self._carried_in]
        if not others:
            return self._carried_in
        if pulled_in_part in others:
            return pulled_in_part

        def preference(item: int) -> tuple[float, float]:
            due = self._backlog.next_due(item, self._t)
            return -math.inf if due is None else -due, self._plant.setup_cost[item]

        return max(others, key=preference)

    def _offer(self, item: int, priority: Priority) -> tuple[float, int, float] | None:
        """The priority, period and quantity of the item's next demand, if it is worth pulling."""
        due = self._backlog.next_due(item, self._t)
        if due is None:
            return None
        quantity = self._backlog.demand[item][due]
        extension = Extension(
            setup_cost=float(self._plant.setup_cost[item]),
            holding_cost=float(self._plant.holding_cost[item]),
            holding_so_far=self._holding[item],
            periods=due - self._t + 1,
            quantity=quantity,
            time=self._backlog.unit_time[item] * quantity,
        )
        value = priority(extension)
        return (value, due, quantity) if value > 0 else None

    def _least_needed_until(self, due: int) -> float:
        """L_i: the most by which work pulled from `due` can lower L(t)."""
        return min(self._needed[: due - self._t])

    def _is_allowed(self, item: int, due: int, quantity: float) -> bool:
        time = self._backlog.unit_time[item] * quantity
        room = self.time_left + self._backlog.noise
        return time <= room and self._needed[0] + time - self._least_needed_until(due) <= room

    def _partial_pulls(self, items: Iterable[int]) -> list[tuple[int, int, float]]:
        """For each item that can lower L(t): as much of its next demand as is needed and fits."""
        pulls = []
        for item in items:
            due, unit_time = self._backlog.next_due(item, self._t), self._backlog.unit_time[item]
            time = min(self._needed[0], self.time_left - self._setup_time(item))
            if due and unit_time and time > self._backlog.noise and self._least_needed_until(due):
                demand = self._backlog.demand[item][due]
                is_whole = time >= unit_time * demand - self._backlog.noise
                pulls.append((item, due, demand if is_whole else time / unit_time))
        return pulls

    def _partial_saving(self, item: int, due: int, quantity: float) -> float:
        """S - h * (t_i - t) * delta / a, with the paper's delta = L(t)."""
        units = self._needed[0] / self._backlog.unit_time[item]
        holding = self._plant.holding_cost[item] * (due - self._t) * units
        return float(self._plant.setup_cost[item] - holding)

    def _setup_time(self, item: int) -> float:
        is_ready = item in self.lots or item == self._carried_in
        return 0.0 if is_ready else self._backlog.setup_time[item]

    def _pull(self, item: int, due: int, quantity: float) -> None:
        self.time_left -= self._setup_time(item) + self._backlog.unit_time[item] * quantity
        self.lots[item] = self.lots.get(item, 0.0) + quantity
        holding = float(self._plant.holding_cost[item]) * (due - self._t) * quantity
        self._holding[item] = self._holding.get(item, 0.0) + holding
        self._backlog.take(item, due, quantity)
        self._needed = self._backlog.needed_ahead(self._t)

"""Orders of lots with less setup time and no higher cost. Machines and quantities stay."""

import math
from collections.abc import Callable, Iterator
from itertools import islice, pairwise

from lotsched.heuristics.reordering import Order, Reordering, handovers, without
from lotsched.problems.glsp_fjs.instance import JobShopInstance
from lotsched.problems.glsp_fjs.plan import JobShopPlan, must_wait, period_times, timed_plan
from lotsched.problems.glsp_fjs.replay import Replay, replay
from lotsched.problems.glsp_fjs.shop import Shop
from lotsched.problems.verdict import tolerance

Shift = tuple[int, int]  # a period and a machine
STEPS_FOR_TIMING = 20  # for each lot


def reordered(
    instance: JobShopInstance, plan: JobShopPlan, must_stop: Callable[[], bool]
) -> JobShopPlan:
    if not instance.shop.setup_time.any():
        return plan
    shifts = _Shifts(instance.shop, played := replay(instance, plan), must_stop)
    return timed_plan(instance, shifts.orders, played.quantity) if shifts.descend() else plan


class _Shifts(Reordering[Shift]):
    def __init__(self, shop: Shop, played: Replay, must_stop: Callable[[], bool]) -> None:
        orders = {shift: [step.o for step in steps] for shift, steps in played.steps.items()}
        super().__init__(orders, must_stop)
        self._shop, self._quantity, self._run_time = shop, played.quantity, played.run_time
        self._waits = must_wait(shop, played.quantity)

    def changes(self, key: Shift) -> Iterator[dict[Shift, Order]]:
        (t, m), order, later = key, self.orders[key], self.affected(key)[1:2]

        def gap(before: int, o: int | None) -> float:
            return 0.0 if o is None else float(self._shop.setup_time[m, before, o])

        yield from (
            {key: without(order, k)} for k, o in enumerate(order) if not self._quantity[t, o]
        )
        after = self.orders[later[0]][0] if later else None
        yield from (
            {key: each} for each in self.other_orders(order, gap, self._set_for(t, m), after)
        )
        for following in later:
            for own, other in handovers(order, self.orders[following], int):
                yield {key: own, following: other}

    def affected(self, key: Shift) -> list[Shift]:
        t, m = key
        later = ((k, m) for k in range(t + 1, len(self._shop.length)) if self.orders[k, m])
        return [key, *islice(later, 2)] if self.orders[key] else []

    def setup_time(self, keys: list[Shift]) -> float:
        times = self._shop.setup_time
        return sum(float(times[m, *setup]) for t, m in keys for setup in self._setups(t, m))

    def cost(self, keys: list[Shift]) -> float:
        shop, total = self._shop, 0.0
        for t, m in keys:
            load = self._run_time[t, m] + self.setup_time([(t, m)])
            limit = shop.capacity[t, m] + shop.overtime_capacity[t, m]
            if load > limit + tolerance(limit):
                return math.inf
            total += shop.overtime_cost[t, m] * max(0.0, load - shop.capacity[t, m])
            total += sum(shop.setup_cost[o, m] for _, o in self._setups(t, m))
        return total if all(self._fits(t) for t, _ in keys) else math.inf

    def _fits(self, t: int) -> bool:
        shop, machines = self._shop, range(self._shop.capacity.shape[1])
        orders = [self.orders[t, m] for m in machines]
        set_for = [self._set_for(t, m) for m in machines]
        self.steps += STEPS_FOR_TIMING * sum(map(len, orders))
        times = period_times(shop, orders, set_for, self._quantity[t], self._waits[t])
        latest = shop.length[t] + tolerance(shop.length[t])
        return times.is_settled and all(
            times.start[o] + times.duration[o] <= latest for o in times.start
        )

    def _set_for(self, t: int, m: int) -> int:
        earlier = (self.orders[k, m][-1] for k in reversed(range(t)) if self.orders[k, m])
        return int(next(earlier, self._shop.initial_operation[m]))

    def _setups(self, t: int, m: int) -> list[tuple[int, int]]:
        return [(a, b) for a, b in pairwise([self._set_for(t, m), *self.orders[t, m]]) if a != b]

"""What a shift and an item cost in the annealer's plan."""

import numpy as np

from lotsched.core.compiled import kernel_step
from lotsched.heuristics.plant.walk import NONE, Lots, Walk
from lotsched.problems.plant.factory import Factory


@kernel_step
def carried_in(factory: Factory, lots: Lots, k: int, t: int) -> int:
    """The line's state as the period begins."""
    if not factory.carry_over and t > factory.first_open:
        return int(factory.lines.blank_state[k])
    for earlier in range(t - 1, factory.first_open - 1, -1):
        if lots.counts[k, earlier]:
            return int(
                lots.order[earlier, factory.lines.route_starts[k] + lots.counts[k, earlier] - 1]
            )
    return int(factory.lines.initial_state[k])


@kernel_step
def next_busy_period(factory: Factory, lots: Lots, k: int, t: int) -> int:
    """The one that takes over the line's state, if any does."""
    for later in range(t + 1, lots.counts.shape[1] if factory.carry_over else 0):
        if lots.counts[k, later]:
            return later
    return NONE


@kernel_step
def cost_and_load(factory: Factory, walk: Walk, k: int, t: int) -> tuple[float, float]:
    """Of a shift. The cost is infinite if a lot is below its least."""
    routes, lines, lots = factory.routes, factory.lines, walk.lots
    start, cost, load = lines.route_starts[k], 0.0, 0.0
    state = carried_in(factory, lots, k, t) if lots.counts[k, t] else NONE
    for place in range(start, start + lots.counts[k, t]):
        r = lots.order[t, place]
        quantity = lots.quantity[r, t]
        if quantity < routes.min_lot[r] * (1 - 1e-12) and state != r:
            return np.inf, 0.0
        cost += routes.change_cost[state, r - start] + routes.unit_cost[r] * quantity
        cost += walk.move_cost[r, t]
        load += routes.change_time[state, r - start] + routes.unit_time[r] * quantity
        state = r
    overtime = min(max(0.0, load - lines.capacity[k, t]), lines.overtime_capacity[k, t])
    return cost + lines.overtime_cost[k] * overtime, load


@kernel_step
def overload_at(factory: Factory, walk: Walk, k: int, t: int, load: float) -> float:
    excess = load - factory.lines.capacity[k, t] - factory.lines.overtime_capacity[k, t]
    return excess if excess > walk.shift_dust[k, t] else 0.0


@kernel_step
def wall_cost(walk: Walk, k: int, t: int, load: float, overload: float) -> float:
    climbed = max(load - walk.walls.foot[k, t], 0.0)
    past = walk.walls.step[k, t] + walk.walls.slope[k, t] * overload if overload else 0.0
    return float(walk.walls.curvature[k, t] * climbed * climbed + past)


@kernel_step
def breach_cost(walk: Walk, i: int, breach: float) -> float:
    return walk.item_step[i] + walk.item_weight[i] * breach if breach else 0.0


@kernel_step
def cost_and_breach(factory: Factory, walk: Walk, i: int) -> tuple[float, float]:
    """Of an item's stock."""
    items, periods = factory.items, walk.flow.shape[1]
    safety, most, life = items.safety_stock[i], items.max_stock[i], items.shelf_life[i]
    is_lost_at_once = loses_at_once(factory, i)
    net = items.initial_stock[i]
    held = short = below = excess = 0.0
    fresh = net
    for t in range(periods):
        net += walk.flow[i, t]
        stock = max(net, 0.0)
        held += stock
        short += stock - net
        below += max(safety - stock, 0.0)
        excess += max(stock - most, 0.0)
        if life <= periods:
            fresh += walk.arrived[i, t]
            if t + 1 >= life:
                fresh -= walk.arrived[i, t - life] if t >= life else items.initial_stock[i]
            excess += max(stock - fresh, 0.0)
        if is_lost_at_once:
            net = stock
    cost, breach = items.holding_cost[i] * held, excess
    short_cost = items.lost_sale_cost[i] if is_lost_at_once else items.backlog_cost[i]
    left = max(-net, 0.0) if items.backlog_cost[i] < np.inf else 0.0
    for rate, amount in (
        (short_cost, short),
        (items.lost_sale_cost[i], left),
        (items.safety_cost[i], below),
    ):
        if rate < np.inf:
            cost += rate * amount
        else:
            breach += amount
    return cost, breach if breach > walk.item_dust[i] else 0.0


@kernel_step
def loses_at_once(factory: Factory, i: int) -> bool:
    return bool(
        factory.items.backlog_cost[i] == np.inf and factory.items.lost_sale_cost[i] < np.inf
    )


@kernel_step
def update_net(factory: Factory, walk: Walk, i: int) -> None:
    net, lowest = factory.items.initial_stock[i], 0.0 if loses_at_once(factory, i) else -np.inf
    for t in range(walk.flow.shape[1]):
        net = max(net + walk.flow[i, t], lowest)
        walk.net[i, t] = net

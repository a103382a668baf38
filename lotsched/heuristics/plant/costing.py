"""The cost and the constraint violations of one shift or one item in the annealer's plan.

Indices are i for an item, r for a route (an item on a line), k for a line and t for a period. A
shift is one line in one period. A plan's cost is the sum over its shifts (sequence-dependent
setups, production, batches, overtime) and over its items (stocks, shortages, purchases, disposal),
so a move needs to evaluate only those that it touches. The rules are the checker's, written again
for speed. Every plan still goes through the checker before it is returned.

A line's setup state, `set_for`, is the route that it is set up for, or one of two extra states:
blank, and an initial item that it cannot make. Stock is used oldest first, so what has expired is
the stock beyond `fresh`, the arrivals within the shelf life. Stock is thrown away only when a limit
forces it out.
"""

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.core.compiled import kernel_step
from lotsched.heuristics.plant.batching import batch_count, is_allowed
from lotsched.heuristics.plant.nervousness import item_charge, order_charge
from lotsched.heuristics.plant.purchasing import buy, is_bought
from lotsched.heuristics.plant.state import NOISE, NONE, AnnealingState, Lots
from lotsched.heuristics.plant.timing import expiring, fresh_at
from lotsched.problems.plant.arrays import PlantArrays
from lotsched.problems.rounding import DATA_CAP, DATA_RTOL, FLOAT_RTOL, USED_SHARE


@kernel_step
def usable_tolerance(scale: float) -> float:
    """Return the part of the checker's `tolerance` at this scale that the search may use."""
    return USED_SHARE * (min(DATA_RTOL * scale, DATA_CAP) + FLOAT_RTOL * scale)


@kernel_step
def carried_in(arrays: PlantArrays, lots: Lots, k: int, t: int) -> int:
    """Return the setup state of line k at the start of period t."""
    if not arrays.carry_over and t > arrays.first_open:
        return int(arrays.lines.blank_state[k])
    for earlier in range(t - 1, arrays.first_open - 1, -1):
        if lots.counts[k, earlier]:
            return int(
                lots.order[earlier, arrays.lines.route_starts[k] + lots.counts[k, earlier] - 1]
            )
    return int(arrays.lines.initial_state[k])


@kernel_step
def next_busy_period(arrays: PlantArrays, lots: Lots, k: int, t: int) -> int:
    """Return the next period with a lot on line k, which inherits the setup state, or `NONE`.

    Without setup carry-over it is always `NONE`.
    """
    for later in range(t + 1, lots.counts.shape[1] if arrays.carry_over else 0):
        if lots.counts[k, later]:
            return later
    return NONE


@kernel_step
def cost_and_load(
    arrays: PlantArrays, state: AnnealingState, k: int, t: int
) -> tuple[float, float]:
    """Return a shift's cost and load. The cost is infinite if a lot breaks its minimum size."""
    routes, lines = arrays.routes, arrays.lines
    lots = state.lots
    start = lines.route_starts[k]
    cost = 0.0
    load = 0.0
    set_for = carried_in(arrays, lots, k, t) if lots.counts[k, t] else NONE
    for place in range(start, start + lots.counts[k, t]):
        r = lots.order[t, place]
        quantity = lots.quantity[r, t]
        if quantity < routes.min_lot[r] * (1 - 1e-12) and set_for != r:
            return np.inf, 0.0
        cost += routes.change_cost[set_for, r - start] + routes.unit_cost[r] * quantity
        cost += state.move_cost[r, t]
        load += routes.change_time[set_for, r - start] + routes.unit_time[r] * quantity
        if routes.has_batches[r] and quantity > 0:
            if not is_allowed(arrays, r, quantity):
                return np.inf, 0.0
            batches = batch_count(arrays, r, quantity)
            cost += routes.batch_cost[r] * batches
            load += routes.batch_time[r] * batches
        set_for = r
    if state.old_lots.change_cost[0]:
        cost += order_charge(arrays, state, k, t)
    overtime = min(max(0.0, load - lines.capacity[k, t]), lines.overtime_capacity[k, t])
    if NOISE * load < load - lines.capacity[k, t] - overtime <= state.shift_tolerance[k, t]:
        cost += state.rounding_fee[0]
    return cost + lines.overtime_cost[k] * overtime, load


@kernel_step
def overload_at(state: AnnealingState, k: int, t: int, load: float) -> float:
    """Return by how much `load` exceeds capacity and overtime, or 0 within the tolerance."""
    excess = load - state.time_limit[k, t]
    return excess if excess > state.shift_tolerance[k, t] else 0.0


@kernel_step
def shift_penalty(state: AnnealingState, k: int, t: int, load: float, overload: float) -> float:
    """Return the penalty on a shift's load. `penalties` explains its terms."""
    above = max(load - state.load_penalty.threshold[k, t], 0.0)
    past_limit = (
        state.load_penalty.fixed[k, t] + state.load_penalty.linear[k, t] * overload
        if overload
        else 0.0
    )
    return float(state.load_penalty.quadratic[k, t] * above * above + past_limit)


@kernel_step
def stock_penalty(state: AnnealingState, i: int, violation: float) -> float:
    """Return the penalty on an item whose stock constraints are violated by so many units."""
    return state.violation_fee[i] + state.violation_weight[i] * violation if violation else 0.0


@kernel_step
def cost_and_violation(arrays: PlantArrays, state: AnnealingState, i: int) -> tuple[float, float]:
    """Return the cost of an item's stock, and the units by which it violates hard constraints.

    The units are added up over all periods. They are stock above `max_stock` or past its shelf
    life, any shortage or lack of safety stock that has no cost rate, and a shortage above
    `most_short`. A violation that the checker would accept as rounding counts as none, but pays
    `rounding_fee`.
    """
    items = arrays.items
    periods = state.flow.shape[1]
    flow, arrived, cost = _with_purchases(arrays, state, i)
    safety = items.safety_stock[i]
    max_stock = items.max_stock[i]
    perishes = items.perishes[i]
    discards = items.disposal_cost[i] < np.inf
    is_lost_at_once = loses_at_once(arrays, i)
    has_promises = len(state.most_short) > 0
    net = items.initial_stock[i]
    held = short = below_safety = excess = discarded = 0.0
    fresh = net if perishes else np.inf  # what has arrived within the shelf life
    for t in range(periods):
        net += flow[t]
        if perishes:
            fresh += arrived[t] - expiring(arrays, arrived, i, t)
        if discards and net > min(fresh, max_stock):
            discarded += net - min(fresh, max_stock)
            net = min(fresh, max_stock)
        stock = max(net, 0.0)
        weight = arrays.cost_weight[t]
        held += weight * stock
        short += (1.0 if is_lost_at_once else weight) * (stock - net)
        below_safety += weight * max(safety - stock, 0.0)
        excess += max(stock - max_stock, 0.0) + max(stock - fresh, 0.0)
        if has_promises:
            excess += max(-net - state.most_short[i, t], 0.0)
        if is_lost_at_once:
            net = stock
    cost += items.holding_cost[i] * held + (items.disposal_cost[i] * discarded if discards else 0.0)
    if state.old_lots.change_cost[0]:
        cost += item_charge(arrays, state, i)
    violation = excess
    short_cost = items.lost_sale_cost[i] if is_lost_at_once else items.backlog_cost[i]
    final_backlog = max(-net, 0.0) if items.backlog_cost[i] < np.inf else 0.0
    # An infinite rate marks a hard constraint, so its amount is a violation and not a cost.
    for rate, amount in (
        (short_cost, short),
        (items.lost_sale_cost[i], final_backlog),
        (items.safety_cost[i], below_safety),
    ):
        if rate < np.inf:
            cost += rate * amount
        else:
            violation += amount
    if violation <= state.item_epsilon[i]:
        return cost, 0.0
    if violation <= state.item_tolerance[i] and _is_rounding(arrays, flow, arrived, i):
        return cost + state.rounding_fee[0], 0.0
    return cost, violation


@kernel_step
def _with_purchases(
    arrays: PlantArrays, state: AnnealingState, i: int
) -> tuple[Floats, Floats, float]:
    """Return an item's flows and arrivals with its purchases, and the cost of those."""
    if not is_bought(arrays, i):
        return state.flow[i], state.arrived[i], 0.0
    cost = buy(arrays, state, i)
    return state.purchasing.flow, state.purchasing.arrived, cost


@kernel_step
def _is_rounding(arrays: PlantArrays, flow: Floats, arrived: Floats, i: int) -> bool:
    """Return whether the item's violation in each period is within the checker's tolerance."""
    items = arrays.items
    periods = len(flow)
    least = items.safety_stock[i] if items.safety_cost[i] == np.inf else 0.0
    may_be_late = items.backlog_cost[i] < np.inf
    may_be_lost = items.lost_sale_cost[i] < np.inf
    net = fresh = items.initial_stock[i]
    scale = net + items.safety_stock[i]
    for t in range(periods):
        net = after_disposal(arrays, arrived, i, t, net + flow[t])
        scale += 2 * arrived[t] - flow[t]  # arrivals plus withdrawals
        fresh += arrived[t] - expiring(arrays, arrived, i, t)
        may_be_short = least == 0 and (may_be_lost or (may_be_late and t + 1 < periods))
        lack = 0.0 if may_be_short else least - net
        if max(lack, net - min(fresh, items.max_stock[i])) > usable_tolerance(scale):
            return False
        if loses_at_once(arrays, i):
            net = max(net, 0.0)
    return True


@kernel_step
def loses_at_once(arrays: PlantArrays, i: int) -> bool:
    """Return whether the item's shortages are lost sales, with no backlog."""
    return bool(arrays.items.backlog_cost[i] == np.inf and arrays.items.lost_sale_cost[i] < np.inf)


@kernel_step
def after_disposal(arrays: PlantArrays, arrived: Floats, i: int, t: int, net: float) -> float:
    """Return a net stock at the end of period t without what has to be thrown away."""
    items = arrays.items
    if items.disposal_cost[i] == np.inf:
        return net
    fresh = fresh_at(arrays, arrived, i, t) if items.perishes[i] and net > 0 else np.inf
    return float(min(net, fresh, items.max_stock[i]))


@kernel_step
def update_net(arrays: PlantArrays, state: AnnealingState, i: int) -> None:
    """Recompute the item's net stock in each period from its flows."""
    flow, arrived, _ = _with_purchases(arrays, state, i)
    net = arrays.items.initial_stock[i]
    lowest = 0.0 if loses_at_once(arrays, i) else -np.inf
    for t in range(len(flow)):
        net = max(after_disposal(arrays, arrived, i, t, net + flow[t]), lowest)
        state.net[i, t] = net

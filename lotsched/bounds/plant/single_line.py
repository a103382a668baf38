"""Each line's cheapest walk through its families, when it is paid for entering and carrying them.

Every setup pays the cheapest changeover to its route, which the items see to, and the walk pays
the rest. A line may enter a family twice. With arcs closed under shortest paths, only the last
entry need count, so a walk has no more steps than there are families, and never goes straight back
but to where it began.
"""

from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Bools, Floats, Ints
from lotsched.core.compiled import kernel, kernel_step
from lotsched.problems.plant.factory import Factory

MOST_FAMILIES = 32  # for a walk; of more, each is entered from its cheapest side


class Network(NamedTuple):
    """Families are numbered over all lines. Costs are at index 0, and times at index 1."""

    family: Ints  # [route]
    starts: Ints  # the families of line k are range(starts[k], starts[k + 1])
    is_walked: Bools  # [line]
    base: Floats  # [2, route]: what the items pay for a setup
    refund: Floats  # [2, family]: the most that the carried item does not pay after all
    # To a family: from each of its line's by place, and in the last two from nothing and from the
    # line's initial state. Unless the line is walked, the cheapest from another is at place 0.
    arcs: Floats  # [2, family, place]

    @classmethod
    def of(cls, factory: Factory) -> "Network":
        routes, lines = factory.routes, factory.lines
        heads, family = np.unique(routes.family, return_inverse=True)
        starts = np.searchsorted(heads, lines.route_starts)
        is_walked = lines.has_changeovers & (np.diff(starts) <= MOST_FAMILIES)
        base, refund = np.zeros((2, len(family))), np.zeros((2, len(heads)))
        arcs = np.zeros((2, len(heads), (np.diff(starts) * is_walked).max(initial=1) + 2))
        for k in np.flatnonzero(np.diff(starts)).tolist():
            own, groups = np.flatnonzero(routes.line == k), slice(starts[k], starts[k + 1])
            outside = [lines.blank_state[k], max(lines.initial_state[k], lines.blank_state[k])]
            for part, change in enumerate((routes.change_cost, routes.change_time)):
                setups = change[[*own, *outside], : len(own)]
                np.fill_diagonal(setups, np.inf)
                local = family[own] - starts[k]
                base[part, own] = np.where(np.bincount(local)[local] > 1, setups.min(axis=0), 0)
                np.maximum.at(refund[part], family[own], base[part, own])
                between = _between_families(setups - base[part, own], local)
                arcs[part, groups] = _as_arcs(between, is_walked[k], arcs.shape[2])
        return cls(family, starts, is_walked, base, refund, arcs)


def _between_families(setups: Floats, family: Ints) -> Floats:
    order = np.argsort(family, kind="stable")
    firsts = np.searchsorted(family[order], np.arange(family.max() + 1))
    into = np.minimum.reduceat(setups[:, order], firsts, axis=1)
    between = np.vstack([np.minimum.reduceat(into[order], firsts), into[-2:]])
    np.fill_diagonal(between, np.inf)
    return between


def _as_arcs(between: Floats, is_walked: bool, width: int) -> Floats:
    count = between.shape[1]
    arcs = np.zeros((count, width))
    if is_walked:
        for via in range(count):
            between = np.minimum(between, between[:, via, None] + between[via])
        arcs[:, :count], arcs[:, -2:] = between[:count].T, between[count:].T
    else:
        arcs[:, 0] = between.min(axis=0)
    # Only a way from a family to itself can be missing, and it is never needed.
    return np.where(np.isfinite(arcs), arcs, 0.0)


class Rewards(NamedTuple):
    """As prices, by family or line and period; or as what the cheapest walks take of them."""

    enter: Floats
    carry: Floats
    time: Floats


class Trails(NamedTuple):
    """Scratch. A label is the best or the second-best way, from another family, to a step."""

    cost: Floats  # [period, step, family, label]
    came_from: Ints  # [period, step, family, label]: a family's place
    label_before: Ints
    ended_at: Ints  # [period, state]: the step after which the period ends so; -1 for none
    states: Floats  # [period, state]: the least cost as the period begins

    @classmethod
    def of(cls, factory: Factory, network: Network) -> "Trails":
        walked, periods = network.arcs.shape[2], factory.period_count
        labels = periods, walked, walked, 2
        states = periods + 1, np.diff(network.starts).max() + 2
        return cls(
            cost=np.zeros(labels),
            came_from=np.zeros(labels, dtype=np.int64),
            label_before=np.zeros(labels, dtype=np.int64),
            ended_at=np.zeros(states, dtype=np.int64),
            states=np.zeros(states),
        )


@kernel
def cheapest_lines(
    factory: Factory, network: Network, prices: Rewards, trails: Trails, taken: Rewards
) -> float:
    """The sum of their costs. `taken` must be all 0."""
    total, periods = 0.0, prices.time.shape[1]
    for k in range(len(network.is_walked)):
        count, initial = network.starts[k + 1] - network.starts[k], factory.lines.initial_state[k]
        first = (
            network.family[initial] - network.starts[k]
            if initial < len(network.family)
            else count + 1
        )
        for t in range(factory.first_open, periods):
            if t == factory.first_open or not factory.carry_over:
                for state in range(count + 2):
                    trails.states[t, state] = np.inf
                trails.states[t, first if t == factory.first_open else count] = 0.0
            _stay(network, prices, trails, k, t)
            if network.is_walked[k]:
                _walk(network, prices, trails, k, t)
            else:
                _choose(network, prices, trails, k, t)
            if t == periods - 1 or not factory.carry_over:
                state = _cheapest_state(trails, t + 1, count)
                total += trails.states[t + 1, state]
                for back in range(t, factory.first_open - 1 if factory.carry_over else t - 1, -1):
                    state = _trace(network, prices, trails, taken, k, back, state)
    return total


@kernel_step
def _cheapest_state(trails: Trails, t: int, count: int) -> int:
    best = 0
    for state in range(count + 2):
        if trails.states[t, state] < trails.states[t, best]:
            best = state
    return best


@kernel_step
def _stay(network: Network, prices: Rewards, trails: Trails, k: int, t: int) -> None:
    """Collect what the carried family earns, and go through the period without entering any."""
    start, count = network.starts[k], network.starts[k + 1] - network.starts[k]
    for state in range(count + 2):
        if state < count:
            refund = (
                network.refund[0, start + state]
                + prices.time[k, t] * network.refund[1, start + state]
            )
            trails.states[t, state] -= prices.carry[start + state, t] + refund
        trails.states[t + 1, state], trails.ended_at[t, state] = trails.states[t, state], -1


@kernel_step
def _arc(network: Network, prices: Rewards, k: int, t: int, place: int, family: int) -> float:
    time = prices.time[k, t] * network.arcs[1, family, place]
    return float(network.arcs[0, family, place] + time - prices.enter[family, t])


@kernel_step
def _place(network: Network, state: int, count: int) -> int:
    return state if state < count else network.arcs.shape[2] - 2 + state - count


@kernel_step
def _walk(network: Network, prices: Rewards, trails: Trails, k: int, t: int) -> None:
    start, count = network.starts[k], network.starts[k + 1] - network.starts[k]
    for step in range(count):
        for to in range(count):
            trails.cost[t, step, to, 0] = trails.cost[t, step, to, 1] = np.inf
            for before in range(count if step else count + 2):
                label = int(step > 1 and trails.came_from[t, step - 1, before, 0] == to)
                so_far = (
                    trails.cost[t, step - 1, before, label] if step else trails.states[t, before]
                )
                if step == 0 or before != to:
                    arc = _arc(network, prices, k, t, _place(network, before, count), start + to)
                    _label(trails, t, step, to, so_far + arc, before, label)
            if trails.cost[t, step, to, 0] < trails.states[t + 1, to]:
                trails.states[t + 1, to], trails.ended_at[t, to] = trails.cost[t, step, to, 0], step


@kernel_step
def _label(
    trails: Trails, t: int, step: int, to: int, cost: float, before: int, label: int
) -> None:
    if cost < trails.cost[t, step, to, 1]:
        rank = int(cost >= trails.cost[t, step, to, 0])
        if rank == 0:
            trails.cost[t, step, to, 1] = trails.cost[t, step, to, 0]
            trails.came_from[t, step, to, 1] = trails.came_from[t, step, to, 0]
            trails.label_before[t, step, to, 1] = trails.label_before[t, step, to, 0]
        trails.cost[t, step, to, rank], trails.came_from[t, step, to, rank] = cost, before
        trails.label_before[t, step, to, rank] = label


@kernel_step
def _choose(network: Network, prices: Rewards, trails: Trails, k: int, t: int) -> None:
    """Enter every family that pays, and the one to end in."""
    start, count = network.starts[k], network.starts[k + 1] - network.starts[k]
    gained = trails.states[t, _cheapest_state(trails, t, count)]
    for family in range(start, start + count):
        gained += min(0.0, _arc(network, prices, k, t, 0, family))
    for to in range(count):
        cost = gained + max(0.0, _arc(network, prices, k, t, 0, start + to))
        if cost < trails.states[t + 1, to]:
            trails.states[t + 1, to], trails.ended_at[t, to] = cost, 0


@kernel_step
def _trace(
    network: Network, prices: Rewards, trails: Trails, taken: Rewards, k: int, t: int, state: int
) -> int:
    """From the state in which the period ends to that in which it begins."""
    start, count = network.starts[k], network.starts[k + 1] - network.starts[k]
    last, label = trails.ended_at[t, state], 0
    if network.is_walked[k]:
        for step in range(last, -1, -1):
            before = trails.came_from[t, step, state, label]
            taken.enter[start + state, t] += 1
            taken.time[k, t] += network.arcs[1, start + state, _place(network, before, count)]
            state, label = before, trails.label_before[t, step, state, label]
    elif last == 0:
        for family in range(start, start + count):
            if family == start + state or _arc(network, prices, k, t, 0, family) < 0:
                taken.enter[family, t] += 1
                taken.time[k, t] += network.arcs[1, family, 0]
        state = _cheapest_state(trails, t, count)
    if state < count:
        taken.carry[start + state, t] += 1
        taken.time[k, t] -= network.refund[1, start + state]
    return state

"""The MIP that fits an old plan's frozen lots to data that have changed, by goal programming.

Each lot keeps its item and line. Its quantity may change, and it is dropped if its setup has no
time. A lot of a week that has become days is made on any of them, or on several. A line's day is a
path from the state that it is in through some of its lots in their old order, so setups take their
true times and there are no subtours.

The first goal is the least sum of the lots' relative changes. The second, once that is fixed, is to
keep the rules for lot sizes, from which released work is exempt, and the old order from day to day,
and last to cost little. The model proves nothing, and its plan goes to the checker.

The index j is a lot, k a line, s a line's state, i an item and t a period.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from lotsched.core.arrays import Floats
from lotsched.problems.plant.arrays import PlantArrays
from lotsched.problems.plant.lot_windows import lot_windows
from lotsched.problems.plant.replay import Job, arrivals_and_use

# These weights are in relative changes, so that 1 is a whole lot.
DROPPED_LOT = 0.05
BROKEN_SIZE = 0.01
BROKEN_ORDER = 0.002
WHOLE_COST = 0.001
SCALE = 1000.0  # of both objectives, which keeps them well above a solver's absolute gap


class ZoneLot(NamedTuple):
    """An old lot or a part of one, with the periods in which it may be made."""

    whole: int  # a number that the parts of one lot share
    route: int
    quantity: float  # of the whole lot
    periods: range
    is_fixed: bool  # by the instance itself
    keeps_sizes: bool  # whether it has kept the rules for lot sizes so far


class FrozenZone:
    """The model for the first so many periods, with its lots in time order.

    Args:
        arrays: The factory's whole horizon.
        lots: The old lots.
        bought: The purchases, which stay as they are, by offer and period.
        periods: How many periods are frozen.
        first_open: The first period that the instance does not freeze itself.
        looks_ahead: Whether the later periods must stay possible. They are modelled as an LP, but
            for the setups of the first.
    """

    def __init__(
        self,
        arrays: PlantArrays,
        lots: Sequence[ZoneLot],
        bought: Floats,
        periods: int,
        first_open: int,
        looks_ahead: bool,
    ) -> None:
        self.model = model = pyo.ConcreteModel("frozen zone")
        self._arrays = arrays
        self._lots = lots
        self._periods = range(periods)
        self._first_open = first_open
        model.amounts = pyo.VarList(domain=pyo.NonNegativeReals)
        model.choices = pyo.VarList(domain=pyo.Binary)
        model.counts = pyo.VarList(domain=pyo.NonNegativeIntegers)
        model.rules = pyo.ConstraintList()
        pieces = ((j, t) for j, lot in enumerate(lots) for t in lot.periods)
        self._quantity = {piece: model.amounts.add() for piece in pieces}
        self._is_made: dict[tuple[int, int], Any] = {}
        self._arcs: dict[tuple[int, int], dict[Any, Any]] = {}  # into a piece, by their source
        self._is_set_up: dict[tuple[int, int], Any] = {}
        self._batches: dict[tuple[int, int], Any] = {}
        self._load = defaultdict[tuple[int, int], list[Any]](list)
        self._costs: list[Any] = []
        self._later = range(periods, arrays.period_count if looks_ahead else periods)
        self._shortest_setup = lot_windows(arrays).setup_time
        self._later_lots: dict[tuple[int, int], Any] = {}  # by route and period
        for k in range(len(arrays.lines.capacity)):
            self._add_later_lots(k, self._add_paths(k))
        self._add_runs()
        self._add_capacities()
        self._add_stocks(bought)
        self._change = pyo.quicksum(self._changes())
        model.goal = pyo.Objective(expr=SCALE * self._change)

    def _add_paths(self, k: int) -> dict[int, Any]:
        """Add a unit of flow through the line's states and lots, and return it by final state."""
        routes = self._arrays.routes
        model = self.model
        state: dict[int, Any] = {int(self._arrays.lines.initial_state[k]): 1}
        on_line = [j for j, lot in enumerate(self._lots) if routes.line[lot.route] == k]
        for t in self._periods:
            own = [j for j in on_line if t in self._lots[j].periods]
            route = [self._lots[j].route for j in own]
            leaving = defaultdict[Any, list[Any]](list)  # by state, or by lot as a tuple
            setups = defaultdict[int, list[Any]](list)
            for n, j in enumerate(own):
                sources: list[tuple[Any, int]] = [(s, s) for s in state]
                sources += [((own[m],), route[m]) for m in range(n)]
                arcs = [(model.choices.add(), source, s) for source, s in sources]
                for arc, source, s in arcs:
                    leaving[source].append(arc)
                    self._load[k, t].append(routes.change_time[s, routes.slot[route[n]]] * arc)
                    self._costs.append(routes.change_cost[s, routes.slot[route[n]]] * arc)
                self._arcs[j, t] = {source: arc for arc, source, _ in arcs}
                self._is_made[j, t] = pyo.quicksum(arc for arc, *_ in arcs)
                self._is_set_up[j, t] = pyo.quicksum(arc for arc, _, s in arcs if s != route[n])
                setups[route[n]].append(self._is_set_up[j, t])
            for several in (each for each in setups.values() if each[1:]):
                self._require(sum(several) <= 1)
            arriving = defaultdict[int, list[Any]](list)
            ends: list[tuple[Any, int, Any]] = [(s, s, flow) for s, flow in state.items()]
            ends += [((j,), r, self._is_made[j, t]) for j, r in zip(own, route, strict=True)]
            for source, s, flow in ends:
                arriving[s].append(stays := model.amounts.add())
                model.rules.add(stays + sum(leaving[source]) == flow)
            state = {s: sum(flows) for s, flows in arriving.items()}
            if not self._arrays.carry_over and t >= self._first_open:
                state = {int(self._arrays.lines.blank_state[k]): 1}
        return state

    def _add_later_lots(self, k: int, state: dict[int, Any]) -> None:
        """Add what the line may make after the zone, which it leaves in one of these states."""
        routes = self._arrays.routes
        lines = self._arrays.lines
        for r, t in itertools.product(self._arrays.routes_on(k), self._later):
            quantity = self._later_lots[r, t] = self.model.amounts.add()
            self._load[k, t].append(routes.unit_time[r] * quantity)
            if t == self._later.start and routes.unit_time[r] and self._shortest_setup[r]:
                is_set_up = self.model.choices.add()
                most = (lines.capacity[k, t] + lines.overtime_capacity[k, t]) / routes.unit_time[r]
                self.model.rules.add(quantity <= most * (is_set_up + state.get(r, 0)))
                self._load[k, t].append(self._shortest_setup[r] * is_set_up)

    def _require(self, row: Any) -> None:
        if not isinstance(row, bool | np.bool_):
            self.model.rules.add(row)

    def _largest(self, j: int, t: int) -> float:
        """Return a limit on a piece: its line's time, or ten times the zone's largest lot."""
        routes = self._arrays.routes
        lines = self._arrays.lines
        r = self._lots[j].route
        k = routes.line[r]
        most = 10 * max(lot.quantity for lot in self._lots) + self._arrays.items.demand.sum()
        time = (lines.capacity[k, t] + lines.overtime_capacity[k, t]) * (1 + 1e-5)
        return float(min(most, time / routes.unit_time[r]) if routes.unit_time[r] else most)

    def _add_runs(self) -> None:
        routes = self._arrays.routes
        for (j, t), quantity in self._quantity.items():
            r = self._lots[j].route
            self.model.rules.add(quantity <= self._largest(j, t) * self._is_made[j, t])
            self._load[routes.line[r], t].append(routes.unit_time[r] * quantity)
            if routes.batch_time[r]:
                self._load[routes.line[r], t].append(routes.batch_time[r] * self._batches_of(j, t))

    def _batches_of(self, j: int, t: int) -> Any:
        if (j, t) not in self._batches:
            count = self._batches[j, t] = self.model.counts.add()
            size = min(self._arrays.routes.max_batch[self._lots[j].route], self._largest(j, t))
            self.model.rules.add(self._quantity[j, t] <= size * count)
            count.value = math.ceil((self._quantity[j, t].value or 0.0) / (size or 1.0) - 1e-9)
        return self._batches[j, t]

    def _add_capacities(self) -> None:
        lines = self._arrays.lines
        load = {key: pyo.quicksum(terms) for key, terms in self._load.items()}
        for (k, t), hours in load.items():
            overtime = self.model.amounts.add()
            overtime.setub(lines.overtime_capacity[k, t])
            self._costs.append(lines.overtime_cost[k] * overtime)
            self.model.rules.add(hours <= lines.capacity[k, t] + overtime)
        for use, limit in zip(*self._arrays.resources, strict=True):
            for t in range(self._later.stop):
                self._require(
                    sum(each * load.get((k, t), 0) for k, each in enumerate(use) if each)
                    <= limit[t]
                )

    def _add_stocks(self, bought: Floats) -> None:
        """Add the balances and limits of the items that the lots make or take."""
        arrays = self._arrays
        items = arrays.items
        no_lots = np.zeros((len(arrays.routes.item), arrays.period_count))
        fixed = items.receipts + arrivals_and_use(arrays, no_lots, bought)[0]
        arriving = defaultdict[tuple[int, int], Any](float)
        used = defaultdict[tuple[int, int], Any](float)
        frozen = (((self._lots[j].route, t), each) for (j, t), each in self._quantity.items())
        for s, t in itertools.product(range(len(arrays.offers.item)), self._later):
            arriving[int(arrays.offers.item[s]), int(arrays.offers.arrival[s, t])] += self._amount(
                0
            )
        for (r, t), quantity in (*frozen, *self._later_lots.items()):
            i = int(arrays.routes.item[r])
            arriving[i, int(items.arrival[i, t])] += arrays.routes.output[r] * quantity
            for component, each in arrays.components_of(i):
                used[component, t] += each * quantity
        for i in sorted({i for i, _ in (*arriving, *used)}):
            before = items.initial_stock[i]
            for t in range(self._later.stop):
                weight = arrays.cost_weight[t]
                is_owed = items.may_be_late[i] and (
                    t + 1 < arrays.period_count or items.may_be_lost[i]
                )
                is_lost = items.may_be_lost[i] and not items.may_be_late[i]
                may_lack = not items.least_stock[i]
                stock = self._amount(items.holding_cost[i] * weight)
                stock.bounds = items.least_stock[i], items.max_stock[i]
                owed = self._amount(items.backlog_cost[i] * weight) if is_owed and may_lack else 0
                lost = self._amount(items.lost_sale_cost[i]) if is_lost and may_lack else 0
                thrown = self._amount(items.disposal_cost[i]) if items.may_be_discarded[i] else 0
                flow = fixed[i, t] + arriving[i, t] - used[i, t] - items.demand[i, t]
                self.model.rules.add(stock - owed == before + flow + lost - thrown)
                if items.perishes[i]:
                    good = range(items.oldest_good[i, t], t + 1)
                    fresh = sum(fixed[i, s] + arriving[i, s] for s in good)
                    self.model.rules.add(stock <= items.good_stock[i, t] + fresh)
                before = stock - owed

    def _amount(self, cost: float) -> Any:
        amount = self.model.amounts.add()
        self._costs.append(cost * amount)
        return amount

    def _changes(self) -> Iterator[Any]:
        """Yield the terms of the first goal."""
        sizes = [lot.quantity for lot in self._lots if lot.quantity > 0]
        pieces = defaultdict(list)
        for j, t in self._quantity:
            pieces[self._lots[j].whole].append((j, t))
        for own in pieces.values():
            lot = self._lots[own[0][0]]
            more, less, dropped = (self.model.amounts.add() for _ in range(3))
            total = sum(self._quantity[piece] for piece in own)
            self.model.rules.add(total == lot.quantity + more - less)
            self.model.rules.add(sum(self._is_made[piece] for piece in own) + dropped >= 1)
            for each in (more, less, dropped) if lot.is_fixed else ():
                each.setub(0)
            yield (more + less) / (lot.quantity or min(sizes, default=1.0)) + DROPPED_LOT * dropped

    @contextmanager
    def on_the_old_paths(self) -> Iterator[None]:
        """Inside the block, make each lot in its first period if its setup has time there.

        Little more than an LP is left, which gives even a large zone a first solution.
        """
        routes = self._arrays.routes
        lines = self._arrays.lines
        time = lines.capacity + lines.overtime_capacity
        state = lines.initial_state.tolist()
        for t in self._periods:
            before: list[Any] = list(state)  # by line, the source of the next arc
            for (j, own), arcs in self._arcs.items():
                r = self._lots[j].route
                k = routes.line[r]
                setup = routes.change_time[state[k], routes.slot[r]]
                is_made = own == t == self._lots[j].periods.start and setup <= time[k, t]
                for source, arc in arcs.items() if own == t else ():
                    arc.fix(int(is_made and source == before[k]))
                if is_made:
                    time[k, t] -= setup
                    before[k] = (j,)
                    state[k] = r
            if not self._arrays.carry_over and t >= self._first_open:
                state = lines.blank_state.tolist()
        yield
        self.model.choices.unfix()

    def turn_to_second_goal(self) -> None:
        """Keep about the change of the present solution, which stays a valid start."""
        model = self.model
        change = pyo.value(self._change)
        model.rules.add(self._change <= change + min(change, BROKEN_SIZE) + 1e-9)
        cost = pyo.quicksum(self._costs)
        model.goal.expr = SCALE * (
            self._change
            + BROKEN_SIZE * pyo.quicksum(self._broken_sizes())
            + BROKEN_ORDER * pyo.quicksum(self._steps_back())
            + WHOLE_COST * cost / (pyo.value(cost) or 1.0)
        )

    def _broken_sizes(self) -> Iterator[Any]:
        """Yield a binary for each piece, which frees it from the rules for its size."""
        routes = self._arrays.routes
        rules = self.model.rules
        for (j, t), quantity in self._quantity.items():
            r = self._lots[j].route
            multiple = routes.multiple[r]
            if not (
                self._lots[j].keeps_sizes and (multiple or routes.min_lot[r] or routes.min_batch[r])
            ):
                continue
            is_free = self.model.choices.add()
            is_free.value = 1
            self._require(quantity >= routes.min_lot[r] * (self._is_set_up[j, t] - is_free))
            if least := routes.min_batch[r]:
                most = math.ceil(self._largest(j, t) / routes.max_batch[r]) or 1
                rules.add(quantity >= least * (self._batches_of(j, t) - most * is_free))
            if multiple:
                count = self.model.counts.add()
                count.value = math.floor(quantity.value / multiple + 1e-9)
                rules.add(quantity >= multiple * count)
                rules.add(quantity <= multiple * (count + is_free))
            yield is_free

    def _steps_back(self) -> Iterator[Any]:
        """Yield a variable for each piece, which is 1 if a later lot was made on an earlier day."""
        line = self._arrays.routes.line
        for j, t in self._quantity:
            lot = self._lots[j]
            later = [
                self._is_made[other, t - 1]
                for other in range(j + 1, len(self._lots) if t - 1 in lot.periods else 0)
                if line[self._lots[other].route] == line[lot.route]
                and self._lots[other].periods == lot.periods
            ]
            if later:
                is_back = self.model.amounts.add()
                is_back.value = 1
                for each in later:
                    self.model.rules.add(is_back >= self._is_made[j, t] + each - 1)
                yield is_back

    def pieces(self) -> Iterator[tuple[int, Job]]:
        """Yield the jobs of the present solution in the lots' order, each with its lot's place."""
        for (j, t), quantity in self._quantity.items():
            if pyo.value(self._is_made[j, t]) > 0.5:
                yield j, Job(t, self._lots[j].route, max(0.0, quantity.value))

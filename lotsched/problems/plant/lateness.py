"""Why an order or an item is late under a plan, in a planner's words.

First the ceiling on the item's supply is tried, which proves that no plan has it in time and shows
what holds it back. Otherwise the missing quantity is put into the plan's free time. If that works,
the two costs are the reason. If not, it is the line, crew or material that had no room, which is
a fact about this plan and no proof. The index i is an item, k a line and t a period.
"""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.core.errors import InputError, unknown_name
from lotsched.problems.notes import listing
from lotsched.problems.plant.checker import check, replay
from lotsched.problems.plant.deliveries import deliveries, order_outcomes
from lotsched.problems.plant.expediting import Obstacle, expedited
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.period_dates import PeriodDates
from lotsched.problems.plant.plan import PlantPlan
from lotsched.problems.plant.supply_ceiling import Link, SupplyCeiling
from lotsched.problems.questions import Cause, Explanation, Reason
from lotsched.problems.result import OPTIMAL_GAP, OrderOutcome
from lotsched.problems.rounding import MARGIN, without_noise

MOST_NAMED = 5  # items that fill a line, or take a material
MOST_STRETCHES = 10  # of an item's other demand that is late
PERIODS_SHOWN = 5  # before the date, for what fills a line


def explain(
    instance: PlantInstance, plan: PlantPlan, name: str, bound: float | None
) -> list[Explanation]:
    """Explain each line of the order `name`, or else all that is late of the item `name`.

    `bound` is a lower bound on the cost of every plan, if one is known.

    Raises:
        InputError: There is no such order or item.
    """
    orders = {row.order for row in instance.orders}
    if name not in orders and name not in instance.numbers.items:
        raise InputError(unknown_name("order or item", name, [*orders, *instance.numbers.items]))
    causes = Causes(instance, plan, bound)
    items = instance.whole.items
    found = []
    explained = set()
    pairs = zip(deliveries(instance, causes.stocks), order_outcomes(instance, plan), strict=True)
    for each, outcome in pairs:
        if outcome.order == name or (name not in orders and outcome.item == name and each.late):
            i = instance.numbers.items[outcome.item]
            explained.add(each.due)
            level = each.ahead + outcome.quantity
            reasons = causes.of(i, each.due, level) if each.late else ()
            words = _order_in_words(outcome, causes.when)
            found.append(
                Explanation(outcome.order, outcome.item, outcome.due, each.late, words, reasons)
            )
    if name in orders:
        after = (row for row in instance.orders if row.order == name)
        return found + [
            Explanation(
                name,
                row.item,
                row.due,
                0.0,
                f"The {row.item} of order {name} is due after the horizon, and is not planned yet.",
            )
            for row in after
            if instance.numbers.period_of(row.due) == len(instance.periods)
        ]
    i = instance.numbers.items[name]
    is_new = (items.demand[i] > 0) & (causes.lack(i) > causes.stocks.slack[i])
    starts = [t for t in np.flatnonzero(is_new).tolist() if t not in explained]
    for t in starts[:MOST_STRETCHES]:
        late = without_noise(min(causes.lack(i)[t], items.demand[i, t]))
        due = causes.when.last_working_day(t)
        words = f"Of the other demand for {name} by {causes.when.spoken(due)}, {rough(late)} "
        words += "is late." if items.may_be_late[i] else "is lost."
        reasons = causes.of(i, t, float(items.demand[i, : t + 1].sum()))
        found.append(Explanation(None, name, due, late, words, reasons))
    if starts[MOST_STRETCHES:]:
        t, *others = starts[MOST_STRETCHES:]
        late = without_noise(np.minimum(causes.lack(i), items.demand[i])[[t, *others]].sum())
        words = f"In {len(others) + 1:,} later period(s), {rough(late)} more is late or lost."
        found.append(Explanation(None, name, causes.when.last_working_day(t), late, words))
    end = causes.when.end(len(instance.periods) - 1)
    return found or [Explanation(None, name, end, 0.0, f"Nothing of {name} is late or lost.")]


def _order_in_words(order: OrderOutcome, when: PeriodDates) -> str:
    whose = f" for {order.customer}" if order.customer else ""
    words = f"Order {order.order}{whose}, {rough(order.quantity)} of {order.item}, is due "
    words += when.spoken(order.due)
    if not order.late:
        promised = when.spoken(order.promised or order.due)
        return (
            f"{words}, and is on time"
            + f" for its period, by {promised}" * (order.promised != order.due)
            + "."
        )
    end = f"{rough(order.lost)} is never delivered"
    if order.promised:
        end = f"it is complete by {when.spoken(order.promised)}"
    return f"{words}. {rough(order.late)} is late, and {end}."


def rough(value: float) -> str:
    """Format an amount as a planner would say it: whole from 100 on, and else to three digits."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{float(f'{value:.3g}'):g}"


class Causes:
    """The reasons for what is late under one plan."""

    def __init__(self, instance: PlantInstance, plan: PlantPlan, bound: float | None) -> None:
        self._instance = instance
        self._plan = plan
        self._bound = bound
        self._arrays = instance.whole
        self.work, self.stocks = replay(instance, plan)
        self.when = PeriodDates(instance)
        self.ceiling = SupplyCeiling(instance.arrays)
        self._hours = (
            "hour(s)" if self.when.timeline and self.when.timeline.has_starts else "time unit(s)"
        )

    @cached_property
    def _cost(self) -> float:
        return check(self._instance, self._plan).objective

    def lack(self, i: int) -> Floats:
        """Return what an item owes at each period's end, or else loses in the period."""
        is_owed = self._arrays.items.may_be_late[i] or not self._arrays.items.may_be_lost[i]
        lack: Floats = self.stocks.short[i] if is_owed else self.stocks.lost[i]
        return lack

    def needed_for(self, i: int, t: int, level: float) -> float:
        """Return the supply without which an item's cumulative demand is not met up to a level."""
        items = self._arrays.items
        may_skip = items.may_be_lost[i] and not items.may_be_late[i]
        return float(level - items.demand[i, :t].sum() * may_skip)

    def of(self, i: int, t: int, level: float) -> tuple[Reason, ...]:
        """Return why an item's cumulative demand is not met up to that level in period t."""
        if proof := self.proof(i, t, level):
            return (proof,)
        limits = self.lack(i).copy()
        limits[t] = self._arrays.items.demand[i, : t + 1].sum() - level
        plans, obstacle = expedited(self._instance, self._plan, i, limits)
        if plans:
            return (self._by_cost(plans[0].cost, plans[0].plan),)
        reasons = [self.in_this_plan(obstacle or Obstacle("time", i, t, 0.0), i)]
        if self._is_optimal:
            words = "The plan is optimal, so no plan that has it on time costs less."
            reasons.append(Reason("cheaper", True, words, cost_late=self._cost))
        return tuple(reasons)

    @property
    def _is_optimal(self) -> bool:
        return self._bound is not None and self._bound >= self._cost * (1 - OPTIMAL_GAP)

    def _name(self, i: int) -> str:
        return self._instance.items[i].item

    def _by(self, t: int) -> str:
        return self.when.spoken(self.when.last_working_day(t))

    def proof(self, i: int, t: int, level: float) -> Reason | None:
        """Return the reason why no plan meets the demand up to that level in time, if one shows."""
        needed = self.needed_for(i, t, level)
        if not (is_short := self.ceiling.is_short(i, needed))[t]:
            return None
        chain = self.ceiling.trace(i, t, needed)
        kind, last = self._end_of_chain(chain[-1])
        first = chain[0]
        words = [
            f"No plan has it in time. With all that goes before it, {rough(needed)} of "
            f"{self._name(i)} is needed by {self._by(t)}, and there can be at most "
            f"{rough(first.most)}."
        ]
        for above, link in pairwise(chain):
            lines = ", even with its lines running for it after that" * above.has_full_lines
            words.append(
                f"{self._name(above.item)} needs {rough(link.needed)} of {self._name(link.item)} "
                f"by {self._by(link.period)}{lines}, and there can be at most {rough(link.most)}."
            )
        words.append(last)
        if self._arrays.items.may_be_late[i] and not is_short.all():
            start = self.when.spoken(self.when.start(int(np.argmin(is_short))))
            words.append(f"It cannot be complete before {start}.")
        names = [self._name(link.item) for link in chain]
        if kind in ("line", "crew"):
            names += self._lines_of(chain[-1].item)
        return Reason(kind, True, " ".join(words), tuple(names))

    def _lines_of(self, i: int) -> list[str]:
        return [self._instance.numbers.route_rows[r].line for r in self._arrays.routes_of(i)]

    def _end_of_chain(self, link: Link) -> tuple[Cause, str]:
        """Return why an item cannot be there, when none of its components holds it back."""
        instance = self._instance
        name = self._name(link.item)
        start = self.ceiling.last_start(link.item, link.period)
        if not self._arrays.routes_of(link.item):
            return "material", self._next_delivery(link.item, link.period)
        if start < 0:
            first = self._arrays.items.arrival[link.item, 0]
            when = "after the last period"
            if first < len(instance.periods):
                when = f"on {self.when.spoken(self.when.start(first))} at the earliest"
            return "lead_time", f"With its lead time, a new lot of {name} is in stock {when}."
        if start < instance.first_open:
            return "frozen", f"The lots through {self._by(instance.first_open - 1)} are frozen."
        lines = self._lines_of(link.item)
        frozen = ""
        if instance.first_open:
            frozen = f", after the frozen lots through {self._by(instance.first_open - 1)}"
        if not link.has_full_lines:
            return "line", f"Until then, {listing(lines)} has no time for a lot of {name}{frozen}."
        return "line", (
            f"That is with all the time of {listing(lines)} for {name} alone, overtime "
            f"included{frozen}."
        )

    def _next_delivery(self, i: int, t: int) -> str:
        """Say when more of a bought item can come after period t."""
        arrays = self._instance.arrays
        name = self._name(i)
        words = []
        if len(due := np.flatnonzero(arrays.items.receipts[i, t + 1 :])):
            then = t + 1 + int(due[0])
            amount = rough(arrays.items.receipts[i, then])
            words.append(
                f"the next delivery, of {amount}, is on {self.when.spoken(self.when.start(then))}"
            )
        arrivals = [
            (int(then), s)
            for s in arrays.offers_of(i)
            for then in np.flatnonzero(arrays.offers.ordered_in[s] >= 0)[:1]
        ]
        if arrivals:
            then, s = min(arrivals)
            supplier = self._instance.numbers.offer_rows[s].supplier
            day = self.when.spoken(self.when.start(then))
            words.append(f"a new order with {supplier} cannot be there before {day}")
        else:
            words.append("no supplier or line can bring more within the horizon")
        return f"For {name}, {', and '.join(words)}."

    def _by_cost(self, cost: float, plan: PlantPlan) -> Reason:
        before, after = (check(self._instance, each).costs for each in (self._plan, plan))
        changes = sorted((before[part] - after[part], part.replace("_", " ")) for part in before)
        parts = [
            f"{part} {'+-'[saved > 0]}{rough(abs(saved))}"
            for saved, part in changes
            if abs(saved) > MARGIN * abs(cost - self._cost) + 1e-9
        ]
        figures = f"{cost:,.2f} against {self._cost:,.2f}" + f" ({', '.join(parts)})" * bool(parts)
        costs = {"cost_late": self._cost, "cost_on_time": cost}
        if cost <= self._cost * (1 + 1e-9):
            words = (
                f"It need not be late: a checked plan that has it on time costs {figures}. A "
                "longer solve, or one with a lower change or move cost, may find it."
            )
            return Reason("avoidable", True, words, (), **costs)
        words = f"Being late is cheaper. The best way found to have it on time costs {figures}."
        if self._is_optimal:
            words += " The plan is optimal, so no other way costs less than being late."
        return Reason("cheaper", self._is_optimal, words, (), **costs)

    def in_this_plan(self, obstacle: Obstacle, wanted: int) -> Reason:
        """Return the reason for an obstacle, which was met in making more of the item `wanted`."""
        kind, i, t, missing = obstacle
        names = tuple(dict.fromkeys(map(self._name, (wanted, i))))
        what = f"{rough(missing)} more" if missing else "more"
        start = f"On top of the plan's lots, it takes {what} of {self._name(i)} by {self._by(t)}"
        if kind == "time":
            cause, who, words = self._what_fills(i, self.ceiling.last_start(i, t))
            return Reason(cause, False, f"{start}. {words}", (*names, *who))
        if self._arrays.routes_of(i):
            cause, words = self._end_of_chain(Link(i, t, 0.0, 0.0, has_full_lines=False))
            return Reason(cause, False, f"{start}. {words}", names)
        used = self.work.made[:, : t + 1].sum(axis=1)
        takers = Counter[str]()
        for r in np.flatnonzero(used).tolist():
            parent = int(self._arrays.routes.item[r])
            per_unit = dict(self._arrays.components_of(parent))
            takers[self._name(parent)] += per_unit.get(i, 0.0) * used[r]
        others = f" In this plan, what there is goes into {_largest(+takers)}." if +takers else ""
        return Reason("material", False, f"{start}.{others} {self._next_delivery(i, t)}", names)

    def _what_fills(self, i: int, last: int) -> tuple[Cause, list[str], str]:
        """Say whether an item's lines or their crew is the fuller up to a period, and of what."""
        arrays = self._arrays
        instance = self._instance
        lines = sorted(set(arrays.routes.line[arrays.routes_of(i)].tolist()))
        first = max(instance.first_open, last + 1 - PERIODS_SHOWN)
        if not lines or first > last:
            return "frozen", [], "No period before that is open to new lots."
        span = slice(first, last + 1)
        time = arrays.lines.capacity + arrays.lines.overtime_capacity
        weights = np.isin(np.arange(len(time)), lines).astype(float)
        names = [instance.lines[k].line for k in lines]
        pools: list[tuple[Cause, list[str], Floats, Floats]] = [
            ("line", names, weights, weights @ time)
        ]
        for name, use, limit in zip(instance.numbers.resources, *arrays.resources, strict=True):
            if use[lines].all():
                pools.append(("crew", [name], use / use[lines].max(), limit / use[lines].max()))
        load = self.work.load
        kind, names, weights, has = min(pools, key=lambda p: (p[3] - p[2] @ load)[span].sum())
        by_item = Counter[str]()
        for (t, r, _), hours in zip(self.work.jobs, self.work.run_times, strict=True):
            if first <= t <= last:
                by_item[self._name(arrays.routes.item[r])] += weights[arrays.routes.line[r]] * hours
        setups = weights @ self.work.setup_time[:, span].sum(axis=1)
        fills = (
            f" Of those, {rough(setups)} are setups, and the runs are of {_largest(+by_item)}."
            if +by_item
            else ""
        )
        who = listing(names)
        if kind == "crew":
            sharing = (instance.lines[k].line for k in np.flatnonzero(weights).tolist())
            who = f"the crew {who}, which {listing(sharing)} share,"
        period = f"from {self.when.spoken(self.when.start(first))} to {self._by(last)}"
        if first == last and self.when.start(last) == self.when.last_working_day(last):
            period = f"{'on' if self.when.timeline else 'in'} {self._by(last)}"
        words = (
            f"This plan leaves no room for that. It uses {rough((weights @ load)[span].sum())} of "
            f"the {rough(has[span].sum())} {self._hours} that {who} can work {period}.{fills}"
        )
        return kind, names, " ".join([words, *self._overload(weights, has, last)])

    def _overload(self, weights: Floats, has: Floats, last: int) -> Iterator[str]:
        """Yield a sentence if the lines cannot make all that is due by a period, under any plan.

        It counts the run time of the demand beyond stock and receipts, for the items that come
        only from these lines, each on its fastest route.
        """
        arrays = self._instance.arrays
        items = arrays.items
        least = np.full(len(items.demand), np.inf)
        np.minimum.at(
            least, arrays.routes.item, weights[arrays.routes.line] * arrays.routes.unit_time
        )
        least[arrays.is_bought | np.isinf(least)] = 0.0
        net = (items.demand - items.receipts)[:, : last + 1].sum(axis=1) - items.initial_stock
        needed = least @ net.clip(min=0)
        there = has[arrays.first_open : last + 1].sum()
        if needed * (1 - MARGIN) > there * (1 + MARGIN):
            yield (
                f"Under any plan some order must be late, if not this one: what is due by "
                f"{self._by(last)} takes at least {rough(needed)} {self._hours}, of {rough(there)}."
            )


def _largest(amounts: Counter[str]) -> str:
    named = [f"{name} ({rough(size)})" for name, size in amounts.most_common()]
    return listing(named, MOST_NAMED + 1)

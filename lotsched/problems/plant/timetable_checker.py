"""The checker of a timetable, which replays its steps and shares no code with the search.

Times are rounded to seconds, so each step may be `ROUNDING` too long or too short, and a stock may
lack what flows in that time.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.problems.plant.checker import replay
from lotsched.problems.plant.clock_time import (
    HOUR,
    FixedFlows,
    WallClock,
    covered,
    fixed_flows,
    merged,
)
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.plan import PlantPlan
from lotsched.problems.rounding import tolerance
from lotsched.problems.timetable import Step
from lotsched.problems.verdict import Violation

ROUNDING = 1.2  # seconds

LotKey = tuple[int, int]  # a period and a route


class Timed(NamedTuple):
    """A step with its times in seconds, and its lot by numbers."""

    step: Step
    start: float
    end: float
    period: int
    route: int

    @property
    def lot(self) -> LotKey:
        return self.period, self.route


class Flow(NamedTuple):
    """A quantity that comes or goes evenly between two times, or at once if they are the same."""

    start: float
    end: float
    quantity: float
    cause: Timed | None = None  # for a batch, its first step if it takes and its last if it gives


class Setup(NamedTuple):
    """The change before a run, and the setup steps that a timetable has for it."""

    comes_from: int  # the line's state
    run: Timed
    steps: list[Timed]


class Replay:
    """A timetable's steps beside the plan that they are for.

    Attributes:
        steps: Those that have a route, by line and in time order.
        planned: The quantity and the number of batches of each lot that must be made.
    """

    def __init__(
        self, instance: PlantInstance, plan: PlantPlan, through: str, steps: Sequence[Step]
    ) -> None:
        names = instance.numbers
        self.instance = instance
        self.plan = plan
        self.periods = names.periods[through] + 1
        self.clock = clock = WallClock(instance, (step.line for step in steps))
        self.work, self.stocks = replay(instance, plan)
        self.without_route = [step for step in steps if (step.item, step.line) not in names.routes]
        timed = (
            Timed(step, clock.seconds(step.start), clock.seconds(step.end), t, r)
            for step in steps
            if (r := names.routes.get((step.item, step.line))) is not None
            for t in [names.periods[step.period]]
        )
        self.steps = sorted(timed, key=lambda s: (names.lines[s.step.line], s.start, s.end))
        self.planned = defaultdict[LotKey, Floats](lambda: np.zeros(2))
        for (t, r, quantity), batches in zip(self.work.jobs, self.work.batches, strict=True):
            if t < self.periods and quantity > 0:
                self.planned[t, r] += quantity, batches

    def by_line(self) -> Iterator[tuple[int, list[Timed]]]:
        """Yield each line that has steps, with them."""
        for line, own in groupby(self.steps, key=lambda each: each.step.line):
            yield self.instance.numbers.lines[line], list(own)

    @cached_property
    def runs(self) -> dict[LotKey, list[Timed]]:
        """The run steps of each lot."""
        runs = defaultdict(list)
        for each in self.steps:
            if each.step.kind == "run":
                runs[each.lot].append(each)
        return dict(runs)

    def batches(self, lot: LotKey) -> list[list[Timed]]:
        """Return a lot's run steps by batch, or an empty list if its route has no `max_batch`."""
        batches = defaultdict(list)
        for each in self.runs[lot] if self.instance.numbers.route_rows[lot[1]].max_batch else ():
            batches[each.step.batch].append(each)
        return list(batches.values())

    def setups(self) -> Iterator[Setup]:
        """Yield the change before each run step, which is none if the line is set for it."""
        arrays = self.instance.whole
        for k, own in self.by_line():
            state = int(arrays.lines.initial_state[k])
            period = 0
            before: list[Timed] = []
            for each in own:
                if each.step.kind == "setup":
                    before.append(each)
                    continue
                is_frozen = max(period, each.period) <= self.instance.first_open
                if not (arrays.carry_over or each.period == period or is_frozen):
                    state = int(arrays.lines.blank_state[k])
                yield Setup(state, each, before)
                state = each.route
                period = each.period
                before = []

    @cached_property
    def flows(self) -> tuple[dict[int, list[Flow]], dict[int, list[Flow]]]:
        """What the runs give, and what they take, by item."""
        arrays = self.instance.whole
        given = defaultdict(list)
        taken = defaultdict(list)
        for lot, runs in self.runs.items():
            i = int(arrays.routes.item[lot[1]])
            batches = self.batches(lot)
            has_lead_time = bool(self.instance.items[i].lead_time)
            for group in batches or ([each] for each in runs):
                first, last = group[0], group[-1]
                quantity = sum(each.step.quantity for each in group)
                end = self.clock.arrival(i, last.end)
                start = end if batches or has_lead_time else self.clock.arrival(i, first.start)
                given[i].append(Flow(start, end, quantity * arrays.routes.output[lot[1]], last))
                end = first.start if batches else first.end
                for component, each in arrays.components_of(i):
                    taken[component].append(Flow(first.start, end, each * quantity, first))
        return given, taken

    def supply_of(self, i: int) -> list[Flow]:
        """Return all that comes of an item: from the runs, and at the starts of periods."""
        supply = self.fixed.supply[i]
        edges = self.clock.edges
        fixed = (Flow(edges[t], edges[t], supply[t]) for t in np.flatnonzero(supply).tolist())
        return [*fixed, *self.flows[0].get(i, ())]

    @cached_property
    def fixed(self) -> FixedFlows:
        """The flows that the plan settles."""
        return fixed_flows(self.instance, self.plan, self.stocks)


def so_far(flows: Sequence[Flow], times: Floats) -> Floats:
    """Return how much has flowed by each time, with what flows at that very moment."""
    total = np.zeros(len(times))
    for start, end, quantity, _ in flows:
        total += quantity * (
            np.interp(times, (start, end), (0, 1)) if end > start else times >= end
        )
    return total


def timetable_violations(
    instance: PlantInstance, plan: PlantPlan, through: str, steps: Sequence[Step]
) -> list[Violation]:
    """Return every rule that the steps break, as a timetable of the plan up to that period."""
    replayed = Replay(instance, plan, through, steps)
    rules = (_outside_shifts, _overlaps, _wrong_lots, _wrong_setups, _shortages, _overuse)
    return [
        *(_at(step, "route", 1.0, "has no route") for step in replayed.without_route),
        *(violation for rule in rules for violation in rule(replayed)),
    ]


def _at(step: Step, rule: str, amount: float, words: str) -> Violation:
    place = {"line": step.line, "item": step.item, "period": step.period, "start": step.start}
    message = f"the {step.kind} of {step.item} on line {step.line} from {step.start} {words}"
    return Violation(rule, place, float(amount), message)


def _outside_shifts(replayed: Replay) -> Iterator[Violation]:
    """Yield the steps outside their shifts, and the periods in which `calendar` allows less."""
    instance = replayed.instance
    clock = replayed.clock
    for k, own in replayed.by_line():
        line = instance.lines[k].line
        until = max(each.end for each in own) + 1
        is_open = merged(
            shift for kind in (False, True) for shift in clock.shifts(line, until, overtime=kind)
        )
        times = np.array([(each.start, each.end) for each in own])
        outside = np.diff(times - covered(is_open, times), axis=1)[:, 0]
        for each, seconds in zip(own, outside.tolist(), strict=True):
            if each.end < each.start:
                yield _at(each.step, "times", each.start - each.end, "ends before it starts")
            elif seconds > ROUNDING:
                words = f"has {seconds / 60:.4g} minute(s) in which the line is closed"
                yield _at(each.step, "shift", seconds / HOUR, words)
        hours = np.diff(covered(merged(map(tuple, times)), clock.edges)) / HOUR
        most = instance.whole.lines.capacity[k] + instance.whole.lines.overtime_capacity[k]
        for row in instance.calendar:
            t = instance.numbers.periods[row.period]
            if row.line == line and hours[t] > most[t] + len(own) * ROUNDING / HOUR:
                message = (
                    f"line {line} works {hours[t]:g} hours in period {row.period}, and its "
                    f"calendar has {most[t]:g}"
                )
                place = {"line": line, "period": row.period}
                yield Violation("shift", place, float(hours[t] - most[t]), message)


def _overlaps(replayed: Replay) -> Iterator[Violation]:
    for _, own in replayed.by_line():
        for first, second in pairwise(own):
            if second.start < first.end:
                words = f"begins before the {first.step.kind} of {first.step.item} ends"
                yield _at(second.step, "overlap", (first.end - second.start) / HOUR, words)


def _wrong_lots(replayed: Replay) -> Iterator[Violation]:
    """Yield the lots that are not made in full, in their batches, or at their route's pace."""
    instance = replayed.instance
    for lot in sorted({*replayed.planned, *replayed.runs}):
        route = instance.numbers.route_rows[lot[1]]
        period = instance.periods[lot[0]].period
        quantity, count = replayed.planned.get(lot, (0.0, 0.0))
        runs = replayed.runs.get(lot, [])
        made = sum(each.step.quantity for each in runs)
        place = {"item": route.item, "line": route.line, "period": period}
        name = f"the lot of {route.item} on line {route.line} in period {period}"
        if abs(made - quantity) > (1 + len(runs)) * tolerance(float(max(quantity, 1.0))):
            message = f"{name} is {quantity:.10g} in the plan, and its runs make {made:.10g}"
            yield Violation("lot", place, float(abs(made - quantity)), message)
            continue
        batches = replayed.batches(lot) if runs else []
        numbers = [batch[0].step.batch for batch in batches]
        if batches and numbers != list(range(1, int(count) + 1)):
            message = f"{name} must have the batches 1 to {count:g}, in that order"
            yield Violation("batch", place, 1.0, message)
        for before, batch in pairwise(batches):
            if batch[0].start < before[-1].end:
                yield _at(batch[0].step, "batch", 1.0, "begins before the last batch is finished")
        for group in batches or [runs] * bool(runs):
            size = sum(each.step.quantity for each in group)
            excess = size - (route.max_batch or np.inf)
            if excess > (1 + len(group)) * tolerance(float(quantity)):
                yield _at(group[0].step, "batch", excess, "is of a batch above its max_batch")
            # Released work may be smaller, but then all of its batches are.
            lack = min(route.min_batch, quantity / max(count, 1)) - size
            if len(batches) > 1 and lack > (1 + len(group)) * tolerance(float(quantity)):
                yield _at(group[0].step, "batch", lack, "is of a batch below its min_batch")
            hours = route.unit_time * size + route.batch_time * (1 if batches else count)
            yield from _wrong_length(group[0].step, group, hours, "run_time", "")
        for each in runs if len(runs) > 1 else ():
            if (lack := route.unit_time * each.step.quantity * HOUR - each.end + each.start) > (
                ROUNDING
            ):
                yield _at(each.step, "run_time", lack / HOUR, "makes more than it has time for")


def _wrong_length(
    named: Step, steps: Sequence[Timed], hours: float, rule: str, what: str
) -> Iterator[Violation]:
    given = sum(each.end - each.start for each in steps) / HOUR
    if abs(given - hours) > max(1, len(steps)) * ROUNDING / HOUR:
        words = f"needs {60 * hours:.6g} minute(s){what}, and has {60 * given:.6g}"
        yield _at(named, rule, abs(given - hours), words)


def _wrong_setups(replayed: Replay) -> Iterator[Violation]:
    routes = replayed.instance.whole.routes
    for state, run, steps in replayed.setups():
        own = [each for each in steps if each.route == run.route]
        for each in (each for each in steps if each.route != run.route or each.step.quantity):
            yield _at(each.step, "setup", 1.0, "is not for the next run, or makes something")
        hours = routes.change_time[state, routes.slot[run.route]]
        yield from _wrong_length(run.step, own, hours, "setup", " of setup before it")


def _shortages(replayed: Replay) -> Iterator[Violation]:
    """Yield the first run that lacks each component.

    A run cannot have what the plan sells or throws away in periods that are over, and are before
    the run's own. Stock is piecewise linear, so it is lowest at or just before some flow's ends.
    """
    edges = replayed.clock.edges
    for i, taken in replayed.flows[1].items():
        supply = replayed.supply_of(i)
        ends = np.unique([flow[:2] for flow in (*supply, *taken)])
        times = np.union1d(ends, ends - 1.001 * ROUNDING)
        stock = so_far(supply, times + ROUNDING) - so_far(taken, times)
        rate = max((f.quantity / (f.end - f.start) for f in taken if f.end > f.start), default=0.0)
        rate *= len({flow.cause.step.line for flow in taken if flow.cause})
        for start, end, _, cause in sorted(taken, key=lambda flow: flow.start):
            assert cause is not None
            during = slice(np.searchsorted(times, start), np.searchsorted(times, end, "right"))
            over = np.searchsorted(edges, times[during], "right") - 1
            gone = replayed.fixed.gone_before[i, over.clip(0, cause.period)]
            lack = (gone - stock[during]).max()
            if lack > 2 * ROUNDING * rate + len(taken) * tolerance(float(gone.max() + lack + 1)):
                component = replayed.instance.items[i].item
                yield _at(cause.step, "component", lack, f"lacks {lack:.6g} of {component}")
                break


def _overuse(replayed: Replay) -> Iterator[Violation]:
    """Yield each moment at which a resource goes over its amount."""
    instance = replayed.instance
    for resource in instance.resources:
        use = {row.line: row.amount for row in instance.uses if row.resource == resource.resource}
        changes = defaultdict[float, float](float)
        for each in replayed.steps:
            changes[each.start] += use.get(each.step.line, 0)
            changes[each.end] -= use.get(each.step.line, 0)
        taken = 0.0
        for time, change in sorted(changes.items()):
            taken += change
            if change > 0 and taken - resource.amount > tolerance(resource.amount):
                moment = replayed.clock.moment(time)
                yield Violation(
                    "resource",
                    {"resource": resource.resource, "start": moment},
                    taken - resource.amount,
                    f"from {moment} the lines take {taken:g} of {resource.resource}, and there "
                    f"are {resource.amount:g}",
                )

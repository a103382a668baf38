"""What a planner should look at first: shortages, overtime, low stocks and bottlenecks."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from lotsched.core.arrays import Bools
from lotsched.problems.notes import listing
from lotsched.problems.verdict import Shortage
from lotsched.reports.parts import amount
from lotsched.reports.view import Concern, PlanView

FULL = 0.98  # the utilisation from which a line counts as full
MOST_PERIODS_NAMED = 3  # in one concern


def concerns(view: PlanView, shortages: Sequence[Shortage]) -> dict[str, list[Concern]]:
    """Return the plan's concerns by title, the worst first. Only the problem's own may be empty."""
    found = {
        "late or lost": _late(view, shortages),
        "overtime": _overtime(view),
        "below safety stock": _low(view),
        f"full {view.line_word}s": _full(view),
    }
    return {**view.own_concerns, **{title: each for title, each in found.items() if each}}


def tightest(view: PlanView) -> list[Concern]:
    """Return the lines that have any load, by falling utilisation over the whole horizon."""
    loads = view.loads
    utilisation = loads.total.sum(axis=1) / loads.capacity.sum(axis=1).clip(min=1e-300)
    found = []
    for k in np.argsort(-utilisation, kind="stable").tolist():
        words = f"{utilisation[k]:.0%}" if loads.capacity[k].any() else "only overtime"
        if view.periods and (full := np.count_nonzero(loads.utilisation[k] >= FULL)):
            words += f", full in {full} of {len(view.periods)} periods"
        found += [Concern(view.lines[k], words, line=k)] * bool(loads.total[k].any())
    return found


def _when(view: PlanView, flags: Bools) -> str:
    """Name the flagged periods as " in ...", or return an empty text if there are none."""
    named = [name for name, flag in zip(view.periods, flags, strict=False) if flag]
    return f" in {_periods(named)}" if named else ""


def _first(view: PlanView, flags: Bools) -> int | None:
    """Return the first flagged period, or None if the plan has no periods."""
    return int(flags.argmax()) if view.periods else None


def _periods(names: list[str]) -> str:
    word = f"period{'s' * (len(names) > 1)} " if names[0].isdecimal() else ""
    return word + listing(names, MOST_PERIODS_NAMED)


def _late(view: PlanView, shortages: Sequence[Shortage]) -> list[Concern]:
    """Return the items with backlog or lost sales, the costliest first."""
    by_item = defaultdict(list)
    number = {name: i for i, name in enumerate(view.items)}
    for each in shortages:
        by_item[each.item].append(each)
    found = []
    for item, own in sorted(by_item.items(), key=lambda pair: -sum(s.cost for s in pair[1])):
        late = max(s.late for s in own)
        lost = sum(s.lost for s in own)
        is_several = sum(s.late > 0 for s in own) > 1
        parts = []
        if late:
            parts.append(f"{'up to ' * is_several}{amount(late)} late")
        if lost:
            parts.append(f"{amount(lost)} lost")
        when = _periods([s.period for s in own])
        words = f"{' and '.join(parts)} in {when}, costing {amount(sum(s.cost for s in own))}"
        first = view.periods.index(own[0].period) if own[0].period in view.periods else None
        found.append(Concern(item, words, item=number[item], period=first))
    return found


def _overtime(view: PlanView) -> list[Concern]:
    """Return the lines with overtime, the one with the most first."""
    overtime = view.loads.overtime
    return [
        Concern(
            view.lines[k],
            f"{amount(overtime[k].sum())} {view.time_unit}{_when(view, overtime[k] > 0)}",
            line=k,
            period=_first(view, overtime[k] > 0),
        )
        for k in np.argsort(-overtime.sum(axis=1), kind="stable").tolist()
        if overtime[k].any()
    ]


def _low(view: PlanView) -> list[Concern]:
    """Return the items below their safety stock, the greatest relative shortfall first."""
    lack = view.below_safety
    if view.safety_stock is None:
        return []
    depth = lack.sum(axis=1) / view.safety_stock.clip(min=1e-300)
    found = []
    for i in (i for i in np.argsort(-depth, kind="stable").tolist() if depth[i]):
        safety = view.safety_stock[i]
        words = f"down to {amount(safety - lack[i].max())} of {amount(safety)}"
        words += _when(view, lack[i] > 0)
        found.append(Concern(view.items[i], words, item=i, period=_first(view, lack[i] > 0)))
    return found


def _full(view: PlanView) -> list[Concern]:
    """Return the lines that are full in some period, the one with the most such periods first."""
    is_full = view.loads.utilisation >= FULL
    return [
        Concern(
            view.lines[k],
            f"at {FULL:.0%} or more{_when(view, is_full[k])}",
            line=k,
            period=_first(view, is_full[k]),
        )
        for k in np.argsort(-is_full.sum(axis=1), kind="stable").tolist()
        if is_full[k].any()
    ]

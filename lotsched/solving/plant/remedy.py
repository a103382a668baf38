"""What would give an infeasible factory a plan: overtime, lateness, or else a looser stock rule."""

from collections.abc import Callable, Iterable

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.heuristics.parameters import SearchParameters
from lotsched.models.plant.sizes import textbook_size
from lotsched.problems.plant import easements
from lotsched.problems.plant.checker import check
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.plan import PlantPlan, plan_of
from lotsched.problems.remedies import figure, in_words, mended
from lotsched.problems.result import Change
from lotsched.problems.verdict import Verdict
from lotsched.solving.mending import MOST_SECONDS, Remedy, priced, side_run, solve_elastic
from lotsched.solving.run import Run

TEXTBOOK = "lotsched.models.plant.textbook:FORMULATION"
ELASTIC = "lotsched.models.plant.elastic:FORMULATION"
LARGEST_WITHOUT_SEARCH = 2_000  # variables and constraints
SEARCH_SHARE = 0.6
STOCK_RULES = ("safety_stock", "max_stock", "shelf_life")


def remedy(run: Run) -> Remedy | None:
    """The changes are those of the first that is named."""
    if textbook_size(run.instance) > LARGEST_WITHOUT_SEARCH:
        from lotsched.heuristics.plant.search import KERNELS  # numba is slow to load

        run.load_kernels(KERNELS)
    with run.share_of_time(0.4):
        overtime = _least_overtime(run)
    with run.share_of_time(1 if overtime else 0.6):
        lateness = _least_lateness(run)
    if overtime and lateness:
        return Remedy(f"{overtime.words} Or {lateness.words}", overtime.changes)
    return overtime or lateness or _looser_stock_rules(run)


def _least_overtime(run: Run) -> Remedy | None:
    instance: PlantInstance = run.instance

    def by_overload(plan: PlantPlan) -> Verdict:
        total = float(easements.overload(instance, plan).sum())
        return priced(check(instance, plan), total, "capacity")

    variant = easements.paying_only_for_overload(instance)
    with side_run(run, variant, by_overload, MOST_SECONDS) as side:
        _search(side)
        solve_elastic(side, TEXTBOOK, textbook_size(instance))
    if not (changes := _sound_changes(side, instance, easements.overtime_changes)):
        return None
    steps = [
        f"line {c.row['line']} in period {c.row['period']} from {figure(c.old)} to {c.new:,.12g}"
        for c in changes
    ]
    total = figure(sum(change.new - change.old for change in changes))
    words = f"raise the overtime_capacity of {in_words(steps)}: {total} more, {_is_least(side)}."
    return Remedy(words, changes)


def _least_lateness(run: Run) -> Remedy | None:
    instance: PlantInstance = run.instance

    def put_off(instance: PlantInstance, plan: PlantPlan) -> list[Change]:
        return list(easements.demand_changes(instance, easements.owed(instance, plan)))

    def by_lateness(plan: PlantPlan) -> Verdict:
        total = easements.owed(instance, plan).sum(axis=0) @ easements.lateness_weights(
            instance.whole
        )
        return Verdict(
            float(total), {}, check(mended(instance, put_off(instance, plan)), plan).violations
        )

    variant = easements.paying_only_for_lateness(instance)
    with side_run(run, variant, by_lateness, MOST_SECONDS) as side:
        _search(side)
        side.instance = instance
        solve_elastic(side, ELASTIC, textbook_size(instance), bends_stock_rules=False)
    if not (changes := _sound_changes(side, instance, put_off)):
        return None
    assert isinstance(side.best_plan, PlantPlan)
    late = _late_in_words(instance, easements.owed(instance, side.best_plan))
    return Remedy(f"deliver {late}, {_is_least(side)}.", changes)


def _looser_stock_rules(run: Run) -> Remedy | None:
    instance: PlantInstance = run.instance

    def owed(plan: PlantPlan) -> Floats:
        return easements.owed(instance, plan, keeps_safety_stock=False)

    def loosened(instance: PlantInstance, plan: PlantPlan) -> list[Change]:
        dates = list(easements.demand_changes(instance, owed(plan)))
        return [*easements.stock_rule_changes(mended(instance, dates), plan), *dates]

    def by_breaches(plan: PlantPlan) -> Verdict:
        later = mended(instance, list(easements.demand_changes(instance, owed(plan))))
        total = owed(plan).sum(axis=0) @ easements.lateness_weights(instance.whole)
        total *= easements.LATE_BEFORE_STOCK_RULES
        total += sum(broken.amount for broken in check(later, plan).violations)
        return Verdict(
            total, {}, check(mended(instance, loosened(instance, plan)), plan).violations
        )

    with side_run(run, instance, by_breaches, MOST_SECONDS) as side:
        side.offer_plan(plan_of(instance, ()))
        solve_elastic(side, ELASTIC, textbook_size(instance), bends_stock_rules=True)
    changes = _sound_changes(side, instance, loosened)
    if not (rules := [change for change in changes if change.column in STOCK_RULES]):
        return None
    assert isinstance(side.best_plan, PlantPlan)
    steps = [
        f"the {c.column} of item {c.row['item']} from {figure(c.old)} to {c.new:,.12g}"
        for c in rules
    ]
    words = f"change {in_words(steps)}"
    if len(rules) < len(changes):
        words += f", and deliver {_late_in_words(instance, owed(side.best_plan))}"
    return Remedy(f"{words}. Neither overtime nor lateness alone was found to help.", changes)


def _search(side: Run) -> None:
    if textbook_size(side.instance) > LARGEST_WITHOUT_SEARCH:
        from lotsched.heuristics.plant.search import search

        with side.share_of_time(SEARCH_SHARE):
            search(side, SearchParameters())


def _sound_changes(
    side: Run,
    instance: PlantInstance,
    changes_for: Callable[[PlantInstance, PlantPlan], Iterable[Change]],
) -> list[Change]:
    if not isinstance(plan := side.best_plan, PlantPlan):
        return []
    changes = list(changes_for(instance, plan))
    return changes if check(mended(instance, changes), plan).feasible else []


def _is_least(side: Run) -> str:
    return "and no less will do" if side.ledger.status == "optimal" else "and less may do"


def _late_in_words(instance: PlantInstance, owed: Floats) -> str:
    periods, parts = list(instance.numbers.periods), []
    for i in np.flatnonzero(owed.any(axis=1)):
        edges = np.flatnonzero(np.diff(owed[i] > 0, prepend=False, append=False))
        for begin, end in zip(edges[::2], edges[1::2], strict=True):
            stretch = owed[i, begin:end]
            amount = "up to " * bool(np.ptp(stretch) > 1e-6 * stretch.max()) + figure(stretch.max())
            until = f"by period {periods[end]}" if end < len(periods) else "after the last period"
            item = instance.items[i].item
            parts.append(f"{amount} of item {item} not by period {periods[begin]} but {until}")
    return in_words(parts)

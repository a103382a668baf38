"""The least demand to drop from an infeasible shop: by counts, by search, and by a model."""

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.models.glsp_fjs.sizes import tight_size
from lotsched.problems.glsp_fjs.checker import check
from lotsched.problems.glsp_fjs.instance import JobShopInstance
from lotsched.problems.glsp_fjs.plan import JobShopPlan
from lotsched.problems.glsp_fjs.replay import replay
from lotsched.problems.glsp_fjs.shortfall import shortfalls
from lotsched.problems.remedies import change_of, figure, in_words, mended, moved
from lotsched.problems.verdict import Verdict, tolerance
from lotsched.solving.easing import eased
from lotsched.solving.glsp_fjs.trials import Trials
from lotsched.solving.mending import MOST_SECONDS, Remedy, priced, side_run, solve_elastic
from lotsched.solving.run import Run

SEARCH_SHARE = 0.6  # of the time, at most, if the model is small enough to help
LARGEST_HELPFUL_MODEL = 20_000
TRY_SHARE = 0.06
MOST_COUNTS = 200
SHARES_KEPT = (0.9, 0.7, 0.4, 0)


def less_demand(run: Run, can_search: bool) -> Remedy | None:
    instance: JobShopInstance = run.instance

    def by_unmet(plan: JobShopPlan) -> Verdict:
        return priced(check(instance, plan), float(_unmet(instance, plan).sum()), "demand")

    size = tight_size(instance)
    with side_run(run, instance, by_unmet, MOST_SECONDS) as side:
        if can_search:
            with side.share_of_time(SEARCH_SHARE if size <= LARGEST_HELPFUL_MODEL else 1):
                _search(side)
        solve_elastic(side, "lotsched.models.glsp_fjs.elastic:FORMULATION", size)
    if not isinstance(plan := side.best_plan, JobShopPlan):
        return None
    unmet, changes = _unmet(instance, plan), []
    for row in instance.demand:
        cut = unmet[instance.period_index[row.period], instance.job_index[row.job]]
        if cut > tolerance(row.quantity) / len(instance.periods):
            changes.append(
                change_of("demand", row, "quantity", max(0.0, moved(row.quantity, -cut)))
            )
    if not changes or not check(mended(instance, changes), plan).feasible:
        return None
    steps = [
        f"{c.row['job']} in period {c.row['period']} from {figure(c.old)} to {c.new:,.12g}"
        for c in changes
    ]
    total = figure(sum(change.old - change.new for change in changes))
    least = "no less will do" if side.ledger.status == "optimal" else "less may do"
    return Remedy(f"lower the demand of {in_words(steps)}: {total} units, and {least}.", changes)


def _search(side: Run) -> None:
    """Cut ever more widely until there is a plan, and then give back what can be."""
    instance, trials = side.instance, Trials(side, TRY_SHARE)
    shop, wanted = instance.shop, instance.shop.demand.ravel()

    def has_plan(quantities: Floats) -> bool:
        is_found = trials.has_plan(_with_demand(instance, quantities))
        if is_found and trials.plan is not None:
            side.offer_plan(trials.plan)
        return is_found

    counted, suspects = (each.ravel() for each in _cut_by_counts(side))
    circles = counted < wanted, suspects, wanted > 0
    tries = (np.where(c, share * counted, counted) for c in circles for share in SHARES_KEPT)
    distinct = {each.tobytes(): each for each in (counted, *tries)}
    by_cut = sorted(distinct.values(), key=lambda each: -each.sum())
    if (safe := next(filter(has_plan, by_cut), None)) is not None:
        quickest = np.where(shop.can_run, shop.unit_time, np.inf).min(axis=1) * shop.units
        work = np.tile(np.bincount(shop.job, quickest), len(shop.length))
        order = np.lexsort((work, counted < wanted, suspects)).tolist()
        eased(safe, wanted, order, has_plan, side.must_stop)


def _cut_by_counts(side: Run) -> tuple[Floats, Floats]:
    """[period, job]: what is left once every count holds, and 1 for all that any of them counted.

    Each count is met by cutting the jobs that take most time for a unit.
    """
    shop = side.instance.shop
    demand, suspects = shop.demand.copy(), np.zeros(shop.demand.shape)
    for _ in range(MOST_COUNTS):
        counts = shortfalls(side.instance, demand.cumsum(axis=0))
        short = next((each for each in counts if each.unit_time.any()), None)
        if short is None or side.must_stop():
            break
        suspects[: short.period + 1, short.unit_time > 0] = 1
        lack = short.lack
        for j in np.argsort(-short.unit_time)[: np.count_nonzero(short.unit_time)]:
            for t in range(short.period + 1):
                cut = min(demand[t, j], np.ceil(max(0.0, lack) / short.unit_time[j]))
                demand[t, j] -= cut
                lack -= cut * short.unit_time[j]
    return demand, suspects


def _with_demand(instance: JobShopInstance, quantities: Floats) -> JobShopInstance:
    grid = quantities.reshape(instance.shop.demand.shape)
    demand = [
        dict(row)
        | {"quantity": grid[instance.period_index[row.period], instance.job_index[row.job]]}
        for row in instance.demand
    ]
    return instance.model_copy(update={"demand": demand})


def _unmet(instance: JobShopInstance, plan: JobShopPlan) -> Floats:
    """[period, job]: what is dropped if each demand takes all that it can on time."""
    finished_stock = replay(instance, plan).stock[:, instance.shop.first_operation[1:] - 1]
    dropped_so_far = np.maximum.accumulate((-finished_stock).clip(min=0), axis=0)
    return np.diff(dropped_so_far, axis=0, prepend=0)

"""What would give an infeasible shop a plan: more lots in a period, or less demand."""

import functools
from collections import Counter
from dataclasses import replace

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.heuristics.glsp_fjs.search import KERNELS, search
from lotsched.heuristics.parameters import SearchParameters
from lotsched.models.glsp_fjs.sizes import tight_size
from lotsched.problems.glsp_fjs.checker import check
from lotsched.problems.glsp_fjs.instance import JobShopInstance
from lotsched.problems.glsp_fjs.plan import JobShopPlan
from lotsched.problems.glsp_fjs.replay import replay
from lotsched.problems.remedies import change_of, figure, in_words, mended, moved, setting_change
from lotsched.problems.verdict import Verdict, tolerance
from lotsched.warmstart.mending import MOST_SECONDS, Remedy, priced, side_run, solve_elastic
from lotsched.warmstart.run import Run

MODEL_SHARE, HALVINGS = 0.5, 6
TRY_SECONDS = (1 - MODEL_SHARE) * MOST_SECONDS / (HALVINGS + 2)


def remedy(run: Run) -> Remedy | None:
    # On the run's own clock, which stands still if they have to be compiled.
    # Not by `prepare`, which declines once the run is proven infeasible.
    has_time = run.seconds_left() > MODEL_SHARE * MOST_SECONDS and not run.must_stop()
    can_search = has_time and run.load_kernels(KERNELS)
    return (_more_lots(run) if can_search else None) or _less_demand(run, can_search)


def _any_plan(run: Run, instance: JobShopInstance) -> JobShopPlan | None:
    with side_run(run, instance, functools.partial(check, instance), TRY_SECONDS) as side:
        side.options = replace(side.options, gap=1.0)
        side.ledger.offer_bound(0)  # so that the first plan settles it
        search(side, SearchParameters())
    return side.best_plan if isinstance(side.best_plan, JobShopPlan) else None


def _more_lots(run: Run) -> Remedy | None:
    instance: JobShopInstance = run.instance
    most = instance.settings.max_lots
    if most is None or most >= instance.shop.can_run.sum(axis=0).max():
        return None
    for tried in (most + 1, None):
        if (plan := _any_plan(run, instance.with_settings(max_lots=tried))) is not None:
            lots = max(Counter((lot.period, lot.machine) for lot in plan.lots).values(), default=1)
            change = setting_change(instance, "max_lots", lots)
            return Remedy(f"raise max_lots from {most} to {lots}.", [change])
    return None


def _less_demand(run: Run, can_search: bool) -> Remedy | None:
    instance: JobShopInstance = run.instance

    def by_unmet(plan: JobShopPlan) -> Verdict:
        return priced(check(instance, plan), float(_unmet(instance, plan).sum()), "demand")

    with side_run(run, instance, by_unmet, MOST_SECONDS) as side:
        with side.share_of_time(MODEL_SHARE if can_search else 1):
            solve_elastic(
                side, "lotsched.models.glsp_fjs.elastic:FORMULATION", tight_size(instance)
            )
        if can_search and side.ledger.status != "optimal":
            _halve_towards_a_plan(side)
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


def _halve_towards_a_plan(side: Run) -> None:
    """For a shop too large for the model: the greatest share of all demand that search can meet."""
    instance: JobShopInstance = side.instance
    low, high = 0.0, 1.0
    for _ in range(HALVINGS):
        share = (low + high) / 2
        demand = [dict(row) | {"quantity": share * row.quantity} for row in instance.demand]
        if (plan := _any_plan(side, instance.model_copy(update={"demand": demand}))) is None:
            high = share
        else:
            low = share
            side.offer_plan(plan)


def _unmet(instance: JobShopInstance, plan: JobShopPlan) -> Floats:
    """[period, job]: what is dropped if each demand takes all that it can on time."""
    finished_stock = replay(instance, plan).stock[:, instance.shop.first_operation[1:] - 1]
    dropped_so_far = np.maximum.accumulate((-finished_stock).clip(min=0), axis=0)
    return np.diff(dropped_so_far, axis=0, prepend=0)

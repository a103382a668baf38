"""What would give an infeasible shop a plan: more lots, longer periods, or less demand."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.heuristics.glsp_fjs.search import KERNELS
from lotsched.problems.fields import LARGEST_NUMBER
from lotsched.problems.glsp_fjs.instance import JobShopInstance
from lotsched.problems.remedies import change_of, figure, in_words, setting_change
from lotsched.solving.easing import eased
from lotsched.solving.glsp_fjs.less_demand import less_demand
from lotsched.solving.glsp_fjs.trials import Trials
from lotsched.solving.mending import MOST_SECONDS, Remedy, side_run
from lotsched.solving.run import Run

SETTING_SHARE = 0.3  # of the time, at most, for each remedy that leaves the demand alone
TRY_SHARE = 0.25  # of that


def remedy(run: Run) -> Remedy | None:
    # On the run's own clock, which stands still if they have to be compiled.
    # Not by `prepare`, which declines once the run is proven infeasible.
    if run.must_stop() or not run.load_kernels(KERNELS):
        return less_demand(run, can_search=False)
    if more_lots := _more_lots(run):
        return more_lots
    shop, longer = run.instance.shop, _longer_periods(run)
    # Overtime that the length cuts off was meant to be used. Otherwise the calendar comes last.
    length = shop.length[:, None]
    if (
        longer
        and ((shop.capacity <= length) & (shop.capacity + shop.overtime_capacity > length)).any()
    ):
        return longer
    less = less_demand(run, can_search=True)
    if less and longer:
        return replace(less, words=f"{less.words} Or else {longer.words}")
    return less or longer


def _least(
    run: Run, safe: Floats, wanted: Floats, changed: Callable[[Floats], JobShopInstance]
) -> Floats | None:
    found = None
    seconds = SETTING_SHARE * min(MOST_SECONDS, run.seconds_left())
    with side_run(run, run.instance, run.ledger.check, seconds) as side:
        trials = Trials(side, TRY_SHARE)

        def has_plan(values: Floats) -> bool:
            return trials.has_plan(changed(values))

        if has_plan(safe):
            found = eased(safe, wanted, range(len(safe))[::-1], has_plan, side.must_stop)
    return found


def _more_lots(run: Run) -> Remedy | None:
    instance: JobShopInstance = run.instance
    most, all_lots = instance.settings.max_lots, instance.shop.can_run.sum(axis=0).max()
    if most is None or most >= all_lots:
        return None

    def changed(values: Floats) -> JobShopInstance:
        return instance.with_settings(max_lots=int(values[0]))

    found = _least(run, np.array([all_lots], float), np.array([most], float), changed)
    if found is None:
        return None
    change = setting_change(instance, "max_lots", int(found[0]))
    return Remedy(f"raise max_lots from {most} to {change.new}.", [change])


def _longer_periods(run: Run) -> Remedy | None:
    instance: JobShopInstance = run.instance
    shop = instance.shop

    def changed(lengths: Floats) -> JobShopInstance:
        rows = zip(instance.period_index, lengths.tolist(), strict=True)
        return instance.model_copy(
            update={"periods": [{"period": p, "length": n} for p, n in rows]}
        )

    # Long enough for the machines to work one after another.
    in_turn = np.ceil((shop.capacity + shop.overtime_capacity).sum(axis=1))
    found = _least(run, in_turn.clip(shop.length, LARGEST_NUMBER), shop.length, changed)
    changes = [
        change_of("periods", row, "length", length)
        for row, length in zip(
            instance.periods, [] if found is None else found.tolist(), strict=False
        )
        if length > row.length
    ]
    if not changes:
        return None
    steps = [f"period {c.row['period']} from {figure(c.old)} to {c.new:,.12g}" for c in changes]
    return Remedy(f"raise the length of {in_words(steps)}.", changes)

"""Quick tries at finding any plan for a changed shop."""

import functools
from dataclasses import replace

from lotsched.heuristics.cooling import anneal_in_rounds
from lotsched.heuristics.glsp_fjs.search import REGIME, LotWalker
from lotsched.problems.glsp_fjs.checker import check
from lotsched.problems.glsp_fjs.instance import JobShopInstance
from lotsched.problems.glsp_fjs.plan import JobShopPlan
from lotsched.problems.glsp_fjs.shortfall import why_infeasible
from lotsched.solving.mending import side_run
from lotsched.solving.run import Run

MOVES = 400  # for each operation and period
QUICK = replace(
    REGIME,
    whole_plan_moves=(10, 50),
    window_moves=100,
    window_lengths=range(99, 100),
    penalty_factor=1.2,
)


class Trials:
    """Each try begins at the last plan that was found, which is `plan`."""

    def __init__(self, run: Run, share: float) -> None:
        """`share` is the most of the run's time that one try may take."""
        self._run, self._share = run, share
        self.plan: JobShopPlan | None = None

    def has_plan(self, instance: JobShopInstance) -> bool:
        if self._run.must_stop() or why_infeasible(instance):
            return False
        judge, seconds = functools.partial(check, instance), self._share * self._run.clock.limit
        with side_run(self._run, instance, judge, seconds) as side:
            side.options = replace(side.options, gap=1.0)
            side.ledger.offer_bound(0, "")  # so that the first plan settles it
            walker = _WarmWalker(instance, side.rng)
            walker.hint = self.plan
            anneal_in_rounds(side, walker, QUICK, MOVES * instance.shop.holding_cost.size)
        if isinstance(side.best_plan, JobShopPlan):
            self.plan = side.best_plan
        return side.best_plan is not None


class _WarmWalker(LotWalker):
    hint: JobShopPlan | None = None

    def restart(self, plan: JobShopPlan | None, window: range) -> None:
        super().restart(plan or self.hint, window)

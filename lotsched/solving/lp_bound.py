"""The bound of a model's LP relaxation, found once the run is over."""

from dataclasses import replace

from lotsched.core.clock import Clock
from lotsched.solvers.program import Monitor
from lotsched.solving.run import Run

LEAST_SECONDS = 30  # it has the run's time limit again, but no less than this


class _Bound(Monitor):
    value: float | None = None

    def bound(self, value: float) -> None:
        self.value = value


def add_lp_bound(run: Run) -> None:
    """By HiGHS, since every solver has the same, and HiGHS has no licence that limits it."""
    if run.relaxation is None:
        run.ledger.note("There is no LP bound, since no model was solved.")
        return
    task, arguments = run.relaxation
    clock, heard = Clock(max(LEAST_SECONDS, run.clock.limit)), _Bound()
    after = replace(run, clock=clock, ends_with_reordering=False)
    options = run.options.for_a_side_solve("highs")
    after.wait_for(after.start_worker(task, heard, *arguments, options, clock))
    if heard.value is None:
        run.ledger.note(f"The LP relaxation gave no bound within {clock.limit:g} s.")
    else:
        run.ledger.model_figures["lp_bound"] = heard.value

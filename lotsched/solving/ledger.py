"""The record of one solve. Every plan and bound passes through it, so the promises hold here."""

import math
from collections.abc import Callable, Sequence

from lotsched.core.clock import Clock
from lotsched.core.errors import SolveError
from lotsched.problems.base import Plan
from lotsched.problems.result import OPTIMAL_GAP, Claim, Status, TracePoint, relative_gap
from lotsched.problems.verdict import Verdict

# How far a bound may lie above a checked cost and still be the solver's rounding.
RELATIVE_ROUNDING, ABSOLUTE_ROUNDING = 1e-6, 1e-9
TIE = 1e-12  # two plans this close in cost differ only in the order of additions
TRACE_SECONDS = 0.05  # a bound that rises more often than this is thinned out in the trace


class Ledger:
    def __init__(
        self,
        check: Callable[[Plan], Verdict],
        clock: Clock,
        progress: Callable[[TracePoint], None] | None = None,
        tie_break: str | None = None,
        charge: Callable[[Plan], float] | None = None,
    ) -> None:
        """A plan's `charge` counts when plans are compared, and in nothing that is reported."""
        self._charge_for, self.charge = charge or (lambda _: 0.0), 0.0
        self.check, self._tie_break = check, tie_break
        self.plan: Plan | None = None
        self.verdict: Verdict | None = None
        self.trace: list[TracePoint] = []
        self.notes: list[str] = []
        self.is_infeasible = False
        self.rejected_plans = 0
        self.check_seconds = 0.0  # of the latest plan
        self.start_accepted: bool | None = None
        self.last_violation = ""  # of a plan that was rejected
        self.model_figures: dict[str, float] = {}
        self.model_sign = 1.0  # -1 if a user's model maximises, as solvers here never do
        self.claim: Claim | None = None  # of the user's formulation that the proofs come from
        self._bound: float | None = None
        self._argument = ""
        self._clock, self._progress = clock, progress

    @property
    def objective(self) -> float | None:
        return None if self.verdict is None else self.verdict.objective

    @property
    def bound(self) -> float | None:
        if self._bound is None or self.is_infeasible:
            return None
        if self.objective is not None and is_rounding(self._bound * (1 + TIE), self.objective):
            return self.objective
        return self._bound

    @property
    def bound_by(self) -> str | None:
        return None if self.bound is None else self._argument

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)

    @property
    def status(self) -> Status:
        return status_of(self.objective, self.bound, self.is_infeasible)

    def offer_plan(
        self,
        plan: Plan,
        *,
        even_if_dearer: bool = False,
        history: Sequence[tuple[float, float]] = (),
    ) -> bool:
        """Keep the plan if it passes the check and is the cheapest yet. Says if it was kept.

        For one that is not new, `history` has the seconds and costs that led to it, and its own.
        """
        spent = Clock(0)
        verdict = self.check(plan)
        self.check_seconds = spent.elapsed()
        self.rejected_plans += not verdict.feasible
        if verdict.violations:
            self.last_violation = verdict.violations[0].message
        charge = self._charge_for(plan)
        if not verdict.feasible or not (even_if_dearer or self._is_best(verdict, charge)):
            return False
        for seconds, cost in history[:-1]:
            if self.objective is None or cost < self.objective:
                self._add_point(seconds, cost)
        self.plan, self.verdict, self.charge = plan, verdict, charge
        self._record(history[-1][0] if history else None)
        return True

    def exchange_plan(self, plan: Plan) -> None:
        """For one that is better in another way. It must pass the check, and cost no more."""
        verdict, objective = self.check(plan), self.objective
        if (
            objective is not None
            and verdict.feasible
            and verdict.objective <= objective * (1 + TIE)
            and self._charge_for(plan) <= self.charge
        ):
            self.plan, self.verdict = plan, verdict
            if verdict.objective != objective:
                self._record()

    def model_statistics(self) -> dict[str, float]:
        return {
            name: self.model_sign * value if name.endswith("_bound") else value
            for name, value in self.model_figures.items()
        }

    def forget_plan(self) -> None:
        self.plan = self.verdict = None
        self.trace.clear()

    def offer_bound(self, bound: float, argument: str) -> None:
        """`bound` must hold for the whole instance. No plan costs less than 0."""
        if self.claim and self.claim.disproof:
            return
        if math.isfinite(bound) and (self._bound is None or bound > self._bound):
            self._bound, self._argument = max(0.0, float(bound)), argument
            self._record()

    def prove_infeasible(self) -> None:
        self.is_infeasible = not (self.claim and self.claim.disproof)
        self._refuse_contradiction()

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def _is_best(self, verdict: Verdict, charge: float) -> bool:
        best, measure = self.verdict, self._tie_break
        cost = verdict.objective + charge - self.charge
        if best is None or cost < best.objective * (1 - TIE):
            return True
        if measure is None or cost > best.objective * (1 + TIE):
            return False
        return verdict.measures[measure] < best.measures[measure]

    def _record(self, seconds: float | None = None) -> None:
        self._refuse_contradiction()
        self._add_point(self._clock.elapsed() if seconds is None else seconds, self.objective)

    def _add_point(self, seconds: float, cost: float | None) -> None:
        seconds = max(seconds, self.trace[-1].seconds if self.trace else 0.0)
        point = TracePoint(seconds=seconds, objective=cost, bound=self.bound)
        recent = self.trace[-2:]
        if (
            len(recent) == 2
            and recent[0].objective == recent[1].objective == point.objective
            and point.seconds - recent[0].seconds < TRACE_SECONDS
        ):
            self.trace.pop()
        self.trace.append(point)
        if self._progress is not None:
            self._progress(point)

    def _refuse_contradiction(self) -> None:
        if self.objective is None:
            return
        if self.is_infeasible:
            claim = "The instance was reported to be infeasible"
        elif self.bound is not None and self.bound > self.objective:
            claim = f"A lower bound of {self.bound:.10g} was reported"
        else:
            return
        if self.claim:
            self._drop_claim(self.claim, self.objective)
            return
        raise SolveError(
            f"{claim}, but a checked plan costs {self.objective:.10g}, so no claim of this solve "
            "can be trusted. Numbers of very different sizes can cause this; try another solver."
        )

    def _drop_claim(self, claim: Claim, cost: float) -> None:
        proven = "that there is no plan" if self.is_infeasible else f"a bound of {self._bound:.10g}"
        disproof = f"{claim.by} proved {proven}, but a checked plan costs {cost:.10g}"
        self.claim = claim.model_copy(update={"disproof": disproof})
        self._bound, self.is_infeasible = None, False
        self.trace = [point.model_copy(update={"bound": None}) for point in self.trace]


def is_rounding(bound: float, objective: float) -> bool:
    """Whether `bound` is above `objective`, by no more than a solver's tolerances explain."""
    return 0 <= bound - objective <= RELATIVE_ROUNDING * abs(objective) + ABSOLUTE_ROUNDING


def status_of(objective: float | None, bound: float | None, is_infeasible: bool) -> Status:
    if objective is None:
        return "infeasible" if is_infeasible else "unknown"
    gap = relative_gap(objective, bound)
    return "optimal" if gap is not None and gap <= OPTIMAL_GAP else "feasible"

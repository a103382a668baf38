"""The ledger: the record of one solve, through which every plan and bound passes.

It keeps the incumbent, the best lower bound and their trace, and upholds three invariants:

1. The incumbent has passed the problem's checker, and its cost is the checker's.
2. The reported bound is never above the incumbent's cost. An excess within a solver's rounding is
   read as equality. A larger one, or a proof of infeasibility beside a plan, is a contradiction:
   all proofs are then withdrawn, later ones are ignored, and the plan is kept.
3. The status and the gap follow from the incumbent and the proofs alone.

The ledger cannot verify a bound. Its callers must offer only bounds that hold for the whole
instance, never those of a restriction. The bound of a user's formulation or function is a claim: a
plan that disproves it withdraws all proofs too, but with a note and no error.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

from lotsched.core.clock import Clock
from lotsched.problems.base import Plan
from lotsched.problems.result import OPTIMAL_GAP, Claim, Status, TracePoint, relative_gap
from lotsched.problems.verdict import Verdict

# A bound may lie this far above a checked cost, and still be only the solver's rounding.
RELATIVE_ROUNDING = 1e-6
ABSOLUTE_ROUNDING = 1e-9
TIE = 1e-12  # two plans this close in cost differ only in the order of additions
RESTS_ON_CLAIM = "rests on your claim that"  # in the note on a bound that stands
TRACE_SECONDS = 0.05  # a bound that rises more often than this is thinned out in the trace


class Ledger:
    """The incumbent, the proofs and the notes of one solve.

    Args:
        check: The problem's checker, bound to the instance.
        clock: The run's clock, which times the trace.
        progress: Called with each new point of the trace.
        tie_break: The name of the measure that decides between plans of equal cost.
        charge: A plan's penalty for differing from an old plan. It counts when plans are compared,
            and in nothing that is reported.
    """

    def __init__(
        self,
        check: Callable[[Plan], Verdict],
        clock: Clock,
        progress: Callable[[TracePoint], None] | None = None,
        tie_break: str | None = None,
        charge: Callable[[Plan], float] | None = None,
    ) -> None:
        self._charge_for = charge or (lambda _: 0.0)
        self.charge = 0.0  # of the incumbent
        self.check = check
        self._tie_break = tie_break
        self.plan: Plan | None = None
        self.verdict: Verdict | None = None
        self.trace: list[TracePoint] = []
        self.notes: list[str] = []
        self.is_infeasible = False
        self.rejected_plans = 0
        self.check_seconds = 0.0  # of the latest plan
        self.start_accepted: bool | None = None
        self.last_violation = ""  # of a plan that was rejected
        self.last_rejected: Plan | None = None
        self.model_figures: dict[str, float] = {}
        self.model_sign = 1.0  # -1 if a user's model maximises, as solvers here never do
        self.claim: Claim | None = None  # of the user's formulation that the proofs come from
        # This is the claim of a user's function for as long as no other proof is as good.
        self.function_claim: Claim | None = None
        self.contradiction: str | None = None  # how a checked plan disproved one of our proofs
        self._bound: float | None = None
        self._least_cost = math.inf  # With a charge, the cheapest plan need not be the incumbent.
        self._argument = self._infeasibility_argument = ""
        self._clock = clock
        self._progress = progress

    @property
    def objective(self) -> float | None:
        """The incumbent's checked cost, or None."""
        return None if self.verdict is None else self.verdict.objective

    @property
    def bound(self) -> float | None:
        """The best lower bound, or the incumbent's cost if only rounding separates them."""
        if self._bound is None or self.is_infeasible:
            return None
        if self.objective is not None and is_rounding(self._bound * (1 + TIE), self.objective):
            return self.objective
        return self._bound

    @property
    def bound_by(self) -> str | None:
        """The argument that proved the bound, in words."""
        return None if self.bound is None else self._argument

    @property
    def is_disproved(self) -> bool:
        """Whether a proof of this solve was false. Later ones are then ignored, and plans kept."""
        claims = filter(None, (self.claim, self.function_claim))
        return bool(self.contradiction) or any(claim.disproof for claim in claims)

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
        """Keep the plan if it passes the check and is the best yet, and return whether it was.

        Args:
            plan: The candidate.
            even_if_dearer: Keep any feasible plan, because another objective ranks them.
            history: For a plan that was found earlier, the seconds and costs that led to it, ending
                with its own. They go into the trace.
        """
        spent = Clock(0)
        verdict = self.check(plan)
        self.check_seconds = spent.elapsed()
        self.rejected_plans += not verdict.feasible
        if verdict.violations:
            self.last_violation, self.last_rejected = verdict.violations[0].message, plan
        charge = self._charge_for(plan)
        if not verdict.feasible:
            return False
        self._least_cost = min(self._least_cost, verdict.objective)
        self._test_function_claim()
        if not (even_if_dearer or self._is_best(verdict, charge)):
            return False
        for seconds, cost in history[:-1]:
            if self.objective is None or cost < self.objective:
                self._add_point(seconds, cost)
        self.plan, self.verdict, self.charge = plan, verdict, charge
        self._record(history[-1][0] if history else None)
        return True

    def exchange_plan(self, plan: Plan) -> None:
        """Replace the incumbent by a plan that is better in some way other than its cost.

        The plan is ignored unless it passes the check, and neither its cost nor its charge is
        higher.
        """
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
        """Return the model's statistics, with bounds in its own sense unless contradicted."""
        return {
            name: self.model_sign * value if name.endswith("_bound") else value
            for name, value in self.model_figures.items()
            if not (self.contradiction and name.endswith("_bound"))
        }

    def forget_plan(self) -> None:
        """Drop the incumbent and the trace, as when a start may violate a changed model."""
        self.plan = self.verdict = None
        self.trace.clear()

    def offer_bound(self, bound: float, argument: str) -> None:
        """Keep a lower bound if it is the best yet. It must hold for the whole instance.

        `argument` names its source in words. A negative bound becomes 0, as no plan costs less.
        """
        if self.is_disproved:
            return
        best = -math.inf if self._bound is None else self._bound
        if math.isfinite(bound) and (bound > best or (bound == best and self.function_claim)):
            self._bound, self._argument = max(0.0, float(bound)), argument
            self.function_claim = None
            self._record()

    def offer_claimed_bound(self, bound: float | None, claim: Claim, seconds: float) -> bool:
        """Keep a bound of a user's function if it is the best yet, and return whether it was.

        It was given at `seconds`. The result rests on `claim` until another proof is as good, which
        then also implies the bounds that the function has left in the trace.
        """
        if self.is_disproved or self.is_infeasible:
            return False
        if self._bound is None:
            self.function_claim = claim
        if bound is None or (self._bound is not None and bound <= self._bound):
            return False
        self._bound, self._argument = max(0.0, bound), f"the function {claim.by}"
        self.function_claim = claim
        self._record(seconds)
        return not self.is_disproved

    def prove_infeasible(self, argument: str = "a relaxation") -> None:
        """Record that `argument` proves the instance infeasible."""
        if not (self.is_disproved or self.is_infeasible):
            self.is_infeasible, self._infeasibility_argument = True, argument
            self.function_claim = None
            self._test_proofs()

    def contradict(self, message: str) -> None:
        """Withdraw every proof. The run goes on, and ends as an error that carries its result."""
        self.contradiction = self.contradiction or message
        self._drop_proofs()

    def explain(self, claim: Claim) -> None:
        """Note, after the solve, that a plan disproves the claim, or what rests on it."""
        if claim.disproof:
            self.note(disproved_claim_in_words(claim))
        elif claim is (self.function_claim or self.claim) and (
            self.bound is not None or self.is_infeasible
        ):
            proof = "proof that there is no plan" if self.is_infeasible else "bound"
            advice = ", which lotsched.verify can test" * (not claim.is_function)
            self.note(f"The {proof} {RESTS_ON_CLAIM} {claim.in_words}{advice}.")

    def note(self, text: str) -> None:
        """Add a note for the user, unless it is there already."""
        if text not in self.notes:
            self.notes.append(text)

    def _is_best(self, verdict: Verdict, charge: float) -> bool:
        """Return whether a plan beats the incumbent on cost plus charge, or else on tie-break."""
        best, measure = self.verdict, self._tie_break
        cost = verdict.objective + charge - self.charge
        if best is None or cost < best.objective * (1 - TIE):
            return True
        if measure is None or cost > best.objective * (1 + TIE):
            return False
        return verdict.measures[measure] < best.measures[measure]

    def _record(self, seconds: float | None = None) -> None:
        self._test_proofs()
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

    def _test_proofs(self) -> None:
        """Withdraw the proofs if the incumbent disproves them."""
        self._test_function_claim()
        cost, bound = self.objective, self.bound
        if cost is None or not (self.is_infeasible or (bound is not None and bound > cost)):
            return
        if self.claim:
            self._drop_claim(self.claim, cost)
        else:
            source = self._infeasibility_argument if self.is_infeasible else self._argument
            self.contradict(disproof_in_words(bound, source, cost))

    def _test_function_claim(self) -> None:
        """Withdraw the proofs if any checked plan disproves the bound of a user's function."""
        cost = min(self._least_cost, math.inf if self.objective is None else self.objective)
        bound = self._bound
        if self.function_claim and bound is not None and is_above(bound, cost):
            self.function_claim = disproved(self.function_claim, bound, cost)
            self._drop_proofs()

    def _drop_claim(self, claim: Claim, cost: float) -> None:
        """Record that a plan disproves the user's claim. This is a note, and not an error."""
        self.claim = disproved(claim, None if self.is_infeasible else self._bound, cost)
        self._drop_proofs()

    def _drop_proofs(self) -> None:
        self._bound, self.is_infeasible = None, False
        self.trace = without_bounds(self.trace)


def result_parts(plan: Plan, verdict: Verdict, bound: float | None) -> dict[str, Any]:
    """Return the fields of a `Result` that follow from a checked plan and a bound."""
    return {
        "plan": plan,
        "objective": verdict.objective,
        "costs": dict(verdict.costs),
        "measures": dict(verdict.measures),
        "shortages": verdict.shortages,
        "bound": bound,
        "gap": relative_gap(verdict.objective, bound),
        "status": status_of(verdict.objective, bound, is_infeasible=False),
    }


def without_bounds(trace: Sequence[TracePoint]) -> list[TracePoint]:
    """Return the trace with its bounds removed."""
    return [point.model_copy(update={"bound": None}) for point in trace]


def disproof_in_words(bound: float | None, source: str, cost: float) -> str:
    """Say that a plan of `cost` disproves `source`. A bound of None means "infeasible"."""
    claim = (
        "The instance was reported to be infeasible"
        if bound is None
        else f"A lower bound of {bound:.10g} was reported"
    )
    return (
        f"{claim} by {source}, but a checked plan costs {cost:.10g}. The best plan is kept, and "
        "no bound is given, so a cheaper one may exist. Numbers of very different sizes can cause "
        "this; try another solver or method."
    )


def disproved(claim: Claim, bound: float | None, cost: float) -> Claim:
    """Return the claim with its disproof by a plan of `cost`. A bound of None is "infeasible"."""
    proven = "that there is no plan" if bound is None else f"a bound of {bound:.10g}"
    did = "gave" if claim.is_function else "proved"
    disproof = f"{claim.by} {did} {proven}, but a checked plan costs {cost:.10g}"
    return claim.model_copy(update={"disproof": disproof})


def disproved_claim_in_words(claim: Claim) -> str:
    """Return the note on a claim that has a disproof."""
    what = f"your claim that {claim.in_words}"
    return f"A checked plan disproves {what}: {claim.disproof}. So there is no bound."


def is_above(bound: float, cost: float) -> bool:
    """Return whether `bound` is above `cost` by more than solver tolerances."""
    return bound > cost and not is_rounding(bound * (1 + TIE), cost)


def is_rounding(bound: float, objective: float) -> bool:
    """Return whether `bound` is at or above `objective` by no more than solver tolerances."""
    return 0 <= bound - objective <= RELATIVE_ROUNDING * abs(objective) + ABSOLUTE_ROUNDING


def status_of(objective: float | None, bound: float | None, is_infeasible: bool) -> Status:
    """Return the status that an incumbent's cost and the proofs justify."""
    if objective is None:
        return "infeasible" if is_infeasible else "unknown"
    gap = relative_gap(objective, bound)
    return "optimal" if gap is not None and gap <= OPTIMAL_GAP else "feasible"

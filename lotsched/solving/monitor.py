"""Entering a solver's findings in the ledger."""

from collections.abc import Mapping

from lotsched.models.formulation import Standing
from lotsched.problems.base import Plan
from lotsched.problems.result import OPTIMAL_GAP, Kind, relative_gap
from lotsched.solvers.program import Monitor
from lotsched.solving.ledger import Ledger, status_of


class LedgerMonitor(Monitor):
    """A solver's proofs are facts about the instance, unless its model is a restriction."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self.restriction: str | None = None
        self.kind: Kind = "exact"
        # In the model's own terms: its objective need not be the checked cost.
        self._objective: float | None = None
        self._bound: float | None = None
        self._is_infeasible = False

    def model_built(self, standing: Standing) -> None:
        self.restriction, self.kind = standing.restriction, standing.kind
        self._ledger.claim = standing.claim
        self._ledger.model_figures = {"build_seconds": standing.build_seconds}
        for note in standing.notes:
            self._ledger.note(note)

    def figures(self, values: Mapping[str, float]) -> None:
        self._ledger.model_figures |= values

    def plan(self, plan: Plan | None, objective: float) -> None:
        self._objective = objective
        if plan is not None:
            self._ledger.offer_plan(plan)

    def bound(self, value: float) -> None:
        self._bound = value
        if self.restriction is None:
            self._ledger.offer_bound(value, "the solver")

    def infeasible(self) -> None:
        self._is_infeasible = True
        if self.restriction is None:
            self._ledger.prove_infeasible()

    def start_verdict(self, accepted: bool) -> None:
        self._ledger.start_accepted = accepted

    def note(self, text: str) -> None:
        self._ledger.note(text)

    def explain_claim(self) -> None:
        """Once the solver has ended: what rests on a user's word, and what speaks against it."""
        ledger, claim = self._ledger, self._ledger.claim
        if claim is None:
            return
        what = f"your claim that {claim.in_words}"
        if claim.disproof:
            ledger.note(f"A checked plan disproves {what}: {claim.disproof}. So there is no bound.")
        elif ledger.bound is not None or ledger.is_infeasible:
            proof = "proof that there is no plan" if ledger.is_infeasible else "bound"
            ledger.note(f"The {proof} rests on {what}, which lotsched.verify can test.")
        if claim.kind == "relaxation":
            return
        if ledger.rejected_plans:
            ledger.note(f"A plan from {claim.by} failed the check: {ledger.last_violation}.")
        elif self._objective is not None and ledger.objective is not None:
            gap = relative_gap(ledger.objective, self._objective)
            if gap is not None and gap > OPTIMAL_GAP:
                ledger.note(
                    f"The objective of {claim.by} is {self._objective:.7g}; its plan costs more."
                )

    def explain_restriction(self) -> None:
        """Once the solver has ended: why there is no bound, and what it found instead."""
        if self.restriction is None:
            return
        note = f"This model gives no bound, because {self.restriction}."
        if self._ledger.bound is not None:
            note += " The result's bound comes from the data alone."
        status = status_of(self._objective, self._bound, self._is_infeasible)
        if status == "optimal":
            note += f" The model's own optimum is {self._objective:.7g}."
        elif status == "feasible":
            note += (
                f" The model's best solution, not proven, has the objective {self._objective:.7g}."
            )
        elif status == "infeasible":
            note += " The model has no solution."
        self._ledger.note(note)

"""Entering a solver's findings in the ledger."""

from lotsched.problems.base import Plan
from lotsched.solvers.program import Monitor
from lotsched.solving.ledger import Ledger, status_of


class LedgerMonitor(Monitor):
    """A solver's proofs are facts about the instance, unless its model is a restriction."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self.restriction: str | None = None
        # In the model's own terms: its objective need not be the checked cost.
        self._objective: float | None = None
        self._bound: float | None = None
        self._is_infeasible = False

    def model_built(self, restriction: str | None) -> None:
        self.restriction = restriction

    def plan(self, plan: Plan, objective: float) -> None:
        self._objective = objective
        self._ledger.offer_plan(plan)

    def bound(self, value: float) -> None:
        self._bound = value
        if self.restriction is None:
            self._ledger.offer_bound(value)

    def infeasible(self) -> None:
        self._is_infeasible = True
        if self.restriction is None:
            self._ledger.prove_infeasible()

    def start_verdict(self, accepted: bool) -> None:
        self._ledger.start_accepted = accepted

    def note(self, text: str) -> None:
        self._ledger.note(text)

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

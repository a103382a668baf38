"""What a solver finds for a model that the user changed. Its plans keep the user's rules."""

import math

import numpy as np
from pydantic import ValidationError

from lotsched.core.arrays import Floats
from lotsched.core.errors import SolveError
from lotsched.problems.result import OPTIMAL_GAP, ModelReport, relative_gap
from lotsched.solving.ledger import ABSOLUTE_ROUNDING, Ledger, is_rounding, status_of
from lotsched.solving.monitor import LedgerMonitor
from lotsched.warmstart.translation import Translator


class ChangedModel(LedgerMonitor):
    def __init__(self, ledger: Ledger, translator: Translator, first_cost: Floats) -> None:
        """`first_cost` is the objective's coefficients before the change."""
        super().__init__(ledger)
        self._translator, self._program = translator, translator.compiled.program
        self._first_cost, ledger.model_sign = first_cost, translator.compiled.sign
        self._best: Floats | None = None
        self._best_was_kept = True

    def solution(self, values: Floats) -> None:
        """The user's objective decides what is better, and it need not be the plan's cost."""
        objective = self._program.objective(values)
        if not self._program.is_met(values):  # the checker knows nothing of the user's rows
            return
        if self._objective is None or _is_no_worse(objective, self._objective):
            self._objective, self._best = objective, values
            try:
                self._best_was_kept = self._offer(values)
            except (ValidationError, IndexError, ValueError):  # rules were taken out of the model
                self._best_was_kept = False
            self._translator.compiled.load(values)

    def _offer(self, values: Floats) -> bool:
        if self._ledger.offer_plan(self._translator.to_exact_plan(values), even_if_dearer=True):
            return True
        # Timing it afresh mends what leans on tolerances, but must be put to the model again.
        mended = self._translator.to_plan(values)
        again = self._translator.to_values(mended)
        is_allowed = self._program.is_met(np.where(np.isnan(again), values, again))
        return is_allowed and self._ledger.offer_plan(mended, even_if_dearer=True)

    def bound(self, value: float) -> None:
        self._bound = value

    def infeasible(self) -> None:
        self._is_infeasible = True

    def report(self) -> ModelReport:
        objective, bound = self._objective, None if self._is_infeasible else self._bound
        if objective is not None and bound is not None and bound > objective:
            if not is_rounding(bound, objective):
                raise SolveError(f"The solver's bound {bound} is above its solution {objective}.")
            bound = objective
        status, sign = (
            status_of(objective, bound, self._is_infeasible),
            self._translator.compiled.sign,
        )
        if not self._best_was_kept:
            self._ledger.note("The model's best solution breaks the instance's rules.")
        elif self._best is not None:
            self._note_other_cost(self._best)
        return ModelReport(
            status=status,
            objective=None if objective is None else sign * objective,
            bound=None if bound is None else sign * bound,
            gap=relative_gap(objective, bound),
        )

    def _note_other_cost(self, values: Floats) -> None:
        """As when a constraint raises the makespan's variable, and no operation with it."""
        columns = min(len(values), len(self._first_cost))
        modelled, checked = self._first_cost[:columns] @ values[:columns], self._ledger.objective
        if checked is not None and not math.isclose(
            modelled, checked, rel_tol=OPTIMAL_GAP, abs_tol=1e-6
        ):
            self._ledger.note(
                f"The model's variables put the cost at {modelled:.7g}, and the plan costs "
                f"{checked:.7g}. A variable that only caps a figure of the plan is not at that "
                "figure, so a constraint that holds it up is not one on the plan."
            )


def _is_no_worse(objective: float, best: float) -> bool:
    return objective <= best + ABSOLUTE_ROUNDING * max(1.0, abs(best))

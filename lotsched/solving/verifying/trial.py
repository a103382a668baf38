"""One formulation's claim on one instance. Every fault is shown by a plan or by the checker."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from lotsched.core.errors import CheckerError, InputError, SolveError
from lotsched.models.formulation import Formulation
from lotsched.problems.base import Instance, Plan
from lotsched.solvers.program import SolverOptions
from lotsched.solving.problem import Problem
from lotsched.solving.verifying.rivals import Rivals, Solved, is_below
from lotsched.warmstart.building import Built, built

GAP = 1e-7
CUT_OFF, FAILS_CHECK = "an optimum is cut off", "a plan fails the check"
WRONG_COST, START_REFUSED = "the objective is not the plan's cost", "a start is refused"
RAISES = "the formulation cannot be used"
NO_SECOND_MODEL = (
    "no second exact model was solved, so only checked plans from heuristics and restrictions "
    "could show that an optimum is cut off"
)
NO_PLANS = "no other method gave a plan, so it could not be seen whether an optimum is cut off"
UNFINISHED = "the solver did not finish, so the optimum was not compared"
NO_STARTS = "there is no write_plan, so starts were not tested"
INHERITED_START = "an optimal plan, written as by the model that it extends, was refused as a start"
RESTRICTED = "it is a restriction, so its bound was not tested"


@dataclass(frozen=True)
class Fault:
    kind: str
    detail: str
    plan: Plan | None = None


@dataclass
class Outcome:
    fault: Fault | None = None
    untested: list[str] = field(default_factory=list)
    is_tested: bool = False  # whether a plan was checked or a bound compared
    compile_seconds: float = 0.0


@dataclass(frozen=True)
class Trial:
    problem: Problem[Any, Any]
    formulation: Formulation
    parameters: Mapping[str, Any]
    solver: str
    settings: Mapping[str, Any] = field(default_factory=dict)  # that every instance is to have

    def settled(self, instance: Instance) -> Instance | None:
        with suppress(InputError):
            return instance.with_settings(**self.settings)
        return None

    def on(self, instance: Instance, seconds: float) -> Outcome:
        """`seconds` are for each solve."""
        outcome = Outcome()
        try:
            model = built(self.formulation, instance, self.problem.plan, self.parameters)
            outcome.fault = next(self._faults(model, seconds, outcome), None)
        except CheckerError:
            raise
        except (InputError, SolveError) as error:
            counted = self.problem.why_infeasible
            if not (counted and counted(instance)):  # a model need not exist for such an instance
                outcome.fault = Fault(RAISES, str(error).removesuffix("."))
        return outcome

    def _faults(self, model: Built, seconds: float, outcome: Outcome) -> Iterator[Fault]:
        translator, kind, untested = model.translator, model.standing.kind, outcome.untested
        instance, program = translator.instance, translator.compiled.program
        own = Solved(program, self._options(), seconds)
        untested += [UNFINISHED] * (not own.is_finished) + [RESTRICTED] * (kind == "restriction")
        untested += [NO_STARTS] * (translator.formulation.write_plan is None)
        plans = []
        if own.values is not None and kind != "relaxation":
            if (plan := translator.to_plan(own.values)) is None:
                yield Fault(RAISES, "read_plan returned no plan")
            yield from self._faults_of_plan(model, plan, own)
            plans.append(plan)
            outcome.is_tested = True
        if kind != "restriction":
            rivals = Rivals(self.problem, self.formulation, self._options(), instance, seconds)
            best, cost = rivals.best()
            untested += [] if rivals.is_proven else [NO_SECOND_MODEL if best else NO_PLANS]
            outcome.compile_seconds = rivals.compile_seconds
            outcome.is_tested |= own.lowest > -math.inf and (rivals.is_proven or best is not None)
            # A solver can be wrong too, and then its presolve is the usual cause.
            if best and is_below(cost, own.lowest):
                again = Solved(program, replace(self._options(), presolve=False), seconds)
                if is_below(cost, again.lowest):
                    yield self._cut_off(model, best, cost, again.lowest)
            plans += [best] if best else []
        if translator.formulation.write_plan:
            faults = filter(None, (self._fault_as_start(model, plan, seconds) for plan in plans))
            # A cut may rightly leave only one of several optima, which a way to write that it
            # inherits cannot know.
            if self.formulation.write_plan:
                yield from faults
            elif any(faults):
                untested.append(INHERITED_START)

    def _fault_as_start(self, model: Built, plan: Plan, seconds: float) -> Fault | None:
        if np.isnan(model.translator.to_values(plan)).all():
            return Fault(START_REFUSED, "write_plan sets no variable", plan)
        broken, objective = self._written(model, plan, seconds)
        if broken:
            return Fault(START_REFUSED, f"a checked plan, once written, breaks {broken}", plan)
        cost = self.problem.verdict(model.translator.instance, plan).objective
        if model.standing.kind == "exact" and is_below(cost, objective):
            detail = f"a checked plan costs {cost:.8g}, and once written {objective:.8g}"
            return Fault(START_REFUSED, detail, plan)
        return None

    def _options(self) -> SolverOptions:
        return SolverOptions(self.solver, GAP, threads=1, seed=0, may_turn_strict=True)

    def _faults_of_plan(self, model: Built, plan: Plan, own: Solved) -> Iterator[Fault]:
        verdict = self.problem.verdict(model.translator.instance, plan)
        if verdict.violations:
            yield Fault(FAILS_CHECK, verdict.violations[0].message, plan)
        # A restriction's plan may be better than its model knows.
        is_cheaper = model.standing.kind == "exact" and is_below(verdict.objective, own.lowest)
        if is_cheaper and self._row_broken_by(plan, model):
            yield self._cut_off(model, plan, verdict.objective, own.lowest)
        if is_cheaper or is_below(own.objective, verdict.objective):
            detail = (
                f"the objective is {own.objective:.8g}, and the plan costs {verdict.objective:.8g}"
            )
            yield Fault(WRONG_COST, detail, plan)

    def _cut_off(self, model: Built, plan: Plan, cost: float, bound: float) -> Fault:
        proven = "has no solution" if bound == math.inf else f"proves a bound of {bound:.8g}"
        detail = f"the model {proven}, but a checked plan costs {cost:.8g}"
        broken = self._row_broken_by(plan, model)
        return Fault(CUT_OFF, f"{detail}; it breaks {broken}" if broken else detail, plan)

    def _row_broken_by(self, plan: Plan, model: Built) -> str | None:
        with suppress(SolveError):
            if model.translator.formulation.write_plan:
                return self._written(model, plan, 1)[0]
        return None

    def _written(self, model: Built, plan: Plan, seconds: float) -> tuple[str | None, float]:
        """What a start breaks, and its objective. The solver completes what it leaves open."""
        compiled, values = model.translator.compiled, model.translator.to_values(plan)
        if (is_open := np.isnan(values)).any():
            rest = Solved(compiled.program.with_fixed(~is_open, values), self._options(), seconds)
            is_broken = rest.lowest == math.inf
            return "the model, whatever its other variables are" if is_broken else None, rest.lowest
        broken = None if compiled.program.is_met(values) else compiled.most_broken(values)
        return broken, compiled.program.objective(values)

"""Checking a plan from any source."""

from lotsched import registry
from lotsched.api.reading import is_model, read_plan
from lotsched.data.answers import as_plan, is_rows
from lotsched.models.formulation import Model
from lotsched.problems.base import Instance, Plan
from lotsched.problems.building import require_plan_for
from lotsched.problems.verdict import Verdict


def check(instance: Instance, plan: Plan | Model) -> Verdict:
    """The plan's cost by part, and every rule that it breaks, with place and amount.

    `plan` may also be rows, as a heuristic returns them, or a model from `build_model` that
    was solved elsewhere.
    """
    if is_model(plan):
        plan = read_plan(plan)
    problem = registry.problem_for(instance)
    if is_rows(plan):
        plan = as_plan(plan, problem.plan, instance, "plan")
    require_plan_for(instance, plan, "plan")
    return problem.verdict(instance, plan)

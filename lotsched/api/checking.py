"""Checking a plan from any source."""

from lotsched import registry
from lotsched.problems.base import Instance, Plan
from lotsched.problems.building import require_plan_for
from lotsched.problems.verdict import Verdict


def check(instance: Instance, plan: Plan) -> Verdict:
    """The plan's cost by part, and every rule that it breaks, with place and amount."""
    problem = registry.problem_for(instance)
    require_plan_for(instance, plan, "plan")
    return problem.check(instance, plan)

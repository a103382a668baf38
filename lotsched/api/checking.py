"""Checking a plan from any source."""

from lotsched import registry
from lotsched.core.errors import InputError
from lotsched.problems.base import Instance, Plan
from lotsched.problems.building import table_faults
from lotsched.problems.faults import Places, refuse
from lotsched.problems.verdict import Verdict


def check(instance: Instance, plan: Plan) -> Verdict:
    """The plan's cost by part, and every rule that it breaks, with place and amount."""
    problem = registry.problem_for(instance)
    require_plan_for(instance, plan, "plan")
    return problem.check.load()(instance, plan)


def require_plan_for(
    instance: Instance, plan: object, source: str, places: Places | None = None
) -> None:
    """Refuse a plan that does not speak of this instance; that is bad input, not a violation."""
    if not isinstance(plan, Plan):
        got = "None" if plan is None else type(plan).__name__
        raise InputError(f"Expected a plan, as in result.plan or from read_plan; got {got}.")
    if plan.problem != instance.problem:
        raise InputError(f"{source}: is a plan for {plan.problem}, not for {instance.problem}")
    refuse(source, table_faults(plan, instance), places)

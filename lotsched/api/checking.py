"""`check`: the cost and feasibility of a plan from any source."""

from dataclasses import replace

from lotsched import registry
from lotsched.api.planning import shop_floor_of
from lotsched.api.reading import is_model, read_plan
from lotsched.core.errors import InputError, unknown_name
from lotsched.data.answers import as_plan, is_rows
from lotsched.models.formulation import Model
from lotsched.problems.base import Instance, Plan
from lotsched.problems.building import require_plan_for
from lotsched.problems.extension import plan_as
from lotsched.problems.faults import refuse
from lotsched.problems.names import unknown_names
from lotsched.problems.timetable import Steps, Timetable
from lotsched.problems.verdict import Verdict


def check(instance: Instance, plan: Plan | Timetable | Model) -> Verdict:
    """Return a plan's cost and every rule that it breaks.

    The checker shares no code with the models and heuristics. An infeasible plan is no error: its
    violations are in the verdict.

    Args:
        instance: The instance that the plan is for.
        plan: A `Plan`; or its rows as a heuristic returns them, that is, a dictionary of tables or
            a single list of rows or DataFrame; or a model from `build_model` that was solved
            elsewhere. Of a `Timetable`, both its plan and its steps are checked. Its lots
            are released work, and need not keep the rules for their sizes.

    Returns:
        A `Verdict` with the objective, the cost by part, and the place and amount of each
        violation.

    Raises:
        InputError: `instance` is no instance, or the plan is malformed, is for another problem or
            uses names that the instance lacks, or the model is not from `build_model` or holds no
            solution.
        SolveError: The checker of a problem of your own raised an exception or returned no valid
            verdict.
    """
    problem = registry.problem_for(instance)
    if isinstance(plan, Timetable):
        floor = shop_floor_of(problem, "A timetable")
        verdict = check(instance, plan.plan)
        own = Steps(through=plan.through, steps=plan.steps)
        refuse("timetable", unknown_names("steps", own.steps, instance.tables()))
        if own.through not in (periods := problem.periods_of(instance)):
            raise InputError(f"through: {unknown_name('period', own.through, periods)}")
        broken = floor.timetable_violations(instance, plan.plan, own.through, own.steps)
        waived = problem.replanning.waived_when_frozen if problem.replanning else ()
        others = (each for each in verdict.violations if each.rule not in waived)
        return replace(verdict, violations=(*others, *broken))
    if is_model(plan):
        plan = read_plan(plan)
    if is_rows(plan):
        plan = as_plan(plan, problem.plan, instance, "plan")
    elif problem.derivation:
        plan = plan_as(problem.plan, plan)
    return problem.verdict(instance, require_plan_for(instance, plan, "plan"))

"""`verify`: is a formulation what it is claimed to be?"""

from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import Field

from lotsched import registry
from lotsched.core.errors import InputError
from lotsched.core.lazy import loaded
from lotsched.data.files import PathLike
from lotsched.models.formulation import Formulation
from lotsched.problems.base import Instance
from lotsched.problems.fields import Amount, Record, Seed
from lotsched.problems.notes import announce
from lotsched.problems.validation import validated
from lotsched.solvers.catalogue import solver_named
from lotsched.solving.problem import Problem
from lotsched.solving.request import method_for, parameters_by_method
from lotsched.solving.verifying.hunt import Verification
from lotsched.solving.verifying.trial import Trial
from lotsched.solving.verifying.watching import watched_hunt
from lotsched.studies.naming import named_instances


class _Arguments(Record):
    time_limit: Amount = Field(gt=0)
    seed: Seed
    params: Mapping[str, Any] = {}


def verify(
    formulation: Formulation | str,
    problem: Problem[Any, Any] | str | None = None,
    *,
    instances: Iterable[Instance | PathLike] | Instance | PathLike | None = None,
    solver: str = "highs",
    time_limit: float = 40,
    seed: int = 0,
    params: Mapping[str, Any] | None = None,
    strict: bool = False,
) -> Verification:
    """Hunt for the smallest instance on which a formulation is not of the kind that is claimed.

    It tries tiny drawn instances of `problem`, or else your `instances`, against the checker and
    the problem's own methods. `formulation` may also be a method's name, or `module:name`.
    `params` are its parameters, and settings that every instance is to have.
    """
    given = {"time_limit": time_limit, "seed": seed, "params": params}
    arguments = validated(_Arguments, given, "verify")
    own = [] if instances is None else list(named_instances(instances).values())
    announce([note for each in own for note in each.notes], strict=strict)
    entry = _problem_of(problem, own)
    method = method_for(entry, formulation)
    if method.formulation is None:
        raise InputError(f"{method.name}: is no formulation; make one with lotsched.Formulation")
    solver_named(solver).require_installed()
    names = entry.instance.settings_kind().model_fields
    settings = {name: value for name, value in arguments.params.items() if name in names}
    validated(entry.instance.settings_kind(), settings, "settings")
    others = {name: value for name, value in arguments.params.items() if name not in names}
    parameters = parameters_by_method(entry.instance, [method], others)[method.name]
    trial = Trial(entry, loaded(method.formulation), dict(parameters), solver, settings)
    own = [each.with_settings(**settings) for each in own]
    return watched_hunt(trial, own, arguments.seed, arguments.time_limit)


def _problem_of(
    named: Problem[Any, Any] | str | None, instances: list[Instance]
) -> Problem[Any, Any]:
    if named is None and not instances:
        raise InputError("verify: name a problem, or give some instances")
    if named is None:
        named = registry.problem_for(instances[0])
    problem = named if isinstance(named, Problem) else registry.problem_named(named)
    if others := {each.problem for each in instances} - {problem.name}:
        raise InputError(f"instances: one is for {others.pop()}, not for {problem.name}")
    return problem

"""Getting instances, plans and results from files, folders and dictionaries."""

from lotsched.models.formulation import Model
from lotsched.problems.base import Instance, Plan
from lotsched.problems.notes import announce
from lotsched.problems.result import Result
from lotsched.registry.loading import first_document, plan_in, read_as, read_quietly, result_in
from lotsched.registry.opening import Source


def read(source: Source, *, strict: bool = False) -> Instance:
    """Read an instance: from a JSON, workbook or benchmark file, from a folder of CSV files, or
    from a dictionary like the JSON, whose tables may be DataFrames.

    What is ignored or assumed is in the instance's `notes`, and a warning; with `strict`, an error.
    """
    instance = read_quietly(source)
    announce(instance.notes, strict=strict)
    return instance


def convert(source: Source | Instance, to: str, *, strict: bool = False) -> Instance:
    """An instance as one of the problem `to`. From a file, that keeps the columns which only that
    problem has, and which `read` would ignore.
    """
    instance = read_as(source, to)
    announce(instance.notes, strict=strict)
    return instance


def is_model(source: object) -> bool:
    """Without importing Pyomo, which is slow to load."""
    return any(kind.__module__.startswith("pyomo.") for kind in type(source).__mro__)


def read_plan(source: Source | Model) -> Plan:
    """Read the plan of a plan or a result, in any of the forms that `read` takes, or that of a
    model from `build_model` that was solved elsewhere."""
    if is_model(source):
        from lotsched.solving.user_model import plan_in_model

        return plan_in_model(source)
    plan = plan_in(first_document(source, "plan"))
    announce(plan.notes, strict=False)
    return plan


def read_result(source: Source) -> Result:
    """Read a result as it was saved. Nothing in it is checked again."""
    result = result_in(first_document(source, "result"))
    announce(result.plan.notes if result.plan else (), strict=False)
    return result

"""Turn raw values into records, or into one error that places every fault."""

import typing
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from lotsched.core.errors import unknown_name
from lotsched.problems.faults import Fault, Places, Unreadable, refuse

Model = TypeVar("Model", bound=BaseModel)

CAUSES = {
    "finite_number": "must be a finite number",
    "float_parsing": "must be a number",
    "float_type": "must be a number",
    "int_parsing": "must be a whole number",
    "int_type": "must be a whole number",
    "int_from_float": "must be a whole number",
    "bool_parsing": "must be true or false",
    "bool_type": "must be true or false",
    "tuple_type": "must be a list of rows",
    "model_type": "must be an object with named values",
    "greater_than_equal": "must be at least {ge:g}",
    "greater_than": "must be above {gt:g}",
    "less_than_equal": "must be at most {le:g}",
    "less_than": "must be below {lt:g}",
    "value_error": "{error}",
}
LONGEST_QUOTE = 40


def validated(
    kind: type[Model],
    values: object,
    source: str,
    *,
    names_are: str = "name",
    places: Places | None = None,
    found: Sequence[Fault] = (),
) -> Model:
    """Build a `kind` from `values`. `names_are` is what messages call its top-level names."""
    try:
        record = kind.model_validate(values)
    except ValidationError as error:
        found = [*found, *faults_of(kind, error, names_are)]
    refuse(source, found, places)
    return record


def faults_of(kind: type[BaseModel], error: ValidationError, names_are: str) -> Iterator[Fault]:
    for detail in error.errors(include_url=False):
        if not isinstance(given := detail["input"], Unreadable):
            yield _describe(kind, detail, names_are)
        elif given.cause is not None:
            yield _at(detail["loc"], given.cause)


def row_kind(owner: type[BaseModel], name: str) -> Any:
    """The record class of the field `name`: its own, or that of its rows."""
    annotation = owner.model_fields[name].annotation
    return next(iter(typing.get_args(annotation)), annotation)


def _describe(kind: type[BaseModel], detail: Mapping[str, Any], names_are: str) -> Fault:
    location = detail["loc"]
    if detail["type"] == "extra_forbidden":
        *within, name = location
        owner: Any = kind
        for step in within:
            owner = row_kind(owner, step) if isinstance(step, str) else owner
        if within:
            names_are = "column" if isinstance(within[-1], int) else within[-1].removesuffix("s")
        return _at(within, unknown_name(names_are, name, owner.names()))
    if detail["type"] == "missing":
        return _at(location, "is missing" + "; fill it in" * (len(location) == 3))
    cause = CAUSES.get(detail["type"])
    cause = cause.format(**detail.get("ctx", {})) if cause else detail["msg"]
    quote = repr(detail["input"])
    if len(quote) > LONGEST_QUOTE:
        quote = quote[:LONGEST_QUOTE] + "..."
    return _at(location, f"{cause}, not {quote}")


def _at(location: Sequence[str | int], cause: str) -> Fault:
    rows = [step for step in location if isinstance(step, int)]
    table, *columns = [step for step in location if isinstance(step, str)] or [""]
    return Fault(cause, table or None, rows[0] if rows else None, ", ".join(columns) or None)

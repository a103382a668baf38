"""The models' parameters, apart from them so that reading them does not load Pyomo."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from lotsched.problems.fields import Count, Name, Record


def _split(names: object) -> object:
    return names.split("," if "," in names else None) if isinstance(names, str) else names


class TightParameters(Record):
    positions: Count | None = Field(
        None,
        le=2000,
        description="lots that the model has room for (none: max_lots, or its choice)",
    )


class PaperParameters(Record):
    sequence: Annotated[list[Name] | None, BeforeValidator(_split)] = Field(
        None, description="products in order, between commas (none: the start's, or else sa's)"
    )
    max_frequency: Count | None = Field(None, le=100, description="for sa, if that is asked")

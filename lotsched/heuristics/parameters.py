"""The search's parameters, apart from it so that reading them does not load numba."""

from pydantic import Field

from lotsched.problems.fields import Count, Record


class SearchParameters(Record):
    iterations: Count | None = Field(
        None, description="moves to try; with a seed, this fixes the result (none: use the time)"
    )

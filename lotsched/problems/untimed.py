"""A plan whose times are still to be worked out."""

from typing import Any

from pydantic import create_model

from lotsched.problems.base import Plan
from lotsched.problems.fields import Number
from lotsched.problems.validation import row_kind


def untimed(kind: type[Plan], times: tuple[str, ...]) -> type[Plan]:
    """The same kind, but those columns may be empty or absent."""
    if not times:
        return kind
    table = kind.table_names()[0]
    optional: Any = dict.fromkeys(times, (Number, 0.0))
    row: Any = create_model("Row", __base__=row_kind(kind, table), **optional)
    rows: Any = {table: (tuple[row, ...], ...)}
    return create_model(kind.__name__, __base__=kind, **rows)

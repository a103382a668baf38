"""How large an instance may be. Beyond this, it would take more memory than a laptop has."""

import math
from collections.abc import Iterator

from lotsched.problems.faults import Fault

MOST_ROWS = 1_000_000  # of a table
MOST_PAIRS, MOST_SETUPS = 5_000_000, 50_000_000  # entries of the arrays that an instance becomes


def too_many(what: str, *counts: int, limit: int = MOST_PAIRS) -> Iterator[Fault]:
    if math.prod(counts) > limit:
        sizes = " x ".join(f"{count:,}" for count in counts)
        yield Fault(f"{what} is {sizes}, and the limit is {limit:,}; split the instance")

"""A floor in whole units of time, so that the searches for a bound never round."""

import math
from dataclasses import dataclass, replace

import numpy as np

from lotsched.bounds.cell.loads import longest_makespan
from lotsched.problems.cell.floor import Floor

BITS = 29  # of the longest makespan, so that tables of 32 bits have room to add
NEVER = 1 << 40  # later than any end, and far from overflowing


@dataclass(frozen=True)
class Ticks:
    """Times are rounded down. That makes no plan longer, so a bound holds for the true floor."""

    floor: Floor
    unit: float

    @classmethod
    def of(cls, floor: Floor) -> "Ticks":
        longest = longest_makespan(floor)
        exponent = BITS - math.frexp(longest)[1]  # scaling by a power of two is exact
        # A setup longer than that is one that no machine can come to make.
        time, setup = (
            np.ldexp(np.minimum(each, longest), exponent).astype(np.int64)
            for each in (floor.time, floor.setup)
        )
        common = math.gcd(np.gcd.reduce(time, axis=None), np.gcd.reduce(setup, axis=None)) or 1
        whole = replace(floor, time=time / common, setup=setup / common)
        return cls(whole, math.ldexp(common, -exponent))

    def at_least(self, time: float) -> int:
        """The fewest ticks that cover `time`."""
        return math.ceil(time / self.unit)

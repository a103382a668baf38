"""De Jong's learning curve, for the jobs on a machine (21) and for the cycles (27)."""

import math
from dataclasses import dataclass

import numpy as np

from lotsched.core.arrays import Floats

TERMS_ADDED = 100_000  # further ones are integrated, which by then is exact to rounding


@dataclass(frozen=True)
class Learning:
    index: float
    incompressibility: float

    def factor(self, repeat: Floats) -> Floats:
        """The share of its first time that a task takes on each `repeat`, counted from 1."""
        return self.incompressibility + (1 - self.incompressibility) * repeat**self.index

    def total(self, repeats: int) -> float:
        """The sum of the factors of so many repeats, as in (28)."""
        added = min(repeats, TERMS_ADDED)
        powers = float((np.arange(1.0, added + 1) ** self.index).sum())
        rise, log_ratio = self.index + 1, math.log((repeats + 0.5) / (added + 0.5))
        powers += (added + 0.5) ** rise * (
            math.expm1(rise * log_ratio) / rise if rise else log_ratio
        )
        return float(self.incompressibility * repeats + (1 - self.incompressibility) * powers)

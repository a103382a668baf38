"""Draws for awkward little instances."""

from typing import Any

import numpy as np

SCALES = (1, 1, 1, 10, 100, 1000)  # so that a big M which is a plain number is found out


class Chooser:
    """From a few values, so that zeros and ties are common."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self.scale: int = self(*SCALES)

    def __call__(self, *values: Any) -> Any:
        return values[self._rng.integers(len(values))]

    def scaled(self, *values: float) -> float:
        return self.scale * float(self(*values))

"""What the problems with periods share when their horizon moves on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.problems.rounding import snapped, without_noise
from lotsched.problems.verdict import tolerance

Values = dict[str, Any]


@dataclass(frozen=True)
class Horizon:
    gone: Sequence[str]
    kept: Sequence[str]
    added: Sequence[str]

    def remaining(self, rows: Sequence[Any]) -> list[Values]:
        kept = set(self.kept)
        return [dict(row) for row in rows if row.period in kept]

    def extended(self, rows: Sequence[Any]) -> list[Values]:
        """The remaining rows, and the last period's again for each new one."""
        last = [*self.gone, *self.kept][-1]
        copies = [dict(row) for row in rows if row.period == last]
        return self.remaining(rows) + [
            row | {"period": new} for new in self.added for row in copies
        ]


def left_over(stock: float, demand_to_come: Floats, scale: float) -> float:
    """Rounding, which the checker forgives, must not leave a crumb of demand that needs a lot."""
    levels = np.append(0.0, demand_to_come.cumsum())
    return without_noise(max(0.0, snapped(stock, levels, tolerance(scale))))

"""Which of the families that the block search leaves out should be taken in next."""

import numpy as np

from lotsched.bounds.cell.blocks import SINK, Blocks, pass_block
from lotsched.core.arrays import Ints
from lotsched.core.compiled import kernel
from lotsched.problems.cell.floor import FIRST

FADING = 0.85


class Misfits:
    """A family that fits badly into one order may do so by chance, so earlier ones count too."""

    def __init__(self, blocks: Blocks) -> None:
        self._blocks, self._harm = blocks, np.zeros(len(blocks.uses))

    def worst(self, through: Ints, order: list[int], limit: int) -> tuple[int | None, list[int]]:
        """A family that is absent from `order`; or, if they all fit, None and the whole order."""
        blocks, absent = self._blocks, np.setdiff1d(range(len(through)), order)
        if not len(absent):
            return None, order
        harm = np.array([_best_insertion(blocks, through, order, f)[0] for f in absent])
        self._harm[absent] = FADING * self._harm[absent] + harm - harm.min()
        for family in absent[np.argsort(-harm)].tolist():
            makespan, order = _best_insertion(blocks, through, order, family)
            if makespan > limit:
                # Among equals, the one that did not fit.
                return max([family, *absent.tolist()], key=lambda f: self._harm[f]), order
        return None, order


def _best_insertion(
    blocks: Blocks, through: Ints, order: list[int], family: int
) -> tuple[int, list[int]]:
    orders = np.array([[*order[:k], family, *order[k:]] for k in range(len(order) + 1)])
    times, last = np.zeros((2, len(orders), through.shape[1]), dtype=np.int64)
    _time_orders(blocks, through, orders, times, last + FIRST)
    best = times[:, SINK].argmin()
    return int(times[best, SINK]), orders[best].tolist()


@kernel
def _time_orders(blocks: Blocks, through: Ints, orders: Ints, times: Ints, last: Ints) -> None:
    for row in range(len(orders)):
        for family in orders[row]:
            for station in range(times.shape[1]):
                if blocks.uses[family, station]:
                    times[row, station] += blocks.setup[last[row, station], family, station]
                    last[row, station] = family
            pass_block(through[family], times[row])

"""The path mixture: no order is shorter than a weighted mean of its paths through the machines.

For fixed weights that mean is a sum of terms in neighbouring families. With a price on each family
in place of "exactly once", its least value is that of a cheapest walk.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lotsched.bounds.cell.blocks import SINK, Blocks
from lotsched.bounds.cell.walks import Walks, cheapest_walk
from lotsched.core.arrays import Floats
from lotsched.problems.cell.floor import FIRST, Floor

ROUNDING = 1e-9  # of the largest sum; floating point loses less than a thousandth of that


class Mixture(NamedTuple):
    """For the search from both ends. From the back, positions and machines run backwards."""

    shares: Floats  # [side, position, machine]: of the paths, as they leave the position
    stay: Floats  # [side, position, family]: its mean time there, less its price
    steps: Floats  # [side, position, family, next family]: the mean setup
    prices: Floats  # [family]; whole, so that their sum is the same in any order
    rounding: float

    @classmethod
    def none(cls) -> "Mixture":
        shares, stay, steps = np.zeros((0, 0, 0)), np.zeros((0, 0, 0)), np.zeros((0, 0, 0, 0))
        return cls(shares, stay, steps, np.zeros(0), 0.0)


@dataclass(frozen=True)
class Chain:
    """Families that take all of some machines in one order, with the least times that they need."""

    head: Floats  # [family, machine]: before its start there, if it is the first
    through: Floats  # [family, machine, later machine]: from its start to its end
    setup: Floats  # [machine, family, next family]
    tail: Floats  # [family, machine]: after its end

    @classmethod
    def of(cls, blocks: Blocks) -> "Chain":
        kept, machines = blocks.linked_families(), slice(1, SINK)
        setup = blocks.setups_without(kept)[..., machines]
        head, tail = (
            np.minimum.reduceat(np.where(blocks.visits, each, np.inf), blocks.first_part[:-1])
            for each in (blocks.start, blocks.end[:, SINK, None] - blocks.end)
        )
        return cls(
            np.maximum(head[kept, machines], setup[FIRST]),
            np.triu(blocks.through[kept, machines, machines]).astype(float),
            np.ascontiguousarray(setup[:FIRST].transpose(2, 0, 1), dtype=float),
            tail[kept, machines],
        )

    @classmethod
    def of_line(cls, floor: Floor) -> "Chain":
        """With a family for each job, and numbered as the jobs are."""
        ends, setup = floor.time.cumsum(axis=1), floor.setup[:, :, floor.family]
        starts = ends - floor.time
        return cls(
            np.maximum(starts, setup[:, FIRST].T),
            np.triu(ends[:, None] - starts[:, :, None]),
            np.ascontiguousarray(setup[:, floor.family]),
            ends[:, -1:] - ends,
        )


class Paths:
    """A path begins on the first machine. In each row it steps down by chance, and then right.

    Row 0 only chooses where the path starts, and row k + 1 is position k.
    """

    def __init__(self, log_odds: Floats) -> None:
        """`log_odds` are by row and machine, of stepping down from it."""
        rows, machines = log_odds.shape[0], log_odds.shape[1] + 1
        self._down = np.pad(np.exp(-np.logaddexp(0, -log_odds)), ((0, 0), (0, 1)))
        reach = np.zeros((rows, machines, machines))
        for m in range(machines):
            reach[:, :m, m] = reach[:, :m, m - 1] * self._down[:, m - 1, None]
            reach[:, m, m] = 1
        self._moves = reach * (1 - self._down[:, None])  # [row, from machine, to machine]
        shares = [np.eye(machines)[0]]
        for moves in self._moves:
            shares.append(shares[-1] @ moves)
        self.shares = np.array(shares[1:])  # [row, machine]: as they leave it
        self.flows = np.array(shares[:-1])[:, :, None] * self._moves

    def slopes(self, through: Floats, leaving: Floats) -> Floats:
        """Of the mean length in the log odds, given the lengths of `flows` and of `shares`."""
        gains, ahead = np.empty_like(through), np.zeros(leaving.shape[1])
        for row in reversed(range(len(gains))):
            gains[row] = through[row] + leaving[row] + ahead
            ahead = (self._moves[row] * gains[row]).sum(axis=1)
        stopping = (self.flows * gains).cumsum(axis=1)  # of the paths that begin up to a machine
        passing = np.triu(stopping, 1).sum(axis=2)
        slopes: Floats = (1 - self._down) * passing - self._down * stopping.diagonal(0, 1, 2)
        return slopes[:, :-1]


def mean_costs(chain: Chain, paths: Paths, prices: Floats) -> tuple[Floats, Floats]:
    """Of a family's stay at each position, and of each step to the next."""
    families = len(prices)
    stay = np.einsum("kab,fab->kf", paths.flows[1:], chain.through) - prices
    stay[0] += chain.head @ paths.shares[0]
    stay[-1] += chain.tail @ paths.shares[-1]
    steps = np.tensordot(paths.shares[1:-1], chain.setup, 1)
    steps[:, range(families), range(families)] = np.inf
    return stay, steps


def mixture_bound(chain: Chain, paths: Paths, prices: Floats) -> float:
    cheapest = cheapest_walk(Walks.of(len(prices)), *mean_costs(chain, paths, prices))
    return float(cheapest + prices.sum() - _rounding(chain, prices))


def for_both_ends(chain: Chain, paths: Paths, prices: Floats) -> Mixture:
    prices = prices.round()
    (stay, steps), shares = mean_costs(chain, paths, prices), paths.shares[1:-1]
    return Mixture(
        np.array([shares, shares[::-1, ::-1]]),
        np.array([stay, stay[::-1]]),
        np.array([steps, steps[::-1].transpose(0, 2, 1)], order="C"),
        prices,
        _rounding(chain, prices),
    )


def _rounding(chain: Chain, prices: Floats) -> float:
    terms = (chain.head, chain.through, chain.setup, chain.tail, prices)
    return ROUNDING * len(prices) * float(sum(np.abs(each).max() for each in terms))

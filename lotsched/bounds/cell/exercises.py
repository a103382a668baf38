"""Calling each kernel once, with the types of a real solve."""

import numpy as np

from lotsched.bounds.cell.blocks import Blocks
from lotsched.bounds.cell.loads import Margins
from lotsched.bounds.cell.mixture import Chain, Paths, mixture_bound
from lotsched.bounds.cell.provers import CellProver, LineProver
from lotsched.bounds.cell.selection import most_harmful
from lotsched.bounds.cell.shop import Shop
from lotsched.bounds.cell.smoothing import smoothed
from lotsched.bounds.cell.tightening import tighten
from lotsched.problems.cell.floor import Floor


def line() -> None:
    floor = _floor(0, 0, 0)
    LineProver(floor, Shop.of(floor)).share(0, 0, 1).advance(1)


def cell() -> None:
    floor = _floor(0, 0, 1)
    blocks = Blocks.of(floor, Margins.of(floor), 0)
    tighten(blocks, 0)
    most_harmful(blocks, blocks.in_order(np.arange(3)), [0], 0)
    prover = CellProver(floor, 0, blocks, 100, lambda: False, orders_parts=True)
    prover.share(0, 0, 1).advance(1)


def mixture() -> None:
    arguments = Chain.of_line(_floor(0, 1, 2)), Paths(np.zeros((4, 1))), np.zeros(3)
    mixture_bound(*arguments)
    smoothed(*arguments, 1.0)


def _floor(*family: int) -> Floor:
    time, families = np.ones((len(family), 2)), max(family) + 1
    setup = np.zeros((2, families + 1, families))
    return Floor(time, time > 0, np.array(family), np.zeros(2, dtype=np.int64), setup)

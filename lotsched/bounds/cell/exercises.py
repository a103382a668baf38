"""Calling each kernel once, with the types of a real solve."""

import numpy as np

from lotsched.bounds.cell.blocks import Blocks
from lotsched.bounds.cell.cell_prover import Cell
from lotsched.bounds.cell.line_prover import LineProver
from lotsched.bounds.cell.loads import Margins
from lotsched.bounds.cell.misfits import Misfits
from lotsched.bounds.cell.mixture import Chain, Paths, mixture_bound
from lotsched.bounds.cell.shop import Shop
from lotsched.bounds.cell.smoothing import smoothed
from lotsched.bounds.cell.tightening import tighten
from lotsched.bounds.cell.windows import Trials
from lotsched.problems.cell.floor import Floor


def line() -> None:
    floor = _floor(0, 0, 0)
    LineProver(floor, Shop.of(floor)).share(0, 0, 1).advance(1)


def cell() -> None:
    floor = _floor(0, 0, 1)
    margins = Margins.of(floor)
    whole = Cell(floor, 0, Blocks.of(floor, margins, 0), 100, lambda: False)
    tighten(whole.blocks, 0)
    Misfits(whole.blocks).worst(whole.blocks.through, [0], 0)
    list(Trials(whole, margins, 100).answer(frozenset()))


def mixture() -> None:
    arguments = Chain.of_line(_floor(0, 1, 2)), Paths(np.zeros((4, 1))), np.zeros(3)
    mixture_bound(*arguments)
    smoothed(*arguments, 1.0)


def _floor(*family: int) -> Floor:
    time, families = np.ones((len(family), 2)), max(family) + 1
    setup = np.zeros((2, families + 1, families))
    return Floor(time, time > 0, np.array(family), np.zeros(2, dtype=np.int64), setup)

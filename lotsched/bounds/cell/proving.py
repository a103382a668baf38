"""Which arguments are tried on a floor, and for how long."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from lotsched.bounds.cell.blocks import SINK, Blocks
from lotsched.bounds.cell.cell_prover import BLOCKS_ONLY, EVERY_PART_ORDER, Cell, CellProver
from lotsched.bounds.cell.handovers import HandoverProver
from lotsched.bounds.cell.line_prover import LineProver
from lotsched.bounds.cell.loads import MACHINE_LOADS, Margins, load_bound
from lotsched.bounds.cell.mixture import Chain, Paths, for_both_ends, mixture_bound
from lotsched.bounds.cell.race import Judge, Race
from lotsched.bounds.cell.shop import Shop
from lotsched.bounds.cell.smoothing import rising_mixtures
from lotsched.bounds.cell.tightening import tighten
from lotsched.core.arrays import Floats
from lotsched.core.clock import Clock
from lotsched.core.lazy import Lazy
from lotsched.problems.cell.floor import Floor

TIGHTENING_SHARE, MIXTURE_SHARE = 0.3, 0.5  # of the time, at most
MIXTURE_SECONDS = 1.0  # in less, its library hardly loads
MIXED_FAMILIES = range(12, 201)  # with fewer, the searches end sooner
# Beyond these, an argument takes too much memory or gives nothing in time.
MOST_JOBS, MOST_LINE_SETUPS = 2_000, 5_000_000
MOST_FAMILIES, MOST_ON_MACHINE = 150, 40
MOST_PAIR_ORDERS = 5_000_000  # parts x stations x stations
MOST_PART_BLOCKS = 5_000_000  # the same, times the parts of the largest family
MOST_ENTRIES, MOST_ENTRIES_OF_ALL = 70_000_000, 250_000_000  # of a cell's table


def raise_bound(floor: Floor, known: int, judge: Judge, clock: Clock) -> bool:
    """`floor` is in ticks. Says whether it ended because no argument could add anything."""
    race = Race(judge, known)
    race.prove(int(load_bound(floor)), MACHINE_LOADS)
    if _is_searched_as_line(floor):
        shop = Shop.of(floor)
        race.enter(LineProver(floor, shop))
        chains = [Chain.of_line(floor)] if len(floor.parts_of) in MIXED_FAMILIES else []
    else:
        shop, chains = None, _enter_cells(floor, race, judge, clock)
    has_time = clock.limit >= MIXTURE_SECONDS
    for number, chain in enumerate(chains if has_time else ()):
        budget = Clock(MIXTURE_SHARE * clock.left() / (len(chains) - number))
        if (best := _raise_mixture(chain, race, judge, budget)) and shop:
            race.enter(LineProver(floor, shop, for_both_ends(chain, *best)))
    race.run(clock)
    return race.is_over() and (has_time or not chains) and not race.must_stop(clock)


def _raise_mixture(
    chain: Chain, race: Race, judge: Judge, budget: Clock
) -> tuple[Paths, Floats] | None:
    """Returns the best paths and prices."""

    def should_stop(share: float) -> bool:
        is_closed = race.bound >= judge.best_makespan()
        return is_closed or judge.should_stop() or budget.elapsed() > share * budget.limit

    best, highest = None, -math.inf
    for found in rising_mixtures(chain, should_stop):
        if (bound := mixture_bound(chain, *found)) > highest:
            best, highest = found, bound
            race.prove(math.ceil(bound), "the path mixture")
    return best


def kernels_for(floor: Floor) -> Iterator[Lazy[Callable[[], None]]]:
    names = ["line" if _is_searched_as_line(floor) else "cell"]
    names += ["mixture"] * (len(floor.parts_of) >= MIXED_FAMILIES[0])
    return (Lazy(f"lotsched.bounds.cell.exercises:{name}") for name in names)


def _is_searched_as_line(floor: Floor) -> bool:
    return floor.is_line and len(floor.time) <= MOST_JOBS and floor.setup.size <= MOST_LINE_SETUPS


def _enter_cells(floor: Floor, race: Race, judge: Judge, clock: Clock) -> list[Chain]:
    """Returns the chains that are worth mixing."""
    margins, chains, with_parts = Margins.of(floor), [], []
    for cell in _cells(floor, margins, judge, clock):
        blocks, stations = cell.blocks, cell.blocks.uses.shape[1]
        if len(blocks.uses) in MIXED_FAMILIES and len(blocks.linked_families()) in MIXED_FAMILIES:
            chains.append(Chain.of(blocks))
        on_machine, largest = blocks.uses[:, 1:SINK].sum(axis=0), np.diff(blocks.first_part).max()
        if len(blocks.uses) > MOST_FAMILIES or on_machine.max() > MOST_ON_MACHINE:
            continue
        can_order_parts = largest * len(blocks.visits) * stations**2 <= MOST_PART_BLOCKS
        if largest > 1 or not can_order_parts:
            race.enter(CellProver(cell, BLOCKS_ONLY))
        if can_order_parts:
            race.enter(CellProver(cell, EVERY_PART_ORDER))
            with_parts.append(cell)
    if with_parts and (prover := HandoverProver(with_parts, margins)).handovers:
        race.enter(prover)
    return chains


def _cells(floor: Floor, margins: Margins, judge: Judge, clock: Clock) -> Iterator[Cell]:
    """The busiest first, as the time to tighten their blocks may run out."""
    budget, loads = Clock(TIGHTENING_SHARE * clock.left()), floor.time.sum(axis=0)
    numbers = [number for number, families in enumerate(floor.families_in) if families]
    entries = min(MOST_ENTRIES, MOST_ENTRIES_OF_ALL // len(numbers))
    for number in sorted(numbers, key=lambda number: -loads[floor.cell == number].max()):
        is_inside = floor.cell == number
        pair_orders = (floor.visits @ is_inside).sum() * (is_inside.sum() + 2) ** 2
        if pair_orders <= MOST_PAIR_ORDERS and not judge.should_stop():
            blocks = Blocks.of(floor, margins, number)
            for family in range(len(blocks.uses)):
                if budget.left() > 0 and not judge.should_stop():
                    tighten(blocks, family)
            yield Cell(floor, number, blocks, entries, judge.should_stop)

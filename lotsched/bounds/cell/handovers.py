"""Can the cells together end by a limit? A search over when parts pass from one to the next.

Each cell is ordered on its own. Where one delivers a part later than the next needs it, a time
between the two splits the plans: the part leaves by then, or it enters after that.
"""

from collections.abc import Generator, Iterator, Sequence
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from lotsched.bounds.cell.cell_prover import Cell
from lotsched.bounds.cell.loads import Margins
from lotsched.bounds.cell.provers import Finding, Share
from lotsched.bounds.cell.tree import FOUND, OPEN, REFUTED
from lotsched.bounds.cell.windows import OutOfRoomError, Passage, Refusal, Trials, Window
from lotsched.problems.cell.floor import Floor

DEEPEST = 200
# A handover is chosen by its lateness times its blame, for the refusals that it had a part in.
LEAST_BLAME, FADING = 0.1, 0.95


class Handover(NamedTuple):
    part: int
    leaves: int  # its last machine in one cell
    enters: int  # its next, which is the first in another


def handovers_of(floor: Floor) -> Iterator[Handover]:
    for part, route in enumerate(floor.routes):
        cells = floor.cell[route].tolist()
        for k, (leaves, enters) in enumerate(pairwise(route), start=1):
            if cells[k - 1] not in cells[k:] and cells[k] not in cells[:k]:
                yield Handover(part, leaves, enters)


class HandoverProver:
    """It spends most of its time in Python, so only the first share has work."""

    argument = "the search over handovers between cells"

    def __init__(self, cells: Sequence[Cell], margins: Margins) -> None:
        self._floor, self._margins = cells[0].floor, margins
        self._cells = {cell.number: cell for cell in cells}
        self._should_stop = cells[0].should_stop
        self.handovers = [
            each
            for each in handovers_of(self._floor)
            if {*self._floor.cell[[each.leaves, each.enters]].tolist()} <= self._cells.keys()
        ]
        self._blame = np.zeros(self._floor.time.shape)

    def share(self, limit: int, share: int, shares: int) -> Share:
        steps = self._answers(limit) if share == 0 else iter([REFUTED])

        def advance(count: int) -> int:
            for answer in islice(steps, count):
                if answer != OPEN or self._should_stop():
                    return answer
            return OPEN

        return Share(advance, lambda: Finding(False))

    def _answers(self, limit: int) -> Iterator[int]:
        trials = {c: Trials(cell, self._margins, limit) for c, cell in self._cells.items()}
        try:
            refusal = yield from self._search(trials, dict.fromkeys(trials, frozenset()), 0)
        except OutOfRoomError:
            refusal = None
        yield FOUND if refusal is None else REFUTED

    def _search(
        self, trials: dict[int, Trials], windows: dict[int, frozenset[Window]], depth: int
    ) -> Generator[int, None, frozenset[Window] | None]:
        """The windows that no plan keeps; None if the cells seem to agree."""
        passages: dict[int, Passage] = {}
        for c, own in windows.items():
            answer = yield from trials[c].answer(own)
            if isinstance(answer, Refusal):
                self._blame *= FADING
                for window in answer.windows:
                    self._blame[window.part, window.machine] += 1
                return answer.windows
            passages[c] = answer
        yield OPEN
        sides = self._split(passages, frozenset().union(*windows.values()))
        if not sides or depth == DEEPEST:
            return None
        culprits = frozenset[Window]()
        for window in sides:
            c = self._floor.cell[window.machine]
            refused = yield from self._search(
                trials, windows | {c: windows[c] | {window}}, depth + 1
            )
            if refused is None or window not in refused:
                return refused  # then the other side would end alike
            culprits |= refused - {window}
        return culprits

    def _split(self, passages: dict[int, Passage], windows: frozenset[Window]) -> list[Window]:
        ends = np.sum([passage.earliest_end for passage in passages.values()], axis=0)
        starts = np.sum([passage.latest_start for passage in passages.values()], axis=0)
        # Orders that were only taken to fit may break their windows, and a split must be new.
        for part, machine, time, is_deadline in windows:
            if is_deadline:
                ends[part, machine] = min(ends[part, machine], time)
            else:
                starts[part, machine] = max(starts[part, machine], time)
        parts, leaves, enters = np.transpose(self.handovers)
        ends, starts = ends[parts, leaves], starts[parts, enters]
        blame = LEAST_BLAME + self._blame[parts, leaves] + self._blame[parts, enters]
        k = np.argmax((ends - starts) * blame)
        if ends[k] <= starts[k]:
            return []
        handover, time = self.handovers[k], int(ends[k] + starts[k] - 1) // 2
        return [
            Window(handover.part, handover.leaves, time, is_deadline=True),
            Window(handover.part, handover.enters, time + 1, is_deadline=False),
        ]

"""The walks over orders, as the shared cooling schedule sees them."""

import numpy as np

from lotsched.heuristics.cell.annealing import anneal_floor
from lotsched.heuristics.cell.focus import Focus, anneal_cell
from lotsched.heuristics.cell.layout import Layout, random_orders
from lotsched.heuristics.cell.line import Line, reinsert
from lotsched.problems.cell.floor import Floor
from lotsched.problems.cell.instance import CellInstance
from lotsched.problems.cell.plan import CellPlan, Orders, timed_plan
from lotsched.problems.cell.replay import replay

WHOLE_FLOOR_SHARE = 0.2  # of the moves
MOVES_PER_VISIT = 4  # a visit to a family takes about as long as so many on the whole floor
VISITS_PER_FAMILY = 2  # before the next cell has its turn


class _OrderWalker:
    """Every order is a plan, so there is no overload and no penalty."""

    parts, usual_penalty = 1, 0.0

    def __init__(self, instance: CellInstance, rng: np.random.Generator) -> None:
        self._instance, self._floor, self._rng = instance, instance.floor, rng
        self._best = np.inf
        self.cost_scale = _typical_time(self._floor)

    def best_cost(self) -> float:
        return self._best


class FloorWalker(_OrderWalker):
    def __init__(self, instance: CellInstance, rng: np.random.Generator) -> None:
        super().__init__(instance, rng)
        floor = self._floor
        self._layout = layout = Layout.of(floor, Orders(floor.parts_of, floor.families_in))
        self._orders = np.tile(layout.order, (2, 1))
        groups = layout.movable_groups()
        self._movable = np.repeat(groups, (layout.group_end - layout.group_start)[groups])
        self._cells = list(
            filter(None, (Focus.on(floor, c) for c in np.unique(floor.cell).tolist()))
        )
        self.part_size = len(self._movable)

    def restart(self, plan: CellPlan, window: range) -> None:
        self._layout = Layout.of(self._floor, replay(self._instance, plan).orders)

    def walk(self, moves: int, temperature: float, penalty: float) -> float:
        layout, rng = self._layout, self._rng
        places = [len(focus.makespans) - 1 for focus in self._cells]
        visits = (1 - WHOLE_FLOOR_SHARE) * moves / MOVES_PER_VISIT if self._cells else 0
        turns = max(1, round(visits / VISITS_PER_FAMILY / max(1, sum(places))))
        for _ in range(turns):
            for focus, count in zip(self._cells, places, strict=True):
                own_visits = max(1, round(visits / turns * count / sum(places)))
                self._best = anneal_cell(
                    layout, focus, own_visits, temperature, self._orders[0], self._best, rng
                )
            rest = max(1, int(moves - visits * MOVES_PER_VISIT) // turns)
            self._best = anneal_floor(
                layout, self._movable, rest, temperature, self._orders, self._best, rng
            )
        return 0.0

    def best_plan(self) -> CellPlan:
        return timed_plan(self._instance, self._layout.orders(self._orders[0]))


class FreshFloorWalker(FloorWalker):
    """Each round starts from random orders, with the same family order in all cells."""

    def restart(self, plan: CellPlan, window: range) -> None:
        floor = self._floor
        rank = self._rng.permutation(len(floor.parts_of)).tolist()
        families = [sorted(members, key=rank.__getitem__) for members in floor.families_in]
        self._layout = Layout.of(floor, Orders(random_orders(floor, self._rng).parts, families))


class LineWalker(_OrderWalker):
    def __init__(self, instance: CellInstance, rng: np.random.Generator) -> None:
        super().__init__(instance, rng)
        self._line = Line.of(self._floor)
        self.part_size = len(self._floor.family)

    def restart(self, plan: CellPlan, window: range) -> None:
        self._line.order[:] = [step.part for step in replay(self._instance, plan).steps[0]]

    def walk(self, moves: int, temperature: float, penalty: float) -> float:
        self._best = reinsert(self._line, moves, temperature, self._best, self._rng)
        return 0.0

    def best_plan(self) -> CellPlan:
        orders = Orders.of_line(self._floor, self._line.best_order.tolist())
        return timed_plan(self._instance, orders)


def _typical_time(floor: Floor) -> float:
    """An operation's mean time, with its share of the setups."""
    setups = (floor.setups_among(m) for m, on in enumerate(floor.families_on) if len(on) > 1)
    setup_time = sum(each[np.isfinite(each)].sum() / each.shape[1] for each in setups)
    return float((floor.time.sum() + setup_time) / floor.visits.sum()) or 1.0

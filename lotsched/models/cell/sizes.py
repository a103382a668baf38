"""About how many variables and constraints each model has, without building it."""

from lotsched.problems.cell.floor import Floor
from lotsched.problems.cell.instance import CellInstance


def pairs(floor: Floor) -> int:
    """Of the parts of a family, and of families, that meet on a machine."""
    of_parts = sum(int((floor.visits[parts].sum(axis=0) ** 2).sum()) for parts in floor.parts_of)
    return of_parts + int((floor.uses.sum(axis=0) ** 2).sum())


def tight_size(instance: CellInstance) -> float:
    return 3 * pairs(instance.floor) + 6 * len(instance.times) + _orders(instance.floor)


def paper_size(instance: CellInstance) -> float:
    floor = instance.floor
    return int((floor.visits.sum(axis=0) ** 2).sum()) + 2 * len(instance.times) + _orders(floor)


def _orders(floor: Floor) -> int:
    return sum(2 * len(group) ** 2 for group in (*floor.parts_of, *floor.families_in))

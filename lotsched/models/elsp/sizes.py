"""About how many variables and constraints each model has, without building it."""

from collections.abc import Sequence

from lotsched.problems.elsp.instance import ElspInstance

LOTS_PER_PRODUCT = 2
MOST_CHOICES = 20_000  # positions times products, if the model is to have all of max_lots
PER_LOT = 70  # for the polyhedron round its holding cost


def usual_positions(instance: ElspInstance) -> int:
    count, most = len(instance.products), instance.settings.max_lots
    if most is not None and most * count <= MOST_CHOICES:
        return most
    return min(LOTS_PER_PRODUCT * count, most or LOTS_PER_PRODUCT * count)


def tight_size(instance: ElspInstance, positions: int | None = None) -> float:
    return (positions or usual_positions(instance)) * (22 * len(instance.products) + PER_LOT)


def paper_size(
    instance: ElspInstance, sequence: Sequence[str] | None = None, max_frequency: int | None = None
) -> float:
    return PER_LOT * len(sequence or instance.products) * (max_frequency or 1)

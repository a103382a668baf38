"""The look-ahead of the paper's heuristics."""

from lotsched.problems.clspsc.plant import Plant


class Backlog:
    """The demand that is not yet made, and the time that it would take lot for lot."""

    def __init__(self, plant: Plant) -> None:
        self.demand: list[list[float]] = plant.net_demand.tolist()
        self.unit_time: list[float] = plant.unit_time.tolist()
        self.setup_time: list[float] = plant.setup_time.tolist()
        load = plant.unit_time @ plant.net_demand + plant.setup_time @ (plant.net_demand > 0)
        self.noise = 1e-12 * float(load.max())
        self._overload: list[float] = (load - plant.capacity).tolist()

    def next_due(self, item: int, t: int) -> int | None:
        """t_i: the first period after t with demand for the item."""
        demand = self.demand[item]
        return next((later for later in range(t + 1, len(demand)) if demand[later] > 0), None)

    def take(self, item: int, due: int, quantity: float) -> None:
        self.demand[item][due] -= quantity
        self._overload[due] -= self.unit_time[item] * quantity
        if self.demand[item][due] == 0:
            self._overload[due] -= self.setup_time[item]

    def needed_ahead(self, t: int) -> list[float]:
        """Step 2. L(t), L(t + 1), ...: the work that must be made ahead by each period's end."""
        needed = [0.0]
        for overload in reversed(self._overload[t + 1 :]):
            work = overload + needed[-1]
            needed.append(work if work > self.noise else 0.0)
        return needed[::-1]

"""A ceiling on each item's cumulative supply under any plan, and what holds it down.

Each item is given all the time of its lines and crews, and all of its components, as if nothing
else needed them. Setups, lot sizes and shelf lives are left out, but for periods in which not even
the smallest lot fits. A purchase may be of any size. These only relax the rules, so demand above
the ceiling is late or lost in every plan. The index i is an item and t a period.
"""

from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Bools, Floats, Ints
from lotsched.problems.plant.arrays import PlantArrays
from lotsched.problems.plant.lot_windows import lot_windows
from lotsched.problems.rounding import DATA_CAP, MARGIN

NO_COMPONENT = -1


class Link(NamedTuple):
    """One step down the bill of materials from an item that cannot be there in time."""

    item: int
    period: int  # by whose end it is needed
    needed: float  # in all until then
    most: float  # the ceiling there
    has_full_lines: bool  # whether its lines' time counts, after any component has come


class SupplyCeiling:
    """The ceilings of a factory's items, which are computed as they are asked for.

    The arrays are those of what is left to plan, in which frozen lots are receipts.
    """

    def __init__(self, arrays: PlantArrays) -> None:
        self._arrays = arrays
        time = arrays.lines.capacity + arrays.lines.overtime_capacity
        for use, limit in zip(*arrays.resources, strict=True):
            time[use > 0] = np.minimum(time[use > 0], limit / use[use > 0, None])
        routes = arrays.routes
        with np.errstate(divide="ignore", invalid="ignore"):
            output = time[routes.line] / routes.unit_time[:, None]
        output[routes.unit_time == 0] = np.inf
        self._output = np.where(lot_windows(arrays).has_time, output, 0.0)
        self._known: dict[int, tuple[Floats, Ints]] = {}

    def of(self, i: int) -> Floats:
        """Return the most that there can have been of an item by each period's end."""
        return self._computed(i)[0]

    def is_short(self, i: int, needed: float) -> Bools:
        """Return for each period whether the ceiling is below an amount, beyond all rounding."""
        return self.of(i) * (1 + MARGIN) + DATA_CAP < needed * (1 - MARGIN)

    def last_start(self, i: int, t: int) -> int:
        """Return the last period whose lots of an item arrive by period t, or -1."""
        return int(np.searchsorted(self._arrays.items.arrival[i], t, "right")) - 1

    def _per_unit(self, i: int) -> dict[int, float]:
        least = self._arrays.routes.input[self._arrays.routes_of(i)].min(initial=np.inf)
        return {c: each * least for c, each in self._arrays.components_of(i)}

    def _fixed(self, i: int) -> Floats:
        items = self._arrays.items
        fixed: Floats = items.initial_stock[i] + items.receipts[i].cumsum()
        return fixed

    def _computed(self, i: int) -> tuple[Floats, Ints]:
        """Return the ceiling, and for each period the component that limits its lots, if any."""
        waiting = [i]
        while waiting:  # A deep bill of materials would overflow the stack of a recursion.
            own = self._per_unit(waiting[-1]) if self._arrays.routes_of(waiting[-1]) else {}
            if unknown := [c for c in own if c not in self._known]:
                waiting += unknown
            elif (item := waiting.pop()) not in self._known:
                self._known[item] = self._from_components(item, own)
        return self._known[i]

    def _from_components(self, i: int, per_unit: dict[int, float]) -> tuple[Floats, Ints]:
        arrays = self._arrays
        periods = arrays.period_count
        allowed = np.full(periods, np.inf)
        limiting = np.full(periods, NO_COMPONENT)
        for c, each in per_unit.items():
            # A component is never short, so its own demand goes first.
            spare = self.of(c) * (1 + MARGIN) + DATA_CAP - arrays.items.demand[c].cumsum()
            own = spare.clip(min=0) / each
            limiting[own < allowed] = c
            allowed = np.minimum(allowed, own)
        made = np.zeros(periods + 1)  # the last entry stands for the period -1
        for t, output in enumerate(self._output[arrays.routes_of(i)].sum(axis=0).tolist()):
            made[t] = min(made[t - 1] + output, allowed[t])
            limiting[t] = limiting[t] if allowed[t] < made[t - 1] + output else NO_COMPONENT
        ceiling = self._fixed(i) + made[[self.last_start(i, t) for t in range(periods)]]
        can_buy = (arrays.offers.ordered_in[arrays.offers_of(i)] >= 0).any(axis=0)
        ceiling[np.maximum.accumulate(can_buy)] = np.inf
        return ceiling, limiting

    def trace(self, i: int, t: int, needed: float) -> list[Link]:
        """Return the chain from an item that is short down to the one that holds it back."""
        chain = []
        while True:
            ceiling, limiting = self._computed(i)
            start = self.last_start(i, t)
            held = np.flatnonzero(limiting[: start + 1] != NO_COMPONENT)
            since = int(held[-1]) if len(held) else -1
            after = float(self._output[self._arrays.routes_of(i), since + 1 : start + 1].sum())
            chain.append(Link(i, t, needed, float(ceiling[t]), after > 0))
            if since < 0:
                return chain
            c = int(limiting[since])
            to_make = needed - self._fixed(i)[t] - after
            needed = (
                to_make * self._per_unit(i)[c] + self._arrays.items.demand[c, : since + 1].sum()
            )
            i = c
            t = since

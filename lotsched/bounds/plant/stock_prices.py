"""What stock costs an item that plans alone, with prices on its ties in the bill of materials.

A component's stock is linear in its own lots and those of the items above, so it is priced there.
The component still has to supply all that is needed of it further up, but for what is late or lost
there; it pays for that, and the item above is paid.
"""

from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.problems.plant.echelons import Echelons
from lotsched.problems.plant.factory import Factory
from lotsched.problems.plant.replay import arrivals_and_use


class StockTariff(NamedTuple):
    """By item and period."""

    unit: Floats  # for one that is made then
    spare: Floats
    over: Floats
    short: Floats
    unsafe: Floats
    constant: float


def _from_then_on(amounts: Floats) -> Floats:
    return amounts[:, ::-1].cumsum(axis=1)[:, ::-1]


class StockPrices:
    def __init__(self, factory: Factory, demands: Echelons) -> None:
        self._factory, self._is_component = factory, factory.is_component[:, None]
        items, periods = factory.items, np.arange(factory.period_count)
        self._given = items.initial_stock[:, None] + (items.receipts - items.demand).cumsum(axis=1)
        ties = [
            (i, top, lead, q)
            for i, each in enumerate(demands.feeds)
            for (top, lead), q in each.items()
            if i != top
        ]
        table = np.array(ties, dtype=float).reshape(-1, 4)
        self._below, self._top, lead = table[:, :3].astype(np.int64).T
        is_late = items.may_be_late[self._top, None]
        self._late_share, self._lost_share = table[:, 3:] * is_late, table[:, 3:] * ~is_late
        # The period of the item above that goes with each of the component's, and the other way.
        self._later = self._top[:, None], (periods + lead[:, None]).clip(max=periods[-1])
        self._earlier = self._below[:, None], (periods - lead[:, None]).clip(min=0)
        self._is_spared = np.array(
            [any(not items.may_be_late[top] for top, _ in each) for each in demands.feeds]
        )

    def first_stock_prices(self) -> Floats:
        """The least at which no item is paid for using its components up."""
        holding = self._factory.items.holding_cost
        rate = holding.copy()
        for i in self._factory.parents_first():
            components = self._factory.components_of(i)
            if (saved := sum(quantity * holding[c] for c, quantity in components)) > rate[i]:
                for c, _ in components:
                    rate[c] = min(rate[c], holding[c] * rate[i] / saved)
        return holding - rate

    def usual_sizes(self) -> tuple[Floats, Floats, Floats]:
        """A price that has no tie stays 0."""
        items, bill = self._factory.items, self._factory.bill
        stock, behind, spared = np.zeros((3, len(items.holding_cost)))
        np.maximum.at(
            stock,
            bill.component,
            np.maximum(
                items.holding_cost[bill.component],
                0.3 * items.holding_cost[bill.item] / bill.quantity,
            ),
        )
        sharing = np.bincount(self._top)[self._top]
        for sizes, cost, share in (
            (behind, items.backlog_cost, self._late_share),
            (spared, items.lost_sale_cost, self._lost_share),
        ):
            tied = share[:, 0] > 0
            np.maximum.at(
                sizes, self._below[tied], (cost[self._top] / sharing)[tied] / share[tied, 0]
            )
        # A price on stock counts in every later period, and on amounts far beyond a lot.
        return 0.15 * stock, behind, spared

    def tariff(self, stock: Floats, behind: Floats, spared: Floats) -> StockTariff:
        items, bill, is_component = self._factory.items, self._factory.bill, self._is_component
        ones = np.ones(stock.shape)

        def finite(costs: Floats) -> Floats:
            return np.where(np.isfinite(costs), costs, 0.0)[:, None] * ones

        rate = (items.holding_cost[:, None] - stock) * is_component
        to_the_end = np.pad(_from_then_on(rate), ((0, 0), (0, 1)))
        arrival = (np.arange(rate.shape[1]) + items.lead_time[:, None]).clip(max=rate.shape[1])
        unit = np.take_along_axis(to_the_end, arrival, axis=1)
        np.subtract.at(unit, bill.item, bill.quantity[:, None] * to_the_end[bill.component, :-1])
        short, spare = finite(items.backlog_cost) + behind, finite(items.lost_sale_cost) + spared
        short[:, -1] += finite(items.lost_sale_cost)[:, -1] * items.may_be_late
        np.subtract.at(short, self._later, self._late_share * behind[self._below])
        np.subtract.at(spare, self._top, self._lost_share * spared[self._earlier])
        spare[~self._is_spared] = np.inf
        over, unsafe = (
            finite(cost) * ~is_component for cost in (items.holding_cost, items.safety_cost)
        )
        constant = (rate * self._given + stock * items.least_stock[:, None]).sum()
        return StockTariff(unit, spare, over, short, unsafe, float(constant))

    def slopes(self, made: Floats, short: Floats, spare: Floats) -> tuple[Floats, Floats, Floats]:
        """By how much the items' own plans break each tie."""
        arrivals, used = arrivals_and_use(self._factory, made)
        stock = self._given + (arrivals - used).cumsum(axis=1)
        behind, spared = short.copy(), spare.copy()
        np.subtract.at(behind, self._below, self._late_share * short[self._later])
        np.subtract.at(spared, self._earlier, self._lost_share * spare[self._top])
        return self._factory.items.least_stock[:, None] - stock, behind, spared

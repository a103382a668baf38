"""A Lagrangian bound: items and lines each plan alone, and prices stand for what ties them.

Any prices of 0 or more give a bound. Batches and least lots are left out, and so are a
component's safety cost and limits on its stock.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from lotsched.bounds.plant.axes import axes_of
from lotsched.bounds.plant.single_item import MOST_BITS, Tables, Tariff, Usage, cheapest_items
from lotsched.bounds.plant.single_line import Network, Rewards, Trails, cheapest_lines
from lotsched.bounds.plant.stock_prices import StockPrices
from lotsched.core.arrays import Floats
from lotsched.problems.plant.echelons import echelons
from lotsched.problems.plant.factory import Factory
from lotsched.problems.plant.lot_limits import lot_limits

LARGEST_TABLES = 50_000_000  # entries
FIRST_STEP, LAST_STEP = 0.15, 0.0015  # times a price's usual size
MEMORY, LONG_MEMORY = 0.8, 0.98  # of Adam's averages
ROUNDING = 1e-11  # of the sum of all terms' sizes


class Prices(NamedTuple):
    """Or their slopes, or their usual sizes. All are by period."""

    enter: Floats  # by route: the item has its family only if the line enters it...
    carry: Floats  # ...or carries it in
    time: Floats  # by line
    stock: Floats  # by component: its stock is not negative
    behind: Floats  # it is no further behind than the backlog above it
    spared: Floats  # it is spared no more than the lost sales above it


def is_priceable(factory: Factory) -> bool:
    most_routes = np.diff(factory.routes.item_starts).max()
    size = 4 * factory.period_count**2 * (most_routes + 1) * 2 ** min(MOST_BITS, most_routes)
    has_work = len(factory.routes.item) and len(factory.open_periods)
    return bool(has_work and size <= LARGEST_TABLES and lot_limits(factory).is_proven)


class Relaxation:
    def __init__(self, factory: Factory) -> None:
        limits, demands = lot_limits(factory), echelons(factory)
        self._factory, self._network = factory, Network.of(factory)
        self._axes = axes_of(factory, demands, limits.total)
        self._stocks = StockPrices(factory, demands)
        self._tables, self._trails = (
            Tables.of(factory, self._axes),
            Trails.of(factory, self._network),
        )
        routes, lines, periods = factory.routes, factory.lines, np.arange(factory.period_count)
        never_arrives = periods + factory.items.lead_time[routes.item, None] >= len(periods)
        self._wasted = limits.lot * never_arrives
        most = np.zeros(lines.capacity.shape)
        longest = np.array(
            [routes.change_time[:, slot].max() for slot in range(routes.change_time.shape[1])]
        )
        np.add.at(
            most, routes.line, routes.unit_time[:, None] * limits.lot + longest[routes.slot, None]
        )
        self._capacity = np.minimum(lines.capacity, most)
        self._overtime = np.minimum(lines.overtime_capacity, most)
        self.sizes = self._usual_sizes()
        self.prices = Prices(*(np.zeros(size.shape) for size in self.sizes))
        self.prices.enter[:], self.prices.carry[:] = 0.7 * self.sizes.enter, 0.5 * self.sizes.carry
        self.prices.stock[:] = self._stocks.first_stock_prices()[:, None]

    def climb(self, progress: Callable[[int], float]) -> Iterator[float]:
        """Yield a bound for each round, with Adam's steps. They shrink as `progress` nears 1."""
        means, squares = ([np.zeros(each.shape) for each in self.prices] for _ in range(2))
        done = 0
        while (share := progress(done)) < 1:
            bound, slopes = self._solve(self.prices)
            yield bound
            if bound == np.inf:
                return
            done, step = done + 1, FIRST_STEP * (LAST_STEP / FIRST_STEP) ** share
            step *= np.sqrt(1 - LONG_MEMORY**done) / (1 - MEMORY**done)
            for price, slope, size, mean, square in zip(
                self.prices, slopes, self.sizes, means, squares, strict=True
            ):
                mean += (1 - MEMORY) * (slope - mean)
                square += (1 - LONG_MEMORY) * (slope**2 - square)
                price += step * size * mean / (np.sqrt(square) + 1e-100)
                price.clip(min=0, out=price)

    def _solve(self, prices: Prices) -> tuple[float, Prices]:
        factory, network, routes = self._factory, self._network, self._factory.routes
        time = prices.time[routes.line]
        stock_tariff = self._stocks.tariff(prices.stock, prices.behind, prices.spared)
        unit = (
            routes.unit_cost[:, None]
            + routes.unit_time[:, None] * time
            + stock_tariff.unit[routes.item]
        )
        setup = network.base[0, :, None] + network.base[1, :, None] * time
        carry = prices.carry.copy()
        carry[:, factory.first_open + 1 :] += 0.0 if factory.carry_over else np.inf
        tariff = Tariff(prices.enter, carry, setup, unit, *stock_tariff[1:5])
        usage = Usage(*np.zeros((4, *unit.shape)), *np.zeros((2, *prices.stock.shape)))
        earned = np.zeros((2, network.refund.shape[1], factory.period_count))
        for total, each in zip(earned, (prices.enter, prices.carry), strict=True):
            np.add.at(total, network.family, each)
        rewards = Rewards(earned[0], earned[1], prices.time)
        taken = Rewards(*(np.zeros(each.shape) for each in rewards))
        wasted = self._wasted * (unit < 0)
        overtime = self._overtime * (prices.time > factory.lines.overtime_cost[:, None])
        terms = (
            cheapest_items(factory, self._axes, tariff, self._tables, usage),
            cheapest_lines(factory, network, rewards, self._trails, taken),
            (unit * wasted).sum(),
            ((factory.lines.overtime_cost[:, None] - prices.time) * overtime).sum(),
            -(prices.time * self._capacity).sum(),
            stock_tariff.constant + factory.frozen_cost,
        )
        made, load = usage.unit + wasted, taken.time
        np.add.at(
            load,
            routes.line,
            routes.unit_time[:, None] * made + network.base[1, :, None] * usage.setup,
        )
        slopes = Prices(
            usage.enter - taken.enter[network.family],
            usage.carry - taken.carry[network.family],
            load - self._capacity - overtime,
            *self._stocks.slopes(made, usage.short, usage.spare),
        )
        rounding = ROUNDING * sum(map(abs, terms)) if terms[0] < np.inf else 0.0
        return float(sum(terms) - rounding), slopes

    def _usual_sizes(self) -> Prices:
        factory, network, routes = self._factory, self._network, self._factory.routes
        items, periods = factory.items, factory.period_count
        amount = np.maximum(self._axes.need[:, -1], 0.0)[routes.item] / periods
        entry = network.arcs.sum(axis=2) / np.count_nonzero(network.arcs, axis=2).clip(min=1)
        cost, time = entry[:, network.family] / np.bincount(network.family)[network.family]
        worth = cost + network.base[0] + items.holding_cost[routes.item] * amount
        work = time + network.base[1] + routes.unit_time * amount
        by_line = (np.bincount(routes.line, each, len(self._capacity)) for each in (worth, work))
        line_worth, line_work = by_line
        time_price = np.divide(
            line_worth, line_work, out=np.ones(len(line_work)), where=line_work > 0
        )
        time_price = np.where(time_price > 0, time_price, factory.lines.overtime_cost)
        access = cost + 0.3 * time * time_price[routes.line]

        def by_period(sizes: Floats) -> Floats:
            return np.repeat(sizes[:, None], periods, axis=1)

        return Prices(*map(by_period, (access, access, time_price, *self._stocks.usual_sizes())))

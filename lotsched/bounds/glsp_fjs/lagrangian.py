"""A lower bound without a solver: what ties the operations together gets a price instead.

That is their input, the machines' time, and the one setup that a machine keeps between periods.
Any prices of 0 or more give a bound, and the volume algorithm of Barahona and Anbil raises it.
"""

from collections.abc import Iterator

import numpy as np

from lotsched.bounds.glsp_fjs.cheapest_paths import saved_by_initial_setups
from lotsched.bounds.glsp_fjs.single_operation import cheapest_lots
from lotsched.core.arrays import Floats
from lotsched.problems.glsp_fjs.shop import NONE, Shop

MOST_ROUNDS = 1_000
NEW_SLOPE_SHARE = 0.3
AIM = 0.03  # a step aims this share above the bound
PATIENCE, GROWTH, SHRINKAGE, SMALLEST_STEP = 5, 1.2, 0.66, 0.002
ROUNDING = 1e-12  # of the terms that cancel in a bound


def lagrangian_bounds(shop: Shop) -> Iterator[float]:
    """The best bound so far, after each round."""
    priced = PricedShop(shop)
    prices, ceiling = priced.first_prices(), _cost_ceiling(shop)
    best, direction = priced.bound_and_slope(prices)
    step, fruitless = 1.0, 0
    for _ in range(MOST_ROUNDS):
        if best > ceiling:  # There is no plan, and the prices would rise for ever.
            return
        yield best
        free = np.where(prices > 0, direction, direction.clip(min=0))
        if step < SMALLEST_STEP or not free.any():
            return
        aim = AIM * max(abs(best), priced.least_setups)
        trial = (prices + step * aim / (free**2).sum() * free).clip(min=0)
        bound, slope = priced.bound_and_slope(trial)
        direction += NEW_SLOPE_SHARE * (slope - direction)
        fruitless += 1
        if bound > best:
            prices, best, step, fruitless = trial, bound, GROWTH * step, 0
        elif fruitless % PATIENCE == 0:
            step *= SHRINKAGE


class PricedShop:
    """Prices are by period: for each operation's stock, then each machine's time, then its setup.

    Stock and time are priced by the typical lot, so that one step suits all prices.
    """

    def __init__(self, shop: Shop) -> None:
        self._shop = shop
        operations = np.arange(len(shop.job))[:, None]
        most_routes = shop.can_run.sum(axis=1).max()
        self._machine = np.argsort(~shop.can_run, axis=1, kind="stable")[:, :most_routes]
        is_route = shop.can_run[operations, self._machine]
        self._setup_cost = np.where(is_route, shop.setup_cost[operations, self._machine], np.inf)
        unit_time = np.where(is_route, shop.unit_time[operations, self._machine], 0.0)
        # All quantities count in finished units.
        self._unit_time = unit_time * shop.units[:, None]
        # Stock beyond all demand is left out, which can only lower the cost.
        self._lacking = shop.due[:, shop.job] - shop.done
        self._due = np.pad(self._lacking.clip(min=0), ((1, 0), (0, 0)))
        lot_size = self._due[-1] / (shop.demand > 0).sum(axis=0).clip(min=1)[shop.job]
        self._lot_size = np.where(lot_size > 0, lot_size, 1.0)
        self._lot_time = float((self._unit_time * lot_size[:, None])[is_route].mean()) or 1.0
        self.least_setups = float(self._setup_cost.min(axis=1) @ (shop.need > 0))

    def first_prices(self) -> Floats:
        operations, machines = self._shop.can_run.shape
        prices = np.zeros((len(self._shop.length), operations + 2 * machines))
        prices[1:, -machines:] = self.least_setups / operations / 2
        return prices

    def bound_and_slope(self, prices: Floats) -> tuple[float, Floats]:
        shop, (operations, machines) = self._shop, self._shop.can_run.shape
        stock_price, time_price, hold_price = np.split(prices, [operations, -machines], axis=1)
        time_price = time_price / self._lot_time
        holding = shop.holding_cost * shop.units - stock_price / self._lot_size
        # What is made stays in the stock of its own operation, or of one after it.
        added = holding - np.where(shop.upstream == NONE, 0.0, holding[:, shop.upstream])
        to_the_end = added[::-1].cumsum(axis=0)[::-1, :, None]
        unit_cost = self._unit_time * (shop.run_cost + time_price)[:, self._machine] + to_the_end
        lots = cheapest_lots(unit_cost, self._setup_cost, hold_price[:, self._machine], self._due)

        overtime = np.where(time_price > shop.overtime_cost, shop.overtime_capacity, 0.0)
        time = np.minimum(shop.capacity + overtime, shop.length[:, None])
        overtime_cost = shop.overtime_cost * (time - shop.capacity).clip(min=0)
        refunds = (added * self._lacking).sum() + (time_price * time).sum() + hold_price.sum()
        refunds += saved_by_initial_setups(shop)
        sizes = (
            (abs(holding) * shop.due[-1, shop.job]).sum()
            + (time_price * time).sum()
            + hold_price.sum()
        )
        bound = lots.cost + overtime_cost.sum() - refunds - ROUNDING * sizes

        made = shop.done + lots.made.sum(axis=2).cumsum(axis=0)
        lacking = (
            np.where(shop.downstream == NONE, shop.due[:, shop.job], made[:, shop.downstream])
            - made
        )
        overload = self._by_machine(lots.made * self._unit_time) - time
        slopes = (
            lacking / self._lot_size,
            overload / self._lot_time,
            self._by_machine(lots.holds) - 1,
        )
        return float(bound), np.hstack(slopes)

    def _by_machine(self, by_route: Floats) -> Floats:
        machine, count = self._machine.ravel(), self._shop.can_run.shape[1]
        return np.array([np.bincount(machine, period.ravel(), count) for period in by_route])


def _cost_ceiling(shop: Shop) -> float:
    """No plan costs more, unless it makes what no demand takes."""
    setups = len(shop.length) * np.where(shop.can_run, shop.setup_cost, 0.0).max(axis=1).sum()
    running = shop.length @ (shop.run_cost + shop.overtime_cost).sum(axis=1)
    return float(
        setups + running + (shop.holding_cost @ (shop.units * shop.due[-1, shop.job])).sum()
    )

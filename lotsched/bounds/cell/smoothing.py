"""Raising the path mixture's weights and prices together, on a smoothed minimum over the walks."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from lotsched.bounds.cell.mixture import Chain, Paths, mean_costs
from lotsched.core.arrays import Floats
from lotsched.core.compiled import kernel

TEMPERATURES = (0.05, 0.02, 0.008)  # as shares of a typical time
ITERATIONS = 100  # at each
PRICE_UNIT = 0.08  # of a typical time; it makes prices and log odds about equally steep
STRETCH = 1 / 8  # of the positions, over which one variable also shifts the log odds
LEAST_EXPONENT = -150.0  # so that no product of weights comes out as 0


def rising_mixtures(
    chain: Chain, should_stop: Callable[[float], bool]
) -> Iterator[tuple[Paths, Floats]]:
    """Paths and prices. `should_stop` is told the share of the work that this stage completes."""
    from scipy.optimize import minimize  # slow to load
    from threadpoolctl import threadpool_limits

    def look_up(share: float, _: Floats) -> None:
        if should_stop(share):
            raise StopIteration

    variables = _Variables(chain)
    point = variables.first
    with threadpool_limits(1, "blas"):  # the other cores have work of their own
        for stage, temperature in enumerate(TEMPERATURES, start=1):
            if should_stop(1.0):
                return
            point = minimize(
                partial(variables.descent, temperature),
                point,
                method="L-BFGS-B",
                jac=True,
                callback=partial(look_up, stage / len(TEMPERATURES)),
                options={"maxiter": ITERATIONS, "maxcor": 20},
            ).x
            yield variables.mixture(point)


class _Variables:
    """Prices and log odds as one vector, in units that suit the optimiser."""

    def __init__(self, chain: Chain) -> None:
        self._chain, (self._families, machines) = chain, chain.head.shape
        work, rows = chain.through.diagonal(0, 1, 2), np.arange(self._families + 1)
        self._scale = float(work.std() + chain.setup.std()) or 1.0
        self._diagonal = np.log(machines / self._families)  # as log odds, where the paths begin
        # Row by row, paths would take hundreds of steps to move along the order.
        near = np.exp(-(((rows[:, None] - rows) / (STRETCH * self._families)) ** 2))
        self._blur = np.eye(len(rows)) + 2 * near / near.sum(axis=1).mean()
        prices = (work.mean(axis=1) - work.mean()) / (PRICE_UNIT * self._scale)
        self.first = np.append(prices, np.zeros(len(rows) * (machines - 1)))

    def mixture(self, point: Floats) -> tuple[Paths, Floats]:
        prices, shifts = np.split(point, [self._families])
        log_odds = self._diagonal + self._blur @ shifts.reshape(len(self._blur), -1)
        return Paths(log_odds), PRICE_UNIT * self._scale * prices

    def descent(self, temperature: float, point: Floats) -> tuple[float, Floats]:
        scale = self._scale
        value, by_price, by_odds = smoothed(self._chain, *self.mixture(point), temperature * scale)
        return -value / scale, -np.append(PRICE_UNIT * by_price, self._blur @ by_odds / scale)


def smoothed(
    chain: Chain, paths: Paths, prices: Floats, temperature: float
) -> tuple[float, Floats, Floats]:
    """The smoothed bound, and its slopes in the prices and in the log odds."""
    stay, weights = mean_costs(chain, paths, prices)
    weights += stay[1:, None]
    weights[0] += stay[0, :, None]
    least = weights.min(axis=(1, 2), keepdims=True)
    weights -= least
    weights /= -temperature
    np.exp(np.maximum(weights, LEAST_EXPONENT, out=weights), out=weights)
    weights[:, range(len(prices)), range(len(prices))] = 0

    before, after, scratch = np.empty_like(weights), np.empty_like(weights), np.empty(stay.shape)
    _spread(np.ascontiguousarray(weights[::-1].transpose(0, 2, 1)), after, scratch)
    value = least.sum() - temperature * _spread(weights, before, scratch) + prices.sum()
    weights *= before
    weights *= after[::-1].transpose(0, 2, 1)
    weights /= weights.sum(axis=(1, 2), keepdims=True)  # now the chance of each step

    visits = np.vstack([weights.sum(axis=2), weights[-1].sum(axis=0)])
    through = np.pad(np.einsum("kf,fab->kab", visits, chain.through), ((1, 0), (0, 0), (0, 0)))
    setups = np.tensordot(weights, chain.setup, ((1, 2), (1, 2)))
    leaving = np.vstack([visits[0] @ chain.head, setups, visits[-1] @ chain.tail])
    return float(value), 1 - visits.sum(axis=0), paths.slopes(through, leaving)


@kernel
def _spread(weights: Floats, before: Floats, scratch: Floats) -> float:
    """Fill in the weight of the walks before each step. Returns the logarithm of that of all."""
    positions, families = len(weights), weights.shape[1]
    logarithm, arriving = 0.0, scratch[0]
    for family in range(families):
        for target in range(families):
            before[0, family, target] = 1.0
    for k in range(positions):
        for family in range(families):
            arriving[family] = 0.0
        for origin in range(families):
            for family in range(families):
                arriving[family] += before[k, origin, family] * weights[k, origin, family]
        total = 0.0
        for family in range(families):
            total += arriving[family]
        logarithm += np.log(total)
        for family in range(families if k + 1 < positions else 0):
            # All origins but the target, from two sides: a subtraction would lose the small ones.
            onward, lower, higher = before[k + 1, family], 0.0, 0.0
            for target in range(families):
                arriving[target] = before[k, target, family] * weights[k, target, family] / total
                onward[target] = lower
                lower += arriving[target]
            for target in range(families - 1, -1, -1):
                onward[target] += higher
                higher += arriving[target]
    return logarithm

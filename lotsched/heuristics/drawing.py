"""Random draws inside kernels, where numpy's own `integers` would allocate."""

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.core.compiled import kernel_step

Rng = np.random.Generator
NEGLIGIBLE = 8.0  # temperatures above the lowest cost


@kernel_step
def below(rng: Rng, count: int) -> int:
    return int(rng.random() * count)


@kernel_step
def allowed_rise(rng: Rng, temperature: float) -> float:
    """The annealing rule, drawn ahead: a move is taken if it costs less than this."""
    return float(-temperature * np.log(1.0 - rng.random()))


@kernel_step
def draw_by_weight(rng: Rng, costs: Floats, count: int, temperature: float) -> int:
    """One of the first `count` choices, each by its Boltzmann weight."""
    lowest = np.inf
    for choice in range(count):
        lowest = costs[choice] if costs[choice] < lowest else lowest
    chosen, total = 0, 0.0
    for choice in range(count):
        excess = (costs[choice] - lowest) / temperature
        if excess < NEGLIGIBLE:
            weight = np.exp(-excess)
            total += weight
            if rng.random() * total <= weight:
                chosen = choice
    return chosen

"""Random draws inside kernels, where numpy's own `integers` would allocate."""

import numpy as np

from lotsched.core.compiled import kernel_step

Rng = np.random.Generator


@kernel_step
def below(rng: Rng, count: int) -> int:
    return int(rng.random() * count)


@kernel_step
def allowed_rise(rng: Rng, temperature: float) -> float:
    """The annealing rule, drawn ahead: a move is taken if it costs less than this."""
    return float(-temperature * np.log(1.0 - rng.random()))

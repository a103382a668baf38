"""Why an instance has no plan, where counting hours shows it."""

import numpy as np

from lotsched.problems.clspsc.instance import ClspscInstance
from lotsched.problems.remedies import figure, span

MARGIN = 1e-5  # of the time needed: more than the checker forgives


def why_infeasible(instance: ClspscInstance) -> str | None:
    """Up to any period, all that is due must be run, and each of its items set up once."""
    plant = instance.plant
    due = plant.net_demand.cumsum(axis=1)
    is_due = due > MARGIN * plant.demand.cumsum(axis=1)
    is_due[np.arange(len(due)) == plant.initial_item] = False
    runs, setups = plant.unit_time @ due, plant.setup_time @ is_due
    lack = (runs + setups) * (1 - MARGIN) - plant.capacity.cumsum()
    if lack.max() <= 0:
        return None
    t = int(lack.argmax())
    periods = span(list(instance.period_index)[: t + 1], "needs", "need")
    parts = f" ({figure(runs[t])} for runs and {figure(setups[t])} for setups)" * bool(setups[t])
    return (
        f"To meet the demand, {periods} at least {figure(runs[t] + setups[t])} time units{parts} "
        f"and {'have' if t else 'has'} {figure(plant.capacity[: t + 1].sum())}."
    )

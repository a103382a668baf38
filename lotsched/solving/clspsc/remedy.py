"""Where more capacity would give an infeasible instance a plan."""

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.models.clspsc.sizes import tight_size
from lotsched.problems.clspsc.checker import check, replay
from lotsched.problems.clspsc.instance import ClspscInstance
from lotsched.problems.clspsc.plan import ClspscPlan, sequence_lots
from lotsched.problems.clspsc.plant import NOTHING, Plant
from lotsched.problems.remedies import change_of, figure, in_words, mended, moved
from lotsched.problems.verdict import Verdict, tolerance
from lotsched.solving.mending import MOST_SECONDS, Remedy, priced, side_run, solve_elastic
from lotsched.solving.run import Run

LATENESS = 1e-3  # of two equal remedies, the later one leaves more time to arrange it


def remedy(run: Run) -> Remedy | None:
    instance: ClspscInstance = run.instance
    weights = 1 + np.linspace(LATENESS, 0, len(instance.periods))

    def by_extra(plan: ClspscPlan) -> Verdict:
        return priced(check(instance, plan), float(weights @ _extra(instance, plan)), "capacity")

    with side_run(run, instance, by_extra, MOST_SECONDS) as side:
        side.offer_plan(_made_ahead_where_possible(instance))
        model = "lotsched.models.clspsc.elastic:FORMULATION"
        solve_elastic(side, model, tight_size(instance), weights=weights)
    if not isinstance(plan := side.best_plan, ClspscPlan):
        return None
    changes = [
        change_of("periods", row, "capacity", moved(row.capacity, extra))
        for row, extra in zip(instance.periods, _extra(instance, plan), strict=True)
        if extra > tolerance(row.capacity)
    ]
    if not changes or not check(mended(instance, changes), plan).feasible:
        return None
    steps = [f"period {c.row['period']} from {figure(c.old)} to {c.new:,.12g}" for c in changes]
    total = figure(sum(change.new - change.old for change in changes))
    least = "no less will do" if side.ledger.status == "optimal" else "less may do"
    return Remedy(f"raise the capacity of {in_words(steps)}: {total} more, and {least}.", changes)


def _extra(instance: ClspscInstance, plan: ClspscPlan) -> Floats:
    played = replay(instance, plan)
    return (played.run_time + played.setup_time - instance.plant.capacity).clip(min=0)


def _made_ahead_where_possible(instance: ClspscInstance) -> ClspscPlan:
    """Without a model. Small lots waste least stock, and large ones least setup time."""
    nothing_carried = np.full(len(instance.periods), NOTHING)
    ways = (way(instance.plant) for way in (_lot_for_lot, _filled_backwards))
    plans = [sequence_lots(instance, quantity, nothing_carried) for quantity in ways]
    return min(plans, key=lambda plan: _extra(instance, plan).sum())


def _filled_backwards(plant: Plant) -> Floats:
    """Each period takes the lots with most work for their setup, and the first one the rest."""
    quantity, left = np.zeros(plant.demand.shape), np.zeros(len(plant.demand))
    for t in reversed(range(1, len(plant.capacity))):
        left += plant.net_demand[:, t]
        work, spare = plant.unit_time * left, plant.capacity[t]
        setup_share = plant.setup_time / np.maximum(work + plant.setup_time, np.finfo(float).tiny)
        for i in np.argsort(setup_share, kind="stable"):
            if work[i] > 0 and spare > plant.setup_time[i]:
                time = min(work[i], spare - plant.setup_time[i])
                quantity[i, t] = left[i] * (time / work[i])
                spare -= plant.setup_time[i] + time
        left -= quantity[:, t]
    quantity[:, 0] = left + plant.net_demand[:, 0]
    return quantity


def _lot_for_lot(plant: Plant) -> Floats:
    """With each overload moved into the latest spare time before it."""
    quantity = plant.net_demand.copy()
    spare = plant.capacity - plant.unit_time @ quantity - plant.setup_time @ (quantity > 0)
    roomy: list[int] = []
    for t in range(len(spare)):
        for i in np.flatnonzero(quantity[:, t] * plant.unit_time) if spare[t] < 0 else ():
            while roomy and spare[t] < 0 and quantity[i, t] > 0:
                before = roomy[-1]
                setup = plant.setup_time[i] * (quantity[i, before] == 0)
                if spare[before] <= setup:
                    roomy.pop()
                    continue
                time = min(spare[before] - setup, -spare[t])
                amount = min(quantity[i, t], time / plant.unit_time[i])
                quantity[i, [before, t]] += amount, -amount
                is_whole = quantity[i, t] == 0
                time = amount * plant.unit_time[i] if is_whole else time
                spare[before] = max(0.0, spare[before] - setup - time)
                spare[t] += time + plant.setup_time[i] * is_whole
        if spare[t] > 0:
            roomy.append(t)
    return quantity

"""A bound on a stage's best load, from the number of jobs on each machine.

With those counts fixed, the longest load is at least any weighted mean of the loads, and that mean
is least when the longest jobs get the smallest products of weight and learning factor. The bound is
the lowest, over all counts, of the highest such mean that a search over the weights finds.
"""

from collections.abc import Callable

import numpy as np

from lotsched.core.arrays import Floats, Ints
from lotsched.core.compiled import kernel, kernel_step
from lotsched.problems.cyclic_hfs.stage import Stage

FIRST_STEP, LAST_STEP = 0.3, 1e-5  # relative changes of the weights
STEPS, STEPS_FOR_SOME_MACHINES = 250, 12
MOST_WORK = 30_000_000  # counts tried, times jobs, times machines


def count_bound(stage: Stage, known_load: float, should_stop: Callable[[], bool]) -> float | None:
    """None if there are too many counts to try. `known_load` is that of any plan of the stage."""
    times, machines = stage.time[stage.shortest_first], stage.machines
    scratch, filled = np.zeros((2, machines)), np.zeros(machines, dtype=np.int64)
    lowest, tries_left = known_load, MOST_WORK // (len(times) * machines)
    # The counts of the first machines, which fall from one to the next. The last is still to try.
    stack = [[-(-len(times) // machines)]]
    while stack:
        if (tries_left := tries_left - 1) < 0 or (tries_left % 50 == 0 and should_stop()):
            return None
        counts = stack.pop()
        left = len(times) - sum(counts)
        # These machines at best have the shortest jobs.
        steps = STEPS_FOR_SOME_MACHINES if left else STEPS
        own = times[: sum(counts)], stage.factor, np.array(counts)
        bound = highest_mean_load(*own, lowest, steps, scratch, filled)
        if bound >= lowest:
            continue  # with one more job on the last machine it can only be worse
        if not left:
            is_allowed = len(counts) == machines or not stage.fills_all
            lowest = bound if is_allowed else lowest
            continue
        if len(counts) == 1 or counts[-1] < counts[-2]:
            stack.append([*counts[:-1], counts[-1] + 1])
        stack.append([*counts, -(-left // (machines - len(counts)))])
    return lowest


@kernel
def highest_mean_load(
    times: Floats,
    factor: Floats,
    counts: Ints,
    enough: float,
    steps: int,
    scratch: Floats,
    filled: Ints,
) -> float:
    """Shift weight to the machines with more load, in shrinking steps, until it is `enough`."""
    machines, weights, loads = len(counts), scratch[0], scratch[1]
    for m in range(machines):
        weights[m] = 1 / machines
    highest, step = 0.0, FIRST_STEP
    for _ in range(steps):
        _cheapest_loads(times, factor, counts, weights, loads, filled)
        mean = spread = total = 0.0
        for m in range(machines):
            mean += weights[m] * loads[m]
        for m in range(machines):
            spread = max(spread, abs(loads[m] - mean))
        highest = max(highest, mean)
        if highest >= enough or spread == 0:
            break
        for m in range(machines):
            weights[m] *= 1 + step * (loads[m] - mean) / spread
            total += weights[m]
        for m in range(machines):
            weights[m] /= total
        step *= (LAST_STEP / FIRST_STEP) ** (1 / STEPS)
    return highest


@kernel_step
def _cheapest_loads(
    times: Floats, factor: Floats, counts: Ints, weights: Floats, loads: Floats, filled: Ints
) -> None:
    """Shortest job first, each into the dearest position that is still free."""
    for m in range(len(counts)):
        loads[m], filled[m] = 0.0, 0
    for time in times:
        dearest, price = 0, -1.0
        for m in range(len(counts)):
            if filled[m] < counts[m] and weights[m] * factor[filled[m]] > price:
                dearest, price = m, weights[m] * factor[filled[m]]
        loads[dearest] += time * factor[filled[dearest]]
        filled[dearest] += 1


def exercise() -> None:
    """Call the kernel once, with the types of a real solve."""
    count_bound(Stage(np.ones(2), np.ones(2), 2, False), 2.0, lambda: False)

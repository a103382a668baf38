"""From values that give a plan back towards the user's own, as far as a plan is still found."""

import math
from collections import deque
from collections.abc import Callable, Sequence

from lotsched.core.arrays import Floats

Test = Callable[[Floats], bool]


def eased(
    safe: Floats,
    wanted: Floats,
    order: Sequence[int],
    has_plan: Test,
    must_stop: Callable[[], bool],
) -> Floats:
    """Whole groups of values go back first, by halves, and then the rest go part of the way.

    `order` has the values that are cheapest to give back first. `has_plan` holds for the result.
    """
    changed = [k for k in order if safe[k] != wanted[k]]
    groups, single = deque(_halves(changed)), set[int]()
    while groups and not must_stop():
        group, trial = groups.popleft(), safe.copy()
        trial[group] = wanted[group]
        if len(group) < len(changed) and has_plan(trial):
            safe = trial
        elif len(group) > 1:
            groups.extendleft(reversed(_halves(group)))
        else:
            single.update(group)
    for k in (k for k in changed if k in single):
        safe = _nearest(safe, k, wanted[k], has_plan, must_stop)
    return safe


def _halves(group: list[int]) -> list[list[int]]:
    return [half for half in (group[: len(group) // 2], group[len(group) // 2 :]) if half]


def _nearest(
    safe: Floats, k: int, wanted: float, has_plan: Test, must_stop: Callable[[], bool]
) -> Floats:
    """By bisection, over round numbers: whole ones if both ends are, and else three digits."""
    distance = safe[k] - wanted
    unit = 10.0 ** (math.floor(math.log10(abs(distance))) - 2)
    if wanted.is_integer() and distance.is_integer():
        unit = max(1.0, unit)
    fails, works = 0, math.ceil(abs(distance) / unit - 1e-9)
    while works - fails > 1 and not must_stop():
        middle, trial = (fails + works) // 2, safe.copy()
        trial[k] = float(f"{wanted + math.copysign(middle * unit, distance):.12g}")
        if has_plan(trial):
            safe, works = trial, middle
        else:
            fails = middle
    # From a distance that stands for "unlimited", three digits are not near.
    is_coarse = abs(safe[k] - wanted) < abs(distance) / 10
    return _nearest(safe, k, wanted, has_plan, must_stop) if is_coarse else safe

"""Moves that change when a job's material is made. They keep it in balance along the chain."""

from lotsched.core.arrays import Bools
from lotsched.core.compiled import kernel_step
from lotsched.heuristics.drawing import Rng, below
from lotsched.heuristics.glsp_fjs.layout import Layout, lot_size
from lotsched.problems.glsp_fjs.shop import NONE, Shop


@kernel_step
def make_earlier(shop: Shop, layout: Layout, changed: Bools, t: int, o: int, rng: Rng) -> None:
    """Bring all or part of the lot forward, and its input as far as needed."""
    target = t - 1
    if rng.random() < 0.4:
        target = _last_lot_until(layout, target, o)
    elif rng.random() < 0.2:
        target -= 1
    if target >= 0:
        level = layout.made_before[t + 1, o]
        if rng.random() < 0.5:
            level = _level_inside(shop, layout, t, o, rng)
        _raise_total(shop, layout, changed, target, o, level, rng.random() < 0.5)


@kernel_step
def make_later(shop: Shop, layout: Layout, changed: Bools, t: int, o: int, rng: Rng) -> None:
    """Put off all or part of the lot, and the lots that use it as far as needed."""
    level = layout.made_before[t, o]
    if rng.random() < 0.5:
        level = _level_inside(shop, layout, t, o, rng)
    level = max(level, shop.due[t, shop.job[o]])
    _lower_total(shop, layout, changed, t, o, level, rng.random() < 0.5)


@kernel_step
def shift_batch(shop: Shop, layout: Layout, changed: Bools, t: int, o: int, rng: Rng) -> None:
    """Move the lot's material by one period, here and in every operation on one side."""
    job = shop.job[o]
    earlier = rng.random() < 0.5
    level = layout.made_before[t + 1 if earlier else t, o]
    if rng.random() < 0.3:
        level = _level_inside(shop, layout, t, o, rng)
    if earlier:
        for step in range(shop.first_operation[job], o + 1):
            reached = 0
            while layout.made_before[reached + 1, step] < level:
                reached += 1
            if reached > 0:
                _raise_total(shop, layout, changed, reached - 1, step, level, False)
    elif level < shop.due[-1, job]:
        for step in range(shop.first_operation[job + 1] - 1, o - 1, -1):
            passed = 0
            while layout.made_before[passed + 1, step] <= level:
                passed += 1
            if level >= shop.due[passed, job]:
                _lower_total(shop, layout, changed, passed, step, level, False)


@kernel_step
def slide_border(shop: Shop, layout: Layout, changed: Bools, t: int, o: int, rng: Rng) -> None:
    """Move the border between the lot and the next, in all operations that have the same border."""
    job, border = shop.job[o], layout.made_before[t + 1, o]
    change = lot_size(layout, t, o) * 1000.0 ** -rng.random()
    level = min(border + change, shop.due[-1, job]) if rng.random() < 0.5 else border - change
    first, end = shop.first_operation[job], shop.first_operation[job + 1]
    if rng.random() < 0.3:
        first, end = first + below(rng, o - first + 1), end - below(rng, end - o)
    for u in range(len(changed)):
        for step in range(first, end):
            if layout.made_before[u + 1, step] == border:
                level = max(level, shop.due[u, job])
    for u in range(len(changed)):
        for step in range(first, end):
            if layout.made_before[u + 1, step] == border:
                if level > border:
                    _raise_total(shop, layout, changed, u, step, level, True)
                else:
                    _lower_total(shop, layout, changed, u, step, level, False)


@kernel_step
def make_just_in_time(
    shop: Shop, layout: Layout, changed: Bools, first: int, end: int, o: int
) -> None:
    """From `first` to before `end`, leave none of the operation's output in stock."""
    user = shop.downstream[o]
    for t in range(first, end):
        used = shop.due[t, shop.job[o]] if user == NONE else layout.made_before[t + 1, user]
        _lower_total(shop, layout, changed, t, o, used, False)


@kernel_step
def _level_inside(shop: Shop, layout: Layout, t: int, o: int, rng: Rng) -> float:
    """Where to split the lot: at a total that the demand or a neighbour has, or anywhere."""
    low, high = layout.made_before[t, o], layout.made_before[t + 1, o]
    level: float = low + rng.random() * (high - low)
    if rng.random() < 0.75:
        candidates = 0
        for u in range(len(layout.cost)):
            for total in (
                shop.due[u, shop.job[o]],
                layout.made_before[u + 1, shop.upstream[o]] if shop.upstream[o] != NONE else low,
                layout.made_before[u + 1, shop.downstream[o]]
                if shop.downstream[o] != NONE
                else low,
            ):
                if low < total < high and total != level:
                    candidates += 1
                    level = total if below(rng, candidates) == 0 else level
    return level


@kernel_step
def _last_lot_until(layout: Layout, t: int, o: int) -> int:
    """The last period up to t with a lot of the operation, or t if there is none."""
    for earlier in range(t, -1, -1):
        if layout.machine[earlier, o] != NONE:
            return earlier
    return t


@kernel_step
def _set_total(layout: Layout, changed: Bools, t: int, o: int, level: float) -> None:
    layout.made_before[t + 1, o] = level
    changed[t] = changed[t + 1] = True


@kernel_step
def _raise_total(
    shop: Shop, layout: Layout, changed: Bools, t: int, o: int, level: float, join_lots: bool
) -> None:
    """Have `level` made by the end of t. With `join_lots`, input goes to lots that exist."""
    while o != NONE and layout.made_before[t + 1, o] < level:
        u = t
        while layout.made_before[u + 1, o] < level:
            _set_total(layout, changed, u, o, level)
            u += 1
        o = shop.upstream[o]
        if join_lots and o != NONE and layout.made_before[t + 1, o] < level:
            t = _last_lot_until(layout, t, o)


@kernel_step
def _lower_total(
    shop: Shop, layout: Layout, changed: Bools, t: int, o: int, level: float, join_lots: bool
) -> None:
    """Have only `level` made by the end of t. With `join_lots`, the rest waits for the next lot."""
    job, level = shop.job[o], max(level, layout.made_before[0, o])
    while o != NONE and layout.made_before[t + 1, o] > level:
        while join_lots and layout.machine[t + 1, o] == NONE and shop.due[t + 1, job] <= level:
            t += 1
        u = t
        while layout.made_before[u + 1, o] > level:
            _set_total(layout, changed, u, o, level)
            u -= 1
        o = shop.downstream[o]

"""Section 3.9: the shifting procedure, which moves work that does not fit into earlier periods."""

import numpy as np

from lotsched.core.compiled import kernel, kernel_step
from lotsched.heuristics.drawing import Rng, below
from lotsched.heuristics.glsp_fjs.layout import (
    TIME_NOISE,
    Layout,
    Timetable,
    add_lot,
    lot_size,
    place_of,
    play_period,
    remove_lot,
    waits_for_input,
)
from lotsched.problems.glsp_fjs.shop import NONE, Shop

# Paths that are critical by turns can make the shifts tiny. This many per lot is far beyond need.
MOST_SHIFTS_PER_LOT = 50


@kernel
def mend_order(shop: Shop, layout: Layout) -> None:
    for t in range(len(shop.length)):
        _mend_period(shop, layout, t)


@kernel
def repair(shop: Shop, layout: Layout, times: Timetable, rng: Rng) -> None:
    """Shift until all fits or it has to give up, and leave every period's results up to date."""
    for t in range(len(shop.length)):
        for o in range(len(shop.job)):
            if layout.machine[t, o] != NONE and lot_size(layout, t, o) == 0:
                remove_lot(layout, t, o)
        _mend_period(shop, layout, t)
    first_changed = 0
    for _ in range(MOST_SHIFTS_PER_LOT * layout.machine.size):
        late, first_lot, excess = NONE, NONE, 0.0
        for t in range(len(shop.length)):
            if t >= first_changed or layout.overrun[t] > 0:
                play_period(shop, layout, t, times)
                machine, over = _worst_machine(shop, t, times)
                if machine != NONE:
                    late, first_lot, excess = (
                        t,
                        _critical_start(shop, layout, t, times, machine),
                        over,
                    )
        if late <= 0 or not _shift(shop, layout, late, first_lot, excess, rng):
            return
        first_changed = late - 1
        _mend_period(shop, layout, first_changed)
    layout.overrun[0] = np.inf


@kernel_step
def _mend_period(shop: Shop, layout: Layout, t: int) -> None:
    """Step 5: a lot trades places with the later one that makes its input."""
    place = 0
    while place < layout.lot_count[t]:
        o = layout.order[t, place]
        source = shop.upstream[o]
        lacks_input = (
            source != NONE and layout.made_before[t + 1, o] > layout.made_before[t, source]
        )
        source_place = place_of(layout, t, source) if lacks_input else NONE
        if source_place > place:
            layout.order[t, place], layout.order[t, source_place] = source, o
        else:
            place += 1


@kernel_step
def _worst_machine(shop: Shop, t: int, times: Timetable) -> tuple[int, float]:
    """Step 2: the machine most over its capacity (37), or else over the period (38), and Q."""
    worst, most = NONE, TIME_NOISE * shop.length[t]
    for m in range(len(times.load)):
        over = times.load[m] - shop.capacity[t, m] - shop.overtime_capacity[t, m]
        if over > most:
            worst, most = m, over
    for m in range(len(times.load) if worst == NONE else 0):
        if times.free[m] - shop.length[t] > most:
            worst, most = m, times.free[m] - shop.length[t]
    return worst, most


@kernel_step
def _critical_start(shop: Shop, layout: Layout, t: int, times: Timetable, machine: int) -> int:
    """Step 3: the first lot of the chain without slack that ends the machine's work."""
    first, input_of_first = NONE, NONE
    for place in range(layout.lot_count[t] - 1, -1, -1):
        o = layout.order[t, place]
        if o == input_of_first or (input_of_first == NONE and layout.machine[t, o] == machine):
            first, machine, input_of_first = o, layout.machine[t, o], NONE
            if (
                waits_for_input(shop, layout, t, o)
                and times.end[shop.upstream[o]] >= times.start[o]
            ):
                input_of_first = shop.upstream[o]
    return first


@kernel_step
def _shift(shop: Shop, layout: Layout, t: int, o: int, excess: float, rng: Rng) -> bool:
    """Step 4: move the lot, or Q's worth of it, into the period before. False without room."""
    m = layout.machine[t, o]
    if layout.machine[t - 1, o] == NONE:
        target = _machine_with_room(shop, layout, t - 1, o, m, rng)
        if target == NONE:
            return False
        add_lot(layout, t - 1, o, target)
    time_per_unit = shop.unit_time[o, m] * shop.units[o]
    if time_per_unit * lot_size(layout, t, o) <= excess:
        layout.made_before[t, o] = layout.made_before[t + 1, o]
        remove_lot(layout, t, o)
    else:
        layout.made_before[t, o] += excess / time_per_unit
    return True


@kernel_step
def _machine_with_room(shop: Shop, layout: Layout, t: int, o: int, own: int, rng: Rng) -> int:
    """The lot's own machine if it has a free position in t, or else any other that has."""
    chosen, candidates = NONE, 0
    for m in range(shop.can_run.shape[1]):
        lots = 0
        for other in range(len(shop.job) if shop.can_run[o, m] else 0):
            lots += layout.machine[t, other] == m
        if shop.can_run[o, m] and lots < shop.max_lots:
            if m == own:
                return m
            candidates += 1
            chosen = m if below(rng, candidates) == 0 else chosen
    return chosen

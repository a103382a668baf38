"""Moves that change the order of a shift's lots."""

from lotsched.core.compiled import kernel_step
from lotsched.heuristics.drawing import Rng, below
from lotsched.heuristics.plant.costing import carried_in, next_busy_period
from lotsched.heuristics.plant.editing import cheapest_place, priced_setup, touch_shift
from lotsched.heuristics.plant.tours import put_in_cheapest_order
from lotsched.heuristics.plant.walk import NONE, SHIFTS, Draft, Lots, Walk
from lotsched.problems.plant.factory import Factory

MOST_TIDIED = 14  # lots in a shift
TOUR_CHANCE = 0.95  # not always: on a full line, a dearer order may be the one that fits


@kernel_step
def family_run(factory: Factory, lots: Lots, k: int, t: int, place: int) -> tuple[int, int]:
    """The places around this one that hold lots of its family, as a range."""
    start, family = factory.lines.route_starts[k], factory.routes.family
    own, begin, end = family[lots.order[t, start + place]], place, place + 1
    while begin > 0 and family[lots.order[t, start + begin - 1]] == own:
        begin -= 1
    while end < lots.counts[k, t] and family[lots.order[t, start + end]] == own:
        end += 1
    return begin, end


@kernel_step
def _take_out(
    factory: Factory, lots: Lots, draft: Draft, k: int, t: int, begin: int, end: int
) -> None:
    """Into `draft.members`."""
    start, length = factory.lines.route_starts[k], end - begin
    for each in range(length):
        draft.members[each] = lots.order[t, start + begin + each]
    for place in range(start + end, start + lots.counts[k, t]):
        lots.order[t, place - length] = lots.order[t, place]
    lots.counts[k, t] -= length


@kernel_step
def _put_in(
    factory: Factory, lots: Lots, draft: Draft, k: int, t: int, at: int, length: int
) -> None:
    start = factory.lines.route_starts[k]
    for place in range(start + lots.counts[k, t] - 1, start + at - 1, -1):
        lots.order[t, place + length] = lots.order[t, place]
    for each in range(length):
        lots.order[t, start + at + each] = draft.members[each]
    lots.counts[k, t] += length


@kernel_step
def reorder(
    factory: Factory, walk: Walk, draft: Draft, rng: Rng, k: int, t: int, place: int
) -> None:
    """A lot, its family's run or any run goes to another place, mostly the cheapest."""
    lots, choice = walk.lots, rng.random()
    begin, end = place, place + 1
    if choice < 0.4:
        begin, end = family_run(factory, lots, k, t, place)
    elif choice < 0.7:
        end += below(rng, lots.counts[k, t] - place)
    if end - begin == lots.counts[k, t]:
        return
    touch_shift(factory, lots, draft, k, t)
    _take_out(factory, lots, draft, k, t, begin, end)
    head, tail = draft.members[0], draft.members[end - begin - 1]
    at, _ = cheapest_place(factory, walk, k, t, head, tail, begin)
    if rng.random() < 0.15:
        at = below(rng, lots.counts[k, t] + 1)
    _put_in(factory, lots, draft, k, t, at, end - begin)


@kernel_step
def bring_to_edge(factory: Factory, walk: Walk, draft: Draft, r: int, t: int, is_end: bool) -> None:
    """Let the shift end or begin with the route's family, and if it can with the route itself."""
    lots, routes, k = walk.lots, factory.routes, factory.routes.line[r]
    start, place = factory.lines.route_starts[k], NONE
    for each in range(lots.counts[k, t]):
        other = lots.order[t, start + each]
        if other == r or (place == NONE and routes.family[other] == routes.family[r]):
            place = each
    if place == NONE:
        return
    touch_shift(factory, lots, draft, k, t)
    begin, end = family_run(factory, lots, k, t, place)
    _take_out(factory, lots, draft, k, t, begin, end)
    members, edge = draft.members, end - begin - 1 if is_end else 0
    members[place - begin], members[edge] = members[edge], members[place - begin]
    _put_in(factory, lots, draft, k, t, lots.counts[k, t] if is_end else 0, end - begin)


@kernel_step
def tidy(factory: Factory, walk: Walk, draft: Draft, rng: Rng) -> None:
    """Without families, the cheapest place for one lot often depends on where the others go."""
    for entry in range(draft.sizes[SHIFTS]):
        k, t = draft.shifts[entry, 0], draft.shifts[entry, 1]
        count, chance = walk.lots.counts[k, t], walk.tidying_chance[k]
        if walk.tours.starts[k] != NONE:
            if rng.random() < TOUR_CHANCE:
                put_in_cheapest_order(factory, walk, k, t)
        elif chance and draft.before.counts[k, t] != count <= MOST_TIDIED and rng.random() < chance:
            _swap_best_runs(factory, walk, draft, k, t)


@kernel_step
def _swap_best_runs(factory: Factory, walk: Walk, draft: Draft, k: int, t: int) -> None:
    """Of any two that follow each other, if that saves anything."""
    lots, start, count = walk.lots, factory.lines.route_starts[k], walk.lots.counts[k, t]
    later, states = next_busy_period(factory, lots, k, t), draft.members
    states[0], states[count + 1] = carried_in(factory, lots, k, t), NONE
    for place in range(count):
        states[place + 1] = lots.order[t, start + place]
    if later != NONE:
        states[count + 1] = lots.order[later, start]
    most, best = 1e-9, (0, 0, 0)
    for a in range(count - 1):
        for b in range(a + 1, count):
            gain = priced_setup(factory, walk, k, states[a], states[a + 1])
            gain -= priced_setup(factory, walk, k, states[a], states[b + 1])
            gain += priced_setup(factory, walk, k, states[b], states[b + 1])
            for c in range(b + 1, count + 1):
                total = gain - priced_setup(factory, walk, k, states[c], states[a + 1])
                if states[c + 1] != NONE:
                    total += priced_setup(factory, walk, k, states[c], states[c + 1])
                    total -= priced_setup(factory, walk, k, states[b], states[c + 1])
                if total > most:
                    most, best = total, (a, b, c)
    a, b, c = best
    if c:
        _take_out(factory, lots, draft, k, t, b, c)
        _put_in(factory, lots, draft, k, t, a, c - b)

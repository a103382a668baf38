"""Plans into and out of the paper's position model."""

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.models.builder import Key, read, write
from lotsched.models.formulation import Model
from lotsched.models.glsp_fjs.values import replay_as_start, write_shared
from lotsched.problems.glsp_fjs.instance import JobShopInstance
from lotsched.problems.glsp_fjs.plan import JobShopPlan, Sequences, timed_plan
from lotsched.problems.glsp_fjs.replay import Replay, Step
from lotsched.problems.glsp_fjs.shop import Shop
from lotsched.problems.verdict import tolerance


def write_plan(instance: JobShopInstance, model: Model, plan: JobShopPlan) -> None:
    shop, played = instance.shop, replay_as_start(instance, model, plan)
    write_shared(shop, model, played)
    at: dict[Key, Step] = {
        (m, t, n): step for (t, m), steps in played.steps.items() for n, step in enumerate(steps)
    }
    write(model, "amount", {(step.o, *r): step.lot.quantity for r, step in at.items()})
    write(model, "holds_lot", {(step.o, *r): 1 for r, step in at.items()})
    write(model, "changeover", {(step.set_for, step.o, *r): 1 for r, step in at.items()})

    state: dict[Key, float] = {}
    start: dict[Key, float] = {}
    finish: dict[Key, float] = {}
    set_for = shop.initial_operation.tolist()
    for r in model.numbered_keys["start"]:
        m, t, n = r
        start[r] = finish[r] = finish.get((m, t, n - 1), 0.0)
        if step := at.get(r):
            set_for[m] = step.o
            start[r], finish[r] = step.lot.start - shop.begin[t], step.lot.end - shop.begin[t]
        state[set_for[m], *r] = 1
    write(model, "state", state)
    write(model, "start", start)
    write(model, "finish", finish)
    _write_order_of_positions(shop, model, played, at, start, finish)


def _write_order_of_positions(
    shop: Shop,
    model: Model,
    played: Replay,
    at: dict[Key, Step],
    start: dict[Key, float],
    finish: dict[Key, float],
) -> None:
    starts_later, ends_later, made_later, begun_later = {}, {}, {}, {}
    on_hand = {key: played.stock[key[2], key[0]] for key in model.numbered_keys["on_hand"]}

    def undo(step: Step, r: Key, *, output: bool, intake: bool) -> None:
        """Go back from the period's closing stock to the stock as position r starts."""
        source = shop.upstream[step.o]
        if output and (step.o, *r) in on_hand:
            on_hand[step.o, *r] -= step.lot.quantity
        if intake and (source, *r) in on_hand:
            on_hand[source, *r] += shop.usage[source] * step.lot.quantity

    for r, own in at.items():
        undo(own, r, output=True, intake=True)
    for pair in model.numbered_keys["starts_later"]:
        r, t = pair[:3], pair[1]
        other = (pair[3], t, pair[4])
        starts_later[pair] = start[other] >= start[r]
        ends_later[pair] = finish[other] > start[r] + tolerance(shop.begin[t] + shop.length[t])
        if step := at.get(other):
            made_later[step.o, *pair] = step.lot.quantity * ends_later[pair]
            begun_later[step.o, *pair] = step.lot.quantity * starts_later[pair]
            undo(step, r, output=ends_later[pair], intake=starts_later[pair])
    write(model, "starts_later", starts_later)
    write(model, "ends_later", ends_later)
    write(model, "made_later", made_later)
    write(model, "begun_later", begun_later)
    write(model, "on_hand", on_hand)


def read_plan(instance: JobShopInstance, model: Model) -> JobShopPlan:
    sequences, quantity, _ = _lots(instance, model)
    return timed_plan(instance, sequences, quantity)


def read_exactly(instance: JobShopInstance, model: Model) -> JobShopPlan:
    return timed_plan(instance, *_lots(instance, model))


def _lots(instance: JobShopInstance, model: Model) -> tuple[Sequences, Floats, Floats]:
    amounts, times = read(model, "amount"), read(model, "start")
    quantity, starts = np.zeros((2, *instance.shop.holding_cost.shape))
    sequences: dict[tuple[int, int], list[int]] = {}
    for (o, m, t, n), holds_lot in read(model, "holds_lot").items():
        if holds_lot > 0.5:
            sequences.setdefault((t, m), []).append(o)
            quantity[t, o], starts[t, o] = amounts[o, m, t, n], times[m, t, n]
    return sequences, quantity, starts

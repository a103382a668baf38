"""Writing and reading the job-shop models' variables by number."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lotsched.models.formulation import Model
from lotsched.models.glsp_fjs.builder import Key
from lotsched.problems.glsp_fjs.checker import check
from lotsched.problems.glsp_fjs.instance import JobShopInstance
from lotsched.problems.glsp_fjs.plan import JobShopPlan
from lotsched.problems.glsp_fjs.replay import Replay, replay
from lotsched.problems.glsp_fjs.shop import Shop


def write(model: Model, name: str, values: Mapping[Any, Any]) -> None:
    """Set a variable's entries by number; those that `values` does not name become 0."""
    entries = model.component(name).values()
    for key, entry in zip(model.numbered_keys[name], entries, strict=True):
        entry.set_value(float(values.get(key, 0.0)), skip_validation=True)


def read(model: Model, name: str) -> dict[Key, float]:
    values = (entry.value for entry in model.component(name).values())
    return dict(zip(model.numbered_keys[name], values, strict=True))


def replay_as_start(instance: JobShopInstance, plan: JobShopPlan) -> Replay:
    """Replay the plan without what no demand ever takes, for which the models have no place.

    A plan that fails the check stays as it is: its surplus may be the reason to refuse it.
    """
    played, shop = replay(instance, plan), instance.shop
    surplus = np.diff((played.quantity.cumsum(axis=0) - shop.need).clip(min=0), axis=0, prepend=0)
    if not surplus.any() or not check(instance, plan).feasible:
        return played
    lots = []
    for step in played.all_steps():
        less = float(surplus[step.t, step.o])
        end = step.lot.end - shop.unit_time[step.o, step.m] * less
        lots.append(step.lot.model_copy(update={"quantity": step.lot.quantity - less, "end": end}))
    return replay(instance, JobShopPlan(lots=tuple(lots)))


def write_shared(shop: Shop, model: Model, played: Replay) -> None:
    overtime = (played.run_time + played.setup_time - shop.capacity).clip(min=0)
    write(model, "stock", dict(np.ndenumerate(played.stock.T)))
    write(model, "overtime", dict(np.ndenumerate(overtime.T)))

"""Writing a plan into the variables that the job-shop models share."""

import numpy as np

from lotsched.models.builder import write
from lotsched.models.formulation import Model
from lotsched.models.generality import is_general
from lotsched.problems.glsp_fjs.checker import check
from lotsched.problems.glsp_fjs.instance import JobShopInstance
from lotsched.problems.glsp_fjs.plan import JobShopPlan, timed_plan
from lotsched.problems.glsp_fjs.replay import Replay, replay
from lotsched.problems.glsp_fjs.shop import Shop


def replay_as_start(instance: JobShopInstance, model: Model, plan: JobShopPlan) -> Replay:
    """Replay the plan without surplus and needless idle time, for which shortcuts leave no place.

    A plan that fails the check stays as it is: just those may be the reason to refuse it.
    """
    played = replay(instance, plan)
    if is_general(model) or instance.shop.has_surplus or not check(instance, plan).feasible:
        return played
    needed_so_far = np.minimum(played.quantity.cumsum(axis=0), instance.shop.need)
    sequences = {shift: [step.o for step in steps] for shift, steps in played.steps.items()}
    lean = timed_plan(instance, sequences, np.diff(needed_so_far, axis=0, prepend=0))
    # Re-timing is stricter than the checker about which lots must wait.
    return replay(instance, lean) if check(instance, lean).feasible else played


def write_shared(shop: Shop, model: Model, played: Replay) -> None:
    overtime = (played.run_time + played.setup_time - shop.capacity).clip(min=0)
    write(model, "stock", dict(np.ndenumerate(played.stock.T)))
    write(model, "overtime", dict(np.ndenumerate(overtime.T)))

"""Why a shop has no plan, where counting hours or lots shows it."""

from collections.abc import Iterator

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.problems.glsp_fjs.instance import JobShopInstance
from lotsched.problems.remedies import figure, in_words, span

MARGIN = 1e-5  # of what is needed: more than the checker forgives
MOST_GROUPS = 300


def why_infeasible(instance: JobShopInstance) -> str | None:
    shop = instance.shop
    setups = np.where(np.eye(len(shop.job) + 1, len(shop.job), dtype=bool), np.inf, shop.setup_time)
    setup = np.where(shop.can_run, setups.min(axis=1).T, np.inf).min(axis=1)
    unit_time = np.where(shop.can_run, shop.unit_time, np.inf).min(axis=1)
    due = shop.due[:, shop.job] * shop.units
    # [period, operation]: the least time that it has taken by then, on its best machines.
    work = due * unit_time + (due > 0) * setup
    return next(
        (reason for count in (_machines, _chains) for reason in count(instance, work)), None
    )


def _machines(instance: JobShopInstance, work: Floats) -> Iterator[str]:
    """A group of machines must do all the operations that have no other."""
    shop, periods = instance.shop, list(instance.period_index)
    time = np.minimum(shop.capacity + shop.overtime_capacity, shop.length[:, None]).cumsum(axis=0)
    groups = sorted(np.unique(shop.can_run, axis=0), key=np.count_nonzero)[:MOST_GROUPS]
    for group in np.vstack([*groups, shop.can_run.any(axis=0)]):
        confined = ~shop.can_run[:, ~group].any(axis=1)
        machines = in_words([name for name, m in instance.machine_index.items() if group[m]])
        need, have = work[:, confined].sum(axis=1), time[:, group].sum(axis=1)
        if (lack := need * (1 - MARGIN) - have).max() > 0:
            t = int(lack.argmax())
            yield (
                f"To meet the demand, {span(periods[: t + 1], 'needs', 'need')} at least "
                f"{figure(need[t])} time units on {machines} and {'have' if t else 'has'} "
                f"{figure(have[t])}, with overtime."
            )
        lots = (shop.due[:, shop.job[confined]] > 0).sum(axis=1)
        allowed = shop.max_lots * group.sum() * np.arange(1, len(periods) + 1)
        if (lots > allowed).any():
            t = int((lots - allowed).argmax())
            yield (
                f"To meet the demand, {span(periods[: t + 1], 'needs', 'need')} at least {lots[t]} "
                f"lots on {machines}, and max_lots allows {allowed[t]}."
            )


def _chains(instance: JobShopInstance, work: Floats) -> Iterator[str]:
    """In the first period there is no stock, so a job's operations run one after another."""
    shop, first = instance.shop, instance.periods[0]
    for job, need in zip(instance.job_index, np.bincount(shop.job, work[0]), strict=True):
        if need * (1 - MARGIN) > first.length:
            yield (
                f"Job {job} is due in period {first.period}, which lasts {figure(first.length)} "
                f"time units; one after another, its operations take at least {figure(need)}."
            )

"""Why a shop has no plan, where counting hours or lots shows it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Bools, Floats
from lotsched.problems.glsp_fjs.instance import JobShopInstance
from lotsched.problems.glsp_fjs.shop import NONE, Shop
from lotsched.problems.remedies import figure, in_words, span
from lotsched.problems.rounding import NOISE

MARGIN = 1e-5  # of what is needed: more than the checker forgives
MOST_GROUPS = 300


class Shortfall(NamedTuple):
    words: str
    period: int  # the last one counted
    lack: float  # of time
    unit_time: Floats  # [job]: how much of that time a finished unit takes


def why_infeasible(instance: JobShopInstance) -> str | None:
    """The first count of time that fails, and the first of lots."""
    first: dict[bool, str] = {}
    for each in shortfalls(instance, instance.shop.due):
        first.setdefault(each.lack > 0, each.words)
    return " ".join(first.values()) or None


def shortfalls(instance: JobShopInstance, due: Floats) -> Iterator[Shortfall]:
    """`due` is the demand up to each period, by job."""
    shop = instance.shop
    setups = np.where(np.eye(len(shop.job) + 1, len(shop.job), dtype=bool), np.inf, shop.setup_time)
    setup = np.where(shop.can_run, setups.min(axis=1).T, np.inf).min(axis=1)
    setup[shop.initial_operation[shop.initial_operation != NONE]] = 0.0
    unit_time = np.where(shop.can_run, shop.unit_time, np.inf).min(axis=1)
    unit_time, due = unit_time * shop.units, (due[:, shop.job] - shop.head_start).clip(min=0)
    # [period, operation]: the least time that it has taken by then, on its best machines.
    work = due * unit_time + (due > 0) * setup
    yield from _machines(instance, work, due > 0, unit_time)
    yield from _chains(instance, work, unit_time)


def _machines(
    instance: JobShopInstance, work: Floats, is_due: Bools, unit_time: Floats
) -> Iterator[Shortfall]:
    """A group of machines must do all the operations that have no other."""
    shop, periods = instance.shop, list(instance.period_index)
    hours = shop.capacity + shop.overtime_capacity
    time = np.minimum(hours, shop.length[:, None]).cumsum(axis=0)
    groups = sorted(np.unique(shop.can_run, axis=0), key=np.count_nonzero)[:MOST_GROUPS]
    for group in np.vstack([*groups, shop.can_run.any(axis=0)]):
        confined = ~shop.can_run[:, ~group].any(axis=1)
        machines = in_words([name for name, m in instance.machine_index.items() if group[m]])
        need, have = work[:, confined].sum(axis=1), time[:, group].sum(axis=1)
        if (lack := need * (1 - MARGIN) - have).max() > 0:
            t = int(lack.argmax())
            limit = _limit(need[t], have[t], hours[: t + 1, group].sum())
            words = (
                f"To meet the demand, {span(periods[: t + 1], 'needs', 'need')} at least "
                f"{figure(need[t])} time units on {machines} and {'have' if t else 'has'} {limit}."
            )
            yield Shortfall(words, t, lack[t], _by_job(shop, unit_time * confined))
        lots = is_due[:, confined].sum(axis=1)
        allowed = shop.max_lots * group.sum() * np.arange(1, len(periods) + 1)
        if (lots > allowed).any():
            t = int((lots - allowed).argmax())
            words = (
                f"To meet the demand, {span(periods[: t + 1], 'needs', 'need')} at least {lots[t]} "
                f"lots on {machines}, and max_lots allows {allowed[t]}."
            )
            yield Shortfall(words, t, 0.0, np.zeros(len(instance.job_index)))


def _by_job(shop: Shop, by_operation: Floats) -> Floats:
    return np.bincount(shop.job, by_operation).astype(float)


def _limit(need: float, usable: float, hours: float) -> str:
    if usable >= hours * (1 - NOISE):
        return f"{figure(usable)}, with overtime"
    if hours < need * (1 - MARGIN):
        return f"{figure(usable)} within the period's length, and {figure(hours)} with all overtime"
    return (
        f"{figure(usable)}. The limit is the period's length: capacity and overtime come to "
        f"{figure(hours)}, but no machine works longer than a period lasts"
    )


def _chains(instance: JobShopInstance, work: Floats, unit_time: Floats) -> Iterator[Shortfall]:
    """In the first period, the operations whose stock is not enough run one after another."""
    shop, first = instance.shop, instance.periods[0]
    for (job, j), need in zip(instance.job_index.items(), _by_job(shop, work[0]), strict=True):
        if (lack := need * (1 - MARGIN) - first.length) > 0:
            words = (
                f"Job {job} is due in period {first.period}, whose length is "
                f"{figure(first.length)}; one after another, its operations take at least "
                f"{figure(need)} time units."
            )
            yield Shortfall(words, 0, lack, _by_job(shop, unit_time * (shop.job == j)))

"""One run as it travels to the process that does it, and what happens there."""

import logging
import pickle
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from lotsched import registry
from lotsched.api.own_methods import OwnHeuristic
from lotsched.api.solving import solve
from lotsched.core.errors import LotschedError
from lotsched.core.worker_link import Link
from lotsched.data.documents import to_document
from lotsched.problems.base import Instance
from lotsched.problems.result import Result
from lotsched.registry.entries import Combination, Exact
from lotsched.studies.design import MethodOrOwn, Task, name_of

REHEARSAL_SECONDS = 0.1


@dataclass(frozen=True)
class Order:
    problem: str
    instance: bytes
    method: MethodOrOwn
    start: MethodOrOwn | None
    solver: str
    seed: int
    time_limit: float
    gap: float
    threads: int
    params: Mapping[str, Any]

    @classmethod
    def of(cls, task: Task) -> "Order":
        contender = task.contender
        return cls(
            problem=task.case.instance.problem,
            instance=task.case.pickled,
            method=contender.method,
            start=contender.start,
            solver=contender.solver or "highs",
            seed=task.seed,
            time_limit=task.time_limit,
            gap=task.gap,
            threads=task.threads,
            params=contender.params,
        )


def serve_orders(link: Link) -> None:
    logger = logging.getLogger("lotsched")
    logger.setLevel(logging.INFO)
    logger.addHandler(_Forwarder(link))
    rehearsed: set[tuple[str, str]] = set()
    while True:
        order: Order = link.wait_for_message()
        for method in filter(None, (order.method, order.start)):
            if (order.problem, name_of(method)) not in rehearsed:
                rehearsed.add((order.problem, name_of(method)))
                with suppress(Exception):  # the run itself will meet the same fault and report it
                    _rehearse(pickle.loads(order.instance), method)
        link.call("began")
        try:
            link.call("ended", to_document(_solved(order)), None)
        except LotschedError as error:
            link.call("ended", None, str(error))
        except Exception as error:
            link.call("ended", None, f"lotsched raised {type(error).__name__}: {error}")


def _solved(order: Order) -> Result:
    method, start = (_watched(each) for each in (order.method, order.start))
    return solve(
        pickle.loads(order.instance),
        *(method, order.solver, order.time_limit, order.gap, order.seed, start),
        threads=order.threads,
        params=order.params,
    )


def _watched(method: MethodOrOwn | None) -> Any:
    return replace(method, is_watched=True) if isinstance(method, OwnHeuristic) else method


def _rehearse(instance: Instance, method: MethodOrOwn) -> None:
    """Imports and compiled loops would otherwise be charged to a process's first run alone."""
    problem = registry.problem_for(instance)
    problem.check.load()
    for kind in (problem.plan.load(), Result):
        kind.model_rebuild()
    if isinstance(method, OwnHeuristic):
        method.entry(problem)
        pickle.loads(method.code)
        return
    entry = problem.method(method)
    if isinstance(entry, Exact):
        return
    entry.function.load()
    if isinstance(entry, Combination):
        _rehearse(instance, "search")
    else:
        solve(instance, method, time_limit=REHEARSAL_SECONDS, threads=1)


class _Forwarder(logging.Handler):
    def __init__(self, link: Link) -> None:
        super().__init__()
        self._link = link

    def emit(self, record: logging.LogRecord) -> None:
        self._link.call("logged", record.getMessage())

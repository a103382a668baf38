"""One run as it travels to the process that does it, and what happens there."""

import pickle
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from lotsched import registry
from lotsched.core.errors import LotschedError
from lotsched.core.lazy import loaded
from lotsched.core.shipping import packed
from lotsched.core.worker_link import Link, forward_log
from lotsched.data.documents import to_document
from lotsched.problems.base import Instance
from lotsched.problems.result import Result
from lotsched.solving.methods import Method
from lotsched.solving.request import Arguments, methods_in_use
from lotsched.solving.solve import solve_with
from lotsched.studies.design import Case, Contender, Task

REHEARSAL_SECONDS = 0.1


@dataclass(frozen=True)
class Order:
    """What may name a user's module is packed, and only the process that runs it unpacks it."""

    problem: str
    instance: bytes
    methods: bytes  # the method and its start
    arguments: Arguments
    has_start: bool
    unwatched: str | None  # the name of one of the two that need not keep its time
    keeps_log: bool


class Orders:
    """`with_code` is for another machine, which cannot import the user's own modules."""

    def __init__(self, *, with_code: bool = False) -> None:
        self._with_code = with_code
        self._packed: dict[Case | Contender, bytes] = {}

    def of(self, task: Task) -> Order:
        case, contender = task.case, task.contender
        if case not in self._packed:
            # Without cached arrays, so that every run starts from the same state. The notes are
            # left to the manifest, since a stored run also serves other files of this content.
            bare = case.instance.model_copy()._noting(())
            self._packed[case] = packed(bare, case.name, with_code=self._with_code)
        if contender not in self._packed:
            methods = contender.method, contender.start
            self._packed[contender] = packed(methods, contender.label, with_code=self._with_code)
        arguments = Arguments(
            solver=contender.solver or "highs",
            params=contender.params,
            time_limit=task.time_limit,
            gap=task.gap,
            seed=task.seed,
            threads=task.threads,
            solver_options=contender.solver_options,
            lp_bound=task.lp_bound,
        )
        in_use = methods_in_use(contender.method, contender.start)
        unwatched = next((each.name for each in in_use if not each.keeps_time), None)
        packs = self._packed[case], self._packed[contender]
        return Order(
            case.instance.problem, *packs, arguments, len(in_use) > 1, unwatched, task.keeps_log
        )


def serve_orders(link: Link) -> None:
    forward_log(link)
    rehearsed: set[tuple[str, str]] = set()
    while True:
        order: Order = link.wait_for_message()
        with suppress(Exception):  # the run itself will meet the same fault and report it
            for method in filter(None, pickle.loads(order.methods)):
                if (order.problem, method.name) not in rehearsed:
                    rehearsed.add((order.problem, method.name))
                    _rehearse(pickle.loads(order.instance), method)
        link.call("began")
        try:
            link.call("ended", to_document(_solved(order, link)), None)
        except LotschedError as error:
            link.call("ended", None, str(error))
        except Exception as error:
            link.call("ended", None, f"lotsched raised {type(error).__name__}: {error}")


def _solved(order: Order, link: Link) -> Result:
    instance, (method, start) = pickle.loads(order.instance), pickle.loads(order.methods)
    problem = registry.problem_for(instance)
    watcher = partial(link.call, "checking")
    return solve_with(problem, instance, method, start, order.arguments, watcher=watcher)


def _rehearse(instance: Instance, method: Method) -> None:
    """Imports and compiled loops would otherwise be charged to a process's first run alone."""
    problem = registry.problem_for(instance)
    for kind in (problem.plan, Result, method.parameters_kind):
        kind.model_rebuild()
    loaded(method.apply)
    # A user's function may well call our search, but is never called itself.
    may_search = method.role == "combination" or not method.keeps_time
    searching = problem.by_name.get("search") if may_search else method
    if searching and searching.role == "heuristic" and searching.keeps_time:
        brief = Arguments(solver="highs", time_limit=REHEARSAL_SECONDS, gap=0, seed=0, threads=1)
        solve_with(problem, instance, searching, None, brief)

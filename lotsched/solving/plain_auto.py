"""`auto` for a problem that has none of its own."""

from collections.abc import Sequence
from functools import partial

from lotsched.problems.fields import Record
from lotsched.solving.methods import Method
from lotsched.solving.run import Run

HEURISTICS_SHARE = 0.25  # of the time, at most, if there is a model


def plain_auto(methods: Sequence[Method]) -> Method | None:
    """Each heuristic with its defaults, and then the first model from their best plan."""
    heuristics = [method for method in methods if method.role == "heuristic"]
    used = [*heuristics, *[method for method in methods if method.role == "model"][:1]]
    if not used:
        return None
    return Method(
        "combination" if len(used) > len(heuristics) else "heuristic",
        ", then ".join(method.name for method in used),
        partial(_in_turn, heuristics, used[len(heuristics) :]),
        name="auto",
        keeps_time=all(method.keeps_time for method in used),
        code=[method.code for method in used],
    )


def _in_turn(heuristics: Sequence[Method], models: Sequence[Method], run: Run, _: Record) -> None:
    with run.share_of_time(HEURISTICS_SHARE if models else 1):
        for done, method in enumerate(heuristics):
            with run.share_of_time(1 / (len(heuristics) - done)):
                method.apply(run, method.parameters_kind())
    for method in models:
        run.start = run.start or run.best_plan
        method.apply(run, method.parameters_kind())

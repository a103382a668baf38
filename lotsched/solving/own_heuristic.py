"""Running a heuristic that the user wrote, and trusting nothing about it."""

import pickle
from collections.abc import Mapping
from typing import Any

import numpy as np

from lotsched.core.blame import blaming
from lotsched.core.clock import Clock
from lotsched.core.errors import InputError, SolveError
from lotsched.core.lazy import Lazy
from lotsched.core.shipping import packed
from lotsched.core.worker_link import Link
from lotsched.data.answers import as_plan
from lotsched.problems.base import Instance, Plan
from lotsched.problems.fields import Record
from lotsched.solving.run import Run

LATE_SECONDS, LATE_SHARE = 1.5, 0.05  # how long after the time limit an answer is still taken


def patience(time_limit: float) -> float:
    return LATE_SECONDS + LATE_SHARE * time_limit


def too_late(name: str, time_limit: float) -> str:
    return f"{name} had not returned {patience(time_limit):.1f} s after the time limit."


def run_own(name: str, function: object, run: Run, parameters: Record) -> None:
    (_run_here if run.is_watched else _run_in_worker)(name, packed(function, name), run, parameters)


def _run_here(name: str, code: bytes, run: Run, parameters: Record) -> None:
    own_copy = pickle.loads(packed(run.instance, name))
    arguments = own_copy, run.rng, Clock(run.seconds_left()), dict(parameters)
    _take(run, name, _call(name, code, run.plan_kind, *arguments))


def _run_in_worker(name: str, code: bytes, run: Run, parameters: Record) -> None:
    answer = _Answer()
    arguments = run.instance, run.rng, Clock(run.seconds_left()), dict(parameters)
    worker = run.start_worker(
        Lazy(f"{__name__}:_task"), answer, name, code, run.plan_kind, *arguments
    )
    while not (worker.finished or run.interrupt.requested):
        if run.clock.left() < -patience(run.clock.limit):
            raise SolveError(too_late(name, run.clock.limit))
        worker.poll(0.02)
    worker.close()
    if worker.failure is not None:
        raise worker.failure
    if not run.interrupt.requested:
        _take(run, name, answer.plan)


class _Answer:
    plan: Plan | None = None

    def returned(self, plan: Plan | None) -> None:
        self.plan = plan


def _task(link: Link, *arguments: Any) -> None:
    link.call("returned", _call(*arguments))


def _call(
    name: str,
    code: bytes,
    kind: type[Plan],
    instance: Instance,
    rng: np.random.Generator,
    clock: Clock,
    parameters: Mapping[str, Any],
) -> Plan | None:
    untouched = instance.model_copy()  # the function may do anything to its own
    with blaming(name):
        answer = pickle.loads(code)(instance, rng, max(0.0, clock.left()), **parameters)
    try:
        return as_plan(answer, kind, untouched, f"{name} returned a bad plan")
    except InputError as error:
        raise SolveError(str(error)) from None


def _take(run: Run, name: str, plan: Plan | None) -> None:
    if plan is None:
        return
    if violations := run.ledger.check(plan).violations:
        more = f" (and {len(violations) - 1} more)" * (len(violations) > 1)
        raise SolveError(
            f"{name} returned a plan that fails the check: {violations[0].message}{more}"
        )
    run.offer_plan(plan)

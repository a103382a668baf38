"""Trying instance after instance, and making the first one that shows a fault smaller."""

import itertools
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lotsched.core.clock import Clock
from lotsched.core.errors import InputError
from lotsched.core.html import card
from lotsched.core.lazy import loaded
from lotsched.data.shrinking import roughened, simpler
from lotsched.problems.base import Instance, Plan
from lotsched.problems.building import build_instance, with_notes
from lotsched.solving.problem import Problem
from lotsched.solving.verifying.trial import Fault, Trial

SIZES = 4
FIRST_OF_A_SIZE, MOST_DRAWS = 15, 1_000
HUNTING_SHARE = 0.75  # of the time; the rest is kept for shrinking
SOLVE_SECONDS = 2.0  # for a drawn instance
SOLVES = 3  # for one instance, usually


@dataclass(frozen=True)
class Verification:
    """What `verify` found. Passing is evidence, and no proof."""

    passed: bool
    tried: int
    seconds: float
    reason: str | None = None
    instance: Instance | None = None  # the smallest that was found to show the fault
    plan: Plan | None = field(default=None, repr=False)  # the one that the reason speaks of
    notes: tuple[str, ...] = ()  # what could not be tested

    def __bool__(self) -> bool:
        return self.passed

    @property
    def headline(self) -> str:
        instances = f"{self.tried:,} instance{'s' * (self.tried != 1)}"
        return f"passed on {instances}" if self.passed else f"failed after {instances}"

    def _repr_html_(self) -> str:
        html = card(self.headline, {"reason": self.reason} if self.reason else {}, self.notes)
        return html + "".join(each._repr_html_() for each in (self.instance, self.plan) if each)


def hunt(trial: Trial, given: Sequence[Instance], seed: int, time_limit: float) -> Verification:
    """Among the `given` instances, or else among drawn ones."""
    clock, tried, untested = Clock(time_limit), 0, Counter[str]()
    hunting = clock.ending_earlier((1 - HUNTING_SHARE) * time_limit)
    for instance in given or _drawn(trial.problem, np.random.default_rng(seed)):
        if tried and hunting.left() <= 0:
            break
        seconds = (
            max(0.1, hunting.left()) / SOLVES / (len(given) - tried) if given else SOLVE_SECONDS
        )
        outcome, tried = trial.on(instance, seconds), tried + 1
        if outcome.fault:
            instance, fault = _shrunk(trial, instance, outcome.fault, clock)
            reason = f"{fault.kind}: {fault.detail}"
            return Verification(False, tried, clock.elapsed(), reason, instance, fault.plan)
        untested.update(outcome.untested)
    notes = [f"On {count:,} of {tried:,} instances {what}." for what, count in untested.items()]
    if tried < len(given):
        notes.append(f"The time ran out before the last {len(given) - tried:,} instances.")
    return Verification(True, tried, clock.elapsed(), notes=tuple(notes))


def _drawn(problem: Problem[Any, Any], rng: np.random.Generator) -> Iterator[Instance]:
    """A few of each size from the smallest up, and then any but the smallest."""
    if problem.tiny is None and problem.drawing is None:
        raise InputError(f"{problem.name}: has no generator, so give verify some instances")
    rising = (size for size in range(SIZES) for _ in range(FIRST_OF_A_SIZE))
    sizes = itertools.chain(rising, itertools.cycle(range(1, SIZES)))
    for size in itertools.islice(sizes, MOST_DRAWS):
        if problem.tiny is not None:
            yield from _instances(problem, [problem.tiny(rng, size)])
        elif problem.drawing is not None:
            tables = problem.drawing.draw(loaded(problem.drawing.parameters)(), rng)
            usual = build_instance(problem.instance, tables, "The generator")
            yield next(_instances(problem, [roughened(usual, rng, size + 2)]), usual)


def _instances(problem: Problem[Any, Any], candidates: Any) -> Iterator[Instance]:
    """Those of the tables that are one."""
    tables: Mapping[str, Any]
    for tables in candidates:
        with suppress(InputError):
            yield with_notes(build_instance(problem.instance, tables, "verify"), "verify", ())


def _shrunk(trial: Trial, instance: Instance, fault: Fault, clock: Clock) -> tuple[Instance, Fault]:
    """Each round goes on from the candidate at which the last one gained."""
    skipped, has_gained = 0, False
    while clock.left() > 0:
        candidates = itertools.islice(_instances(trial.problem, simpler(instance)), skipped, None)
        for candidate in itertools.takewhile(lambda _: clock.left() > 0, candidates):
            found = trial.on(candidate, min(SOLVE_SECONDS, clock.left() / SOLVES)).fault
            if found and found.kind == fault.kind:
                instance, fault, has_gained = candidate, found, True
                break
            skipped += 1
        else:
            if not has_gained:
                break
            skipped, has_gained = 0, False
    return instance, fault

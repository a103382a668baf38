"""Trying instance after instance, and making the first one that shows a fault smaller."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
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
from lotsched.problems.building import build_instance
from lotsched.problems.notes import listing
from lotsched.solving.problem import Problem
from lotsched.solving.verifying.trial import Fault, Outcome, Trial

SIZES = 4
FIRST_OF_A_SIZE, MOST_DRAWS = 15, 1_000
HUNTING_SHARE = 0.75  # of the time; the rest is kept for shrinking
SOLVE_SECONDS = 2.0  # for a drawn instance
SOLVES = 3  # for one instance, usually
NOTHING_TESTED = "nothing could be tested: it gave no plan to check, and no bound to compare"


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


class Hunt:
    """`tell` gets the verdict so far, and the instance that is tried next."""

    def __init__(
        self, trial: Trial, clock: Clock, tell: Callable[[Verification, Instance | None], None]
    ) -> None:
        self._trial, self._clock, self._tell = trial, clock, tell
        self._tried = self._tested = 0
        self._untested = Counter[str]()

    def among(self, given: Sequence[Instance], seed: int) -> None:
        """Or else among drawn ones."""
        drawn, settings = _drawn(self._trial.problem, np.random.default_rng(seed)), set()
        for instance in given or filter(None, map(self._trial.settled, drawn)):
            left = self._clock.left() - (1 - HUNTING_SHARE) * self._clock.limit
            if self._tried and left <= 0:
                break
            self._tell(self._so_far(), instance)
            seconds = (
                max(0.1, left) / SOLVES / (len(given) - self._tried) if given else SOLVE_SECONDS
            )
            outcome, self._tried = self._outcome(instance, seconds), self._tried + 1
            if outcome.fault:
                return self._shrink(instance, outcome.fault)
            self._tested += outcome.is_tested
            self._untested.update(outcome.untested)
            settings |= set(instance.settings)
        counts, notes = Counter(name for name, _ in settings), []
        if same := [
            n for n in counts if counts[n] == 1 and n not in self._trial.settings and not given
        ]:
            notes.append(f"Only one value of {listing(same)} was tried.")
        if self._tried < len(given):
            notes.append(
                f"The time ran out before the last {len(given) - self._tried:,} instances."
            )
        return self._tell(self._so_far(*notes), None)

    def _so_far(self, *more: str) -> Verification:
        tried, reason = self._tried, None if self._tested else NOTHING_TESTED
        notes = (f"On {n:,} of {tried:,} instances {what}." for what, n in self._untested.items())
        return Verification(not reason, tried, self._clock.elapsed(), reason, notes=(*notes, *more))

    def _outcome(self, instance: Instance, seconds: float) -> Outcome:
        outcome = self._trial.on(instance, seconds)
        self._clock.paused_seconds += outcome.compile_seconds
        return outcome

    def _shrink(self, instance: Instance, fault: Fault) -> None:
        """Each round goes on from the candidate at which the last one gained."""
        skipped, has_gained, clock = 0, False, self._clock
        while True:
            reason = f"{fault.kind}: {fault.detail}"
            self._tell(
                Verification(False, self._tried, clock.elapsed(), reason, instance, fault.plan),
                None,
            )
            candidates = _instances(self._trial.problem, simpler(instance))
            others = (c for c in map(self._trial.settled, candidates) if c and c != instance)
            for candidate in itertools.islice(others, skipped, None):
                if clock.left() <= 0:
                    return
                found = self._outcome(candidate, min(SOLVE_SECONDS, clock.left() / SOLVES)).fault
                if found and found.kind == fault.kind:
                    instance, fault, has_gained = candidate, found, True
                    break
                skipped += 1
            else:
                if not has_gained:
                    return
                skipped, has_gained = 0, False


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
            yield build_instance(problem.instance, tables, "verify")._noting(())

"""Untidy planted cases of each problem. Those with periods are also frozen and rolled."""

from dataclasses import dataclass, field
from functools import partial

import lotsched
from lotsched import registry
from lotsched.data.clspsc import planting as lot_sizing
from lotsched.problems.rolling import Horizon
from lotsched.solving.rolling_horizon import lots_after
from tests.planted.untidy import Untidy

CONVERTED_SHARE = 0.05  # of the factories, which are drawn as lot sizing with carry-over


@dataclass(frozen=True)
class Planted:
    instance: object
    plan: object
    options: dict = field(default_factory=dict)  # of `solve`, such as freeze and through
    kind: str = "plain"  # or how it was derived: frozen, rolled or converted


def draw(problem, seed):
    """Return a random instance with a plan that passes the check, often only just."""
    rng, entry = Untidy(seed), registry.PROBLEMS[problem]
    attempt, rolls = entry.planting.draw, True
    if entry.replanning is None:
        instance, plan = attempt(rng)
        return Planted(instance, plan, rng.options(plan))
    if problem == "plant" and rng.random() < CONVERTED_SHARE:
        attempt = converted
    # Times are forgiven by their distance from the start, which rolling shortens. No instance can
    # make up for that, so only plans with exact times are rolled.
    if problem == "glsp_fjs" and rng.random() < 0.4:
        attempt, rolls = partial(attempt, has_rounded_times=True), False
    return derived(rng, *first_that_passes(lambda: attempt(rng)), rolls=rolls)


def converted(rng):
    narrow, plan = lot_sizing.draw(rng, has_constant_costs=True)
    instance = lotsched.convert(narrow, "plant")
    lots = [dict(lot) | {"line": instance.lines[0].line} for lot in plan.lots]
    return instance, lotsched.read_plan({"problem": "plant", "version": 1, "plan": {"lots": lots}})


def first_that_passes(attempt):
    """Cut data may add up to more than is forgiven. Such a draw is no planted plan."""
    for _ in range(50):
        try:
            instance, plan = attempt()
        except lotsched.InputError as error:
            if "frozen" not in str(error):
                raise
        else:
            if lotsched.check(instance, plan).feasible:
                return instance, plan
    raise AssertionError("no plan that was drawn passes the check")


def derived(rng, instance, plan, *, rolls=True):
    """The case itself, or rolled, or frozen, or rolled and then frozen."""
    kind, periods = [], registry.problem_for(instance).periods_of(instance)
    if rolls and len(periods) > 1 and rng.random() < 0.25:
        now = rng.randrange(1, len(periods))
        horizon = Horizon(periods[:now], periods[now:], [])
        rest = lots_after(registry.problem_for(instance), instance, plan, horizon)
        instance, plan = lotsched.roll(instance, plan, periods[now - 1]), rest
        # A job shop's times have lost digits, if they lay far from the old start.
        plan = plan if lotsched.check(instance, plan).feasible else lotsched.retime(instance, plan)
        kind.append("rolled")
    options = rng.options(plan)
    if plan.lots and rng.random() < 0.3:
        options |= {
            "freeze": plan,
            "through": rng.choice(registry.problem_for(instance).periods_of(instance)),
        }
        kind.append("frozen")
    return Planted(instance, plan, options, " and ".join(kind) or "plain")

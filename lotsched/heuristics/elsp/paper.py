"""`common-cycle`, and `sa` of Mokhatab-Rafiei and Moattar Hosaini, sections 3.2 and 4."""

import functools
import math
import re

import numpy as np

from lotsched.core.arrays import Ints
from lotsched.core.errors import InputError
from lotsched.heuristics.elsp.parameters import AnnealingParameters
from lotsched.heuristics.interface import HeuristicRun
from lotsched.heuristics.offering import Offers
from lotsched.problems.elsp import timing
from lotsched.problems.elsp.instance import ElspInstance
from lotsched.problems.elsp.plan import Timing, plan_of
from lotsched.problems.fields import Record

MOST_LOTS = 4_000  # each sequence takes a dense linear solve, which cannot be interrupted


def common_cycle(run: HeuristicRun, _: Record) -> None:
    run.offer_plan(plan_of(run.instance, timing.common_cycle(run.instance.machine)))


def name_order(instance: ElspInstance) -> Ints:
    """The products by name, with 2 before 10."""

    def key(i: int) -> list[tuple[int, str]]:
        parts = re.split(r"([0-9]+)", instance.products[i].product)
        return [(len(part) * (k % 2), part) for k, part in enumerate(parts)]

    return np.array(sorted(range(len(instance.products)), key=key))


def dealt_in_rounds(frequencies: Ints, by_name: Ints) -> Ints:
    """Section 4.1: by falling frequency, round after round, without direct repeats."""
    order = by_name[np.argsort(-frequencies[by_name], kind="stable")]
    dealt = np.concatenate([order[frequencies[order] > done] for done in range(frequencies.max())])
    is_kept = dealt != np.roll(dealt, -1)
    return dealt[is_kept] if is_kept.any() else dealt[:1]


def with_one_changed(frequencies: Ints, max_frequency: int, rng: np.random.Generator) -> Ints:
    """Section 4.2: one product gets a *new* frequency, unless 1 is the only one there is.

    A move that changed nothing would count as accepted, and end its temperature early.
    """
    neighbour, product = frequencies.copy(), rng.integers(len(frequencies))
    if max_frequency > 1:
        other = rng.integers(1, max_frequency)
        neighbour[product] = other + (other >= frequencies[product])
    return neighbour


def anneal(run: HeuristicRun, parameters: AnnealingParameters) -> None:
    instance, rng = run.instance, run.rng
    cooling, total, accept, percent, count = parameters.tuned()
    by_name, most_lots = name_order(instance), instance.settings.max_lots or math.inf
    if (longest := min(most_lots, len(by_name) * parameters.max_frequency)) > MOST_LOTS:
        raise InputError(
            f"sa: products x max_frequency allows {longest:,} lots, and its limit is "
            f"{MOST_LOTS:,}; lower max_frequency, or use search."
        )

    @functools.lru_cache(maxsize=1000)  # a cold walk tries the same neighbours again and again
    def rated(*frequencies: int) -> tuple[float, Timing | None]:
        if len(sequence := dealt_in_rounds(np.array(frequencies), by_name)) > most_lots:
            return math.inf, None
        timed = timing.with_equal_idling(instance.machine, sequence)
        return sum(timed.costs(instance.machine).values()), timed

    frequencies = rng.integers(1, parameters.max_frequency + 1, len(by_name))
    while frequencies.sum() > most_lots:
        frequencies[rng.choice(np.flatnonzero(frequencies > 1))] -= 1
    cost, first = rated(*frequencies.tolist())
    assert first is not None
    best_cost, best = cost, first
    offers = Offers(run, lambda: plan_of(instance, best))
    run.statistics |= {"points_searched": 0, "points_accepted": 0}
    temperature, cold = parameters.first_temperature, 0
    while temperature >= parameters.last_temperature and cold < count and not run.should_stop():
        tried = accepted = 0
        while tried < total and accepted < accept and not run.should_stop():
            offers.when_due(best_cost)
            neighbour = with_one_changed(frequencies, parameters.max_frequency, rng)
            new_cost, timed = rated(*neighbour.tolist())
            tried += 1
            if timed and rng.random() <= math.exp(min(0.0, (cost - new_cost) / cost / temperature)):
                frequencies, cost, accepted = neighbour, new_cost, accepted + 1
                if cost < best_cost:
                    best_cost, best, cold = cost, timed, 0
        run.statistics["points_searched"] += tried
        run.statistics["points_accepted"] += accepted
        cold += 100 * accepted < percent * tried
        temperature *= cooling
    offers.now(best_cost)

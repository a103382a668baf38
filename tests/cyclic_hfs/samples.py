"""Instances and plans for the tests, and their optima by enumeration."""

from itertools import product
from pathlib import Path

from hypothesis import strategies as st

import lotsched

CASES = Path(__file__).with_name("cases")
# Each was found by an enumeration written apart from this package.
OPTIMA = {1: 178.147, 2: 162.3279, 3: 75.5, 4: 94, 5: 173.154, 6: 140.7087, 7: 171, 8: 99}
HEURISTICS = {
    "search": {"iterations": 3000},
    "ga": {"generations": 20},
    "sa": {"temperatures": 100},
    "population-sa": {"temperatures": 30},
}


def case(number):
    return lotsched.read(CASES / f"cyclic_hfs-{number}.json")


def optimal_plan(number):
    return lotsched.read_plan(CASES / f"cyclic_hfs-{number}.plan.json")


def make(machines, times, demands=None, **settings):
    """`times` has a row for each product: A, B, ..."""
    names = [chr(ord("A") + p) for p in range(len(times))]
    return lotsched.read(
        {
            "problem": "cyclic_hfs",
            "version": 1,
            "settings": settings,
            "stages": [{"stage": s + 1, "machines": count} for s, count in enumerate(machines)],
            "products": [
                {"product": n, "demand": demands and demands[p]} for p, n in enumerate(names)
            ],
            "times": [
                {"product": name, "stage": s + 1, "time": time}
                for name, row in zip(names, times, strict=True)
                for s, time in enumerate(row)
            ],
        }
    )


@st.composite
def tiny_instances(draw, demands=((1,), (3, 3), (4, 2, 0), (1, 1, 1, 1), (1, 1, 2, 1, 1))):
    machines, demands = (
        draw(st.lists(st.integers(1, 3), min_size=1, max_size=2)),
        draw(st.sampled_from(demands)),
    )
    time = st.integers(1, 40) | st.sampled_from([0, 0.25])
    return make(
        machines,
        [[draw(time) for _ in machines] for _ in demands],
        demands,
        learning_index=draw(st.sampled_from([-0.322, 0, -1, -3])),
        incompressibility=draw(st.sampled_from([0.25, 0, 1])),
        use_every_machine=draw(st.booleans()),
    )


def enumerated_optimum(instance):
    alpha, share, must_fill = dict(instance.settings).values()
    time = {(row.product, row.stage): row.time for row in instance.times}

    def load(times):
        return sum(t * (share + (1 - share) * k**alpha) for k, t in enumerate(sorted(times), 1))

    def best(row):
        times, machines = (
            [time[name, row.stage] for name, _ in instance.job_index],
            range(row.machines),
        )
        return min(
            max(load(t for t, own in zip(times, choice, strict=True) if own == m) for m in machines)
            for choice in product(machines, repeat=len(times))
            if not must_fill or len(times) < row.machines or len(set(choice)) == row.machines
        )

    return max(map(best, instance.stages))

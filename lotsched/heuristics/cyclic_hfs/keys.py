"""The paper's random keys: for each stage, jobs + machines - 1 numbers between 0 and 1."""

from typing import NamedTuple

import numpy as np

from lotsched.core.arrays import Bools, Floats, Ints
from lotsched.core.compiled import kernel, kernel_step
from lotsched.heuristics.drawing import Rng, below
from lotsched.problems.cyclic_hfs.stage import Sequences, Stage


class Code(NamedTuple):
    """How to read a member's keys."""

    time: Floats  # [stage, job]
    factor: Floats  # [position]
    fills_all: Bools  # [stage]
    first_key: Ints  # [stage and one more]
    stage_of_key: Ints
    # Scratch for ranking one stage's keys.
    buckets: Ints
    by_rank: Ints
    rank: Ints

    @classmethod
    def of(cls, shop: list[Stage]) -> "Code":
        lengths = [len(stage.time) + stage.machines - 1 for stage in shop]
        return cls(
            np.array([stage.time for stage in shop]),
            shop[0].factor,
            np.array([stage.fills_all for stage in shop]),
            np.cumsum([0, *lengths]),
            np.repeat(np.arange(len(shop)), lengths),
            *(np.zeros(size * max(lengths) + 2, dtype=np.int64) for size in (2, 1, 1)),
        )

    def layout(self, keys: Floats) -> list[Sequences]:
        return [decode(own, len(self.factor)) for own in np.split(keys, self.first_key[1:-1])]


class Members(NamedTuple):
    keys: Floats  # [member, key]
    loads: Floats  # [member, stage]: the longest; infinite if a machine must not be empty and is

    @classmethod
    def drawn(cls, code: Code, count: int, rng: Rng) -> "Members":
        keys = rng.random((count, code.first_key[-1]))
        for s in np.flatnonzero(code.fills_all):
            for own in keys[:, code.first_key[s] : code.first_key[s + 1]]:
                own[:] = np.sort(own)[_ranks_without_empty_machine(len(code.factor), len(own), rng)]
        return cls.with_keys(code, keys)

    @classmethod
    def with_keys(cls, code: Code, keys: Floats) -> "Members":
        members = cls(keys, np.empty((len(keys), len(code.time))))
        _load_all(code, members)
        return members

    def pick(self, chosen: Ints) -> "Members":
        return Members(self.keys[chosen], self.loads[chosen])

    def cycle_times(self) -> Floats:
        return np.asarray(self.loads.max(axis=1))


def decode(keys: Floats, jobs: int) -> Sequences:
    """Table 1: each key stands for its rank, and ranks beyond the jobs separate machines."""
    sequences: Sequences = [[]]
    for rank in keys.argsort(kind="stable").argsort().tolist():
        if rank < jobs:
            sequences[-1].append(rank)
        else:
            sequences.append([])
    return sequences


def _ranks_without_empty_machine(jobs: int, length: int, rng: Rng) -> Ints:
    gaps = rng.choice(np.arange(1, jobs), length - jobs, replace=False)
    return np.insert(rng.permutation(jobs), gaps, np.arange(jobs, length))


@kernel
def _load_all(code: Code, members: Members) -> None:
    for member in range(len(members.keys)):
        for s in range(len(code.time)):
            members.loads[member, s] = _longest_load(code, members.keys[member], s)


@kernel
def mutate_all(code: Code, members: Members, keys_moved: int, step: float, rng: Rng) -> None:
    for member in range(len(members.keys)):
        mutate(code, members, member, keys_moved, step, rng)


@kernel_step
def mutate(code: Code, members: Members, member: int, count: int, step: float, rng: Rng) -> None:
    """Tables 3 to 5: move a few keys by a random amount, mirrored at 0 and 1."""
    keys = members.keys[member]
    for _ in range(count):
        key = below(rng, len(keys))
        keys[key] = 1 - abs(1 - (keys[key] + step * rng.standard_normal()) % 2)
        s = code.stage_of_key[key]
        members.loads[member, s] = _longest_load(code, keys, s)


@kernel_step
def _longest_load(code: Code, keys: Floats, s: int) -> float:
    own, time = keys[code.first_key[s] : code.first_key[s + 1]], code.time[s]
    _rank(code, own)
    longest, load, position = 0.0, 0.0, 0
    for place in range(len(own) + 1):
        if place < len(own) and code.rank[place] < len(time):
            load += time[code.rank[place]] * code.factor[position]
            position += 1
        elif position == 0 and code.fills_all[s]:
            return np.inf
        else:
            longest, load, position = max(longest, load), 0.0, 0
    return longest


@kernel_step
def _rank(code: Code, keys: Floats) -> None:
    """A bucket sort, finished by insertion: most of the heuristics' time goes here."""
    starts, by_rank, count = code.buckets, code.by_rank, 2 * len(keys)
    for bucket in range(count + 2):
        starts[bucket] = 0
    for key in keys:
        starts[int(key * count) + 1] += 1
    for bucket in range(count + 1):
        starts[bucket + 1] += starts[bucket]
    for place in range(len(keys)):
        bucket = int(keys[place] * count)
        by_rank[starts[bucket]] = place
        starts[bucket] += 1
    for end in range(1, len(keys)):
        place, rank = by_rank[end], end
        while rank > 0 and keys[by_rank[rank - 1]] > keys[place]:
            by_rank[rank] = by_rank[rank - 1]
            rank -= 1
        by_rank[rank] = place
    for rank in range(len(keys)):
        code.rank[by_rank[rank]] = rank

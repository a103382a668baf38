"""One stage as arrays. Its best cycle time does not depend on the other stages."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lotsched.core.arrays import Floats, Ints

Sequences = list[list[int]]  # the jobs of each of a stage's machines, in order


@dataclass(frozen=True)
class Stage:
    time: Floats  # [job], without learning
    factor: Floats  # [position on a machine]
    machines: int  # that can be of use: no more than the jobs
    fills_all: bool  # no machine may stay empty

    @cached_property
    def shortest_first(self) -> Ints:
        """The best order on any machine: the longest jobs then gain most from learning."""
        return np.argsort(self.time, kind="stable")

    @property
    def has_learning(self) -> bool:
        return bool(self.factor[-1] < 1)

    def durations(self, sequence: list[int]) -> Floats:
        return self.time[sequence] * self.factor[: len(sequence)]

    def longest_load(self, sequences: Sequences) -> float:
        return max(float(self.durations(sequence).sum()) for sequence in sequences)

    def sequences(self, machine_by_rank: Ints) -> Sequences:
        """From the machine of each job of `shortest_first`."""
        return [self.shortest_first[machine_by_rank == m].tolist() for m in range(self.machines)]

    def machine_by_rank(self, sequences: Sequences) -> Ints:
        machine = np.zeros(len(self.time), dtype=np.int64)
        for m, sequence in enumerate(sequences):
            machine[sequence] = m
        return machine[self.shortest_first]

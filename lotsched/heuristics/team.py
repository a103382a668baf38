"""Several walks on as many cores, which the cooling schedule sees as one."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from lotsched.heuristics.cooling import Walker
from lotsched.problems.base import Plan


class Team:
    """Kernels release the interpreter's lock, so threads are enough."""

    def __init__(self, members: Sequence[Walker]) -> None:
        self._members = members
        self.parts, self.part_size = members[0].parts, members[0].part_size
        self.cost_scale, self.usual_penalty = members[0].cost_scale, members[0].usual_penalty

    def restart(self, plan: Any, window: range) -> None:
        for member in self._members:
            member.restart(plan, window)

    def walk(self, moves: int, temperature: float, penalty: float) -> float:
        with ThreadPoolExecutor(len(self._members)) as pool:
            walks = [pool.submit(m.walk, moves, temperature, penalty) for m in self._members]
        return sum(walk.result() for walk in walks) / len(walks)

    def best_cost(self) -> float:
        return min(member.best_cost() for member in self._members)

    def best_plan(self) -> Plan:
        return min(self._members, key=lambda member: member.best_cost()).best_plan()

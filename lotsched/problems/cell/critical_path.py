"""The chain of operations that decides a plan's makespan."""

from lotsched.problems.cell.floor import Floor
from lotsched.problems.cell.replay import Replay, Step, with_setups


def critical_path(floor: Floor, played: Replay) -> list[tuple[int, Step]]:
    """Machines and steps in time order. Each step is the last thing that the next waits for."""
    waits_for: dict[tuple[int, int], tuple[int, Step] | None] = {}
    last_of_part: dict[int, tuple[int, Step]] = {}
    for m, steps in enumerate(played.steps):
        on_machine = None
        for step, free, setup in with_setups(floor, m, steps):
            upstream = last_of_part.get(step.part)
            is_part_later = upstream is not None and upstream[1].end > free + setup
            waits_for[m, step.part] = upstream if is_part_later else on_machine
            last_of_part[step.part] = on_machine = m, step
    path = [max(last_of_part.values(), key=lambda operation: operation[1].end)]
    while (before := waits_for[path[-1][0], path[-1][1].part]) is not None:
        path.append(before)
    return path[::-1]

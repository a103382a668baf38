"""About how many variables and constraints each model has, without building it."""

from lotsched.problems.clspsc.instance import ClspscInstance


def tight_size(instance: ClspscInstance) -> float:
    return 22 * len(instance.items) * len(instance.periods)


def paper_size(instance: ClspscInstance) -> float:
    items = len(instance.items)
    return (7 + items * instance.settings.carry_over) * items * len(instance.periods)

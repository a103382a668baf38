"""Models without shortcuts, which hold every plan that a user's constraint may need.

A linear model needs a limit on every lot and time. Where the data give none that a solver can
work with, a generous one is taken, and the model says which.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from lotsched.models.formulation import Model
from lotsched.problems.notes import listing

# Times what a good plan needs, at least. Limits are big Ms, and solvers misjudge larger ones.
LOT_ROOM, TIME_ROOM = 1_000, 100
ORDINARY = 100  # times the generous limit: beyond that, one in the data stands for "unlimited"


@dataclass
class Limits:
    on_lots: list[str] = field(default_factory=list)
    others: list[str] = field(default_factory=list)  # which matter only once a model is changed

    def note_lots(self, largest: Mapping[str, float]) -> None:
        if largest:
            each = listing(f"{limit:,.15g} for {name}" for name, limit in largest.items())
            self.on_lots.append(
                f"The data give no usable limit for a lot, so the model takes {each}."
            )

    def note(self, what: str) -> None:
        self.others.append(f"The model holds only plans in which {what}.")


def generous(amount: float, room: float) -> float:
    """A round number that is at least `room` times `amount`."""
    return 10.0 ** math.ceil(math.log10(room * (amount or 1)))


def usable_limit(given: float, amount: float, room: float) -> float:
    """The data's own limit, or a generous one in place of "unlimited"."""
    return given if given <= ORDINARY * generous(amount, room) else generous(amount, room)


def mark_as_general(model: Model) -> Limits:
    model.lotsched_limits = limits = Limits()
    return limits


def limits_of(model: Model) -> Limits | None:
    """None for a model with shortcuts."""
    return getattr(model, "lotsched_limits", None)


def is_general(model: Model) -> bool:
    return limits_of(model) is not None

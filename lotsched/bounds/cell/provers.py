"""What the race asks of a search: "can any plan end by this limit?"."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from lotsched.problems.cell.plan import Orders


@dataclass(frozen=True)
class Finding:
    """What follows once a search has found orders that keep its limit."""

    can_go_on: bool  # the prover has become stricter, and should be asked again
    orders: Orders | None = None  # if they are a whole plan


@dataclass(frozen=True)
class Share:
    """One core's part of a search."""

    advance: Callable[[int], int]  # by so many nodes; OPEN, REFUTED or FOUND
    finding: Callable[[], Finding]


class Prover(Protocol):
    argument: str

    def share(self, limit: int, share: int, shares: int) -> Share:
        """The limit is refuted once all shares say so."""

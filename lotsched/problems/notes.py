"""Notes on data: what was in the input and does not count, and what was assumed."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from lotsched.core.errors import InputError, InputWarning

MOST_LISTED = 8


@dataclass(frozen=True)
class Note:
    text: str
    # It holds only while the instance has these settings.
    settings: Mapping[str, object] = field(default_factory=dict)


def announce(notes: Sequence[str], *, strict: bool) -> None:
    """As warnings, or as one error."""
    refuse_if(strict, notes)
    for note in notes:
        warnings.warn(note, InputWarning, stacklevel=3)


def refuse_if(strict: bool, notes: Sequence[str]) -> None:
    if strict and notes:
        raise InputError("\n  ".join(["With strict, a note about the data is an error:", *notes]))


def listing(names: Iterable[str], most: int = MOST_LISTED) -> str:
    """As in a sentence. Of many, only the first few."""
    *others, last = every = list(names)
    if len(every) > most:
        others, last = every[: most - 1], f"{len(every) - most + 1:,} more"
    return f"{', '.join(others)} and {last}" if others else last


def ignored(kind: str, names: Sequence[str]) -> str:
    """All are named, as far as a line can be read: each may be a rule that the plan breaks."""
    if len(names) == 1:
        return f"the {kind} {names[0]} is ignored"
    return f"the {kind}s {listing(names, 50)} are ignored"

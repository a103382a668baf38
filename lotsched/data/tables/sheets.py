"""A grid of cells from any source, and how loosely its names are matched."""

import difflib
import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from lotsched.problems.fields import ASCII_DIGITS, MARKS, trimmed

Line = tuple[int, list[Any]]  # a row's number and its cells, with None for the blank ones
NEAR = 0.8
LOOK_ALIKES = ASCII_DIGITS | str.maketrans("يىك", "ییک", MARKS)


@dataclass(frozen=True)
class Grid:
    lines: list[Line]  # without the empty ones
    separator: str | None = None  # of a CSV file


@dataclass(frozen=True)
class Sheet:
    name: str
    place: str  # what messages call it
    # Given what tells a heading. A sheet that is not needed is never loaded.
    load: Callable[[Callable[[object], bool]], Grid]
    is_empty: Callable[[], bool]
    has_letters: bool = True  # for its columns


def tidied(cells: Iterable[Any]) -> list[Any]:
    row = [(trimmed(cell) or None) if isinstance(cell, str) else cell for cell in cells]
    while row and row[-1] is None:
        row.pop()
    return row


def heading_key(heading: object) -> str:
    """The same for Setup time, setup-time and SETUP_TIME."""
    return re.sub(r"[\s_\-‐–]+", "", heading.casefold()) if isinstance(heading, str) else ""


def name_key(name: str) -> str:
    """The same for names that differ only in how a keyboard or an export wrote them."""
    plain = " ".join(unicodedata.normalize("NFKC", name).translate(LOOK_ALIKES).split())
    return re.sub(r"^([\d-]+)(\.0|[ T]00:00:00)$", r"\1", plain)


def is_remark(heading: object) -> bool:
    """The user's way to say that a column or sheet is not meant for us."""
    return isinstance(heading, str) and heading.startswith("#")


def misspelt(heading: str, names: Iterable[str]) -> str | None:
    """The one of `names` that `heading` was probably meant to be."""
    key = heading_key(heading)
    bare = heading_key(re.sub(r"[(\[].*", "", heading))  # without a unit
    keys = {heading_key(name): name for name in names}
    for own, name in keys.items():
        if bare == own or sorted(key) == sorted(own):
            return name
    return next(map(keys.get, difflib.get_close_matches(bare[:100], keys, 1, NEAR)), None)


def letter(column: int) -> str:
    return (letter(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)

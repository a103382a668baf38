"""The ways in which a problem may offer data: formats, series, a generator, published values."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lotsched.core.lazy import Lazy
from lotsched.data.number_lines import Parsed
from lotsched.problems.base import Instance
from lotsched.problems.faults import Fault
from lotsched.problems.fields import Amount, Record


@dataclass(frozen=True)
class TextFormat:
    """A benchmark format: how to tell it by its content, and how to turn it into tables."""

    title: str
    sign: str  # what `recognise` goes by, in words
    recognise: Callable[[str], bool]
    # Of the text, its name, and what the user says that its rows are.
    parse: Callable[[str, str, str | None], list[Parsed]]
    suffix: str | None = None  # a file that ends so is tried as this format first


@dataclass(frozen=True)
class Series:
    """Published instances that are drawn again, each named by a prefix and its number."""

    prefix: str
    count: int
    about: str
    draw: Callable[[int], dict[str, Any]]

    @property
    def names(self) -> list[str]:
        return [f"{self.prefix}{number:03}" for number in range(1, self.count + 1)]

    @property
    def span(self) -> str:
        return f"{self.names[0]}..{self.names[-1]}"


@dataclass(frozen=True)
class Generator:
    draw: Callable[[Any, np.random.Generator], Mapping[str, Any]]  # tables, from the parameters
    parameters: type[Record] | Lazy[type[Record]]


@dataclass(frozen=True)
class Conversion:
    """How another problem's instances become this one's."""

    # The other problem's, with the further columns and tables that this one can take over.
    wider: type[Instance] | Lazy[type[Instance]]
    tables: Callable[[Any], Mapping[str, Any]]
    obstacles: Callable[[Any], Iterable[Fault]]  # what cannot be taken over


class Reference(Record):
    """What is published of an instance."""

    objective: Amount | None = None
    bound: Amount | None = None
    infeasible: bool = False
    source: str = ""

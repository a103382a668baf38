"""Benchmark files that are lines of numbers, with lines of text between their instances."""

import itertools
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from lotsched.core.errors import InputError
from lotsched.problems.fields import LARGEST_NUMBER
from lotsched.problems.notes import Note

NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
LEGEND_LINES, NUMBERS_THAT_ARE_DATA = 5, 3


@dataclass
class Parsed:
    """One instance of a file."""

    tables: dict[str, Any]
    notes: list[str | Note] = field(default_factory=list)


class NumberLines:
    """Reads line by line, so that a missing number is an error at its own line, not a shift."""

    def __init__(self, text: str, source: str) -> None:
        self._source = source
        numbered = enumerate(map(str.split, text.split("\n")), start=1)
        self._lines = [(number, words) for number, words in numbered if words]
        self.position = 0  # how many lines were taken; it may be set back
        self._rich_text: set[int] = set()  # the positions of text that may have been data

    def ahead(self) -> Iterator[list[str]]:
        """The words of each line that is left."""
        return (self._lines[k][1] for k in range(self.position, len(self._lines)))

    def next_words(self) -> list[str]:
        return next(self.ahead(), [])

    def take_text(self) -> str:
        """The lines up to the next one of numbers."""
        lines = list(itertools.takewhile(is_text, self.ahead()))
        for words in lines:
            if sum(bool(NUMBER.fullmatch(word)) for word in words) >= NUMBERS_THAT_ARE_DATA:
                self._rich_text.add(self.position)
            self.position += 1
        return "\n".join(map(" ".join, lines))

    def take(self, count: int, what: str) -> list[float]:
        """The next line, which must be `count` numbers, none negative."""
        if not (words := self.next_words()):
            raise self.fault(f"the file ends here, before {what}")
        self.position += 1
        for word in words:
            if not NUMBER.fullmatch(word):
                raise self.fault(f"{word[:20]!r} is not a number; expected {what}")
            if not 0 <= float(word) <= LARGEST_NUMBER:
                raise self.fault(f"{word[:20]} is negative or too large; expected {what}")
        if len(words) != count:
            raise self.fault(f"expected {count} number(s) for {what}, found {len(words)}")
        return [float(word) for word in words]

    def take_counts(self, count: int, what: str, unused: int = 0) -> list[int]:
        numbers = self.take(count + unused, what)[:count]
        if not all(number >= 1 and number.is_integer() for number in numbers):
            raise self.fault(f"{what} must be whole and at least 1")
        return [int(number) for number in numbers]

    def notes_on_text(self, start: int) -> list[str]:
        """Titles need none, unless they have numbers."""
        taken = sorted(k for k in self._rich_text if start <= k < self.position)
        return [f"line {self.number_of(k)} is ignored, as it is mostly text" for k in taken]

    def number_of(self, position: int) -> int:
        """A line's number in the file."""
        return self._lines[position][0] if self._lines else 1

    def fault(self, cause: str) -> InputError:
        """At the line that was taken last."""
        line = self.number_of(max(0, self.position - 1))
        return InputError(f"{self._source}, line {line}: {cause}")


def is_text(words: list[str]) -> bool:
    """A line of numbers with a slip in it is not."""
    return 2 * sum(bool(NUMBER.fullmatch(word)) for word in words) < len(words) or (
        words[0][0].isalpha() and len(words) <= 2
    )


def first_widths(text: str, count: int) -> list[int]:
    """How many words each of the first lines after a title has, for telling formats apart."""
    lines = itertools.dropwhile(is_text, filter(None, map(str.split, text.split("\n"))))
    return [len(words) for words in itertools.islice(lines, count)]


def instances_in(
    lines: NumberLines,
    take_one: Callable[[NumberLines], Parsed],
    legend: re.Pattern[str],
    heading: re.Pattern[str] | None = None,
) -> list[Parsed]:
    """`legend` is closing text that belongs to the format, and `heading` promises an instance."""

    def take_noted() -> Parsed:
        start, parsed = lines.position, take_one(lines)
        parsed.notes += lines.notes_on_text(start)
        return parsed

    found = [take_noted()]
    while words := lines.next_words():
        start = lines.position
        rest = list(itertools.islice(lines.ahead(), LEGEND_LINES + 1))
        if len(rest) <= LEGEND_LINES and legend.fullmatch("\n".join(map(" ".join, rest))):
            break
        text = lines.take_text()
        is_promised = heading and heading.search(text) and lines.next_words()
        lines.position = start
        try:
            found.append(take_noted())
        except InputError:
            if is_promised:
                raise
            if all(map(NUMBER.fullmatch, words)):
                lines.position = start + 1
                raise lines.fault("there are more numbers than the sizes above call for") from None
            for parsed in found:
                parsed.notes.append(_tail_note(lines, start, words))
            break
    return found


def _tail_note(lines: NumberLines, start: int, words: list[str]) -> str:
    first, last = lines.number_of(start), lines.number_of(-1)
    span = f"line {first} is" if first == last else f"lines {first} to {last} are"
    return f"{span} ignored, from {' '.join(words)[:40]!r} on"

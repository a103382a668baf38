"""Benchmark files that are lines of numbers."""

import itertools
import re
from collections import deque

from lotsched.core.errors import InputError
from lotsched.problems.fields import LARGEST_NUMBER

NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


class NumberLines:
    """Reads line by line, so that a missing number is an error at its own line, not a shift."""

    def __init__(self, text: str, source: str) -> None:
        self._source = source
        numbered = enumerate(map(str.split, text.split("\n")), start=1)
        self._lines = deque((number, words) for number, words in numbered if words)
        self._line_number = 0

    def take(self, count: int, what: str) -> list[float]:
        """The next line, which must be `count` numbers, none negative."""
        if not self._lines:
            raise self.fault(f"the file ends here, before {what}")
        self._line_number, words = self._lines.popleft()
        for word in words:
            if not NUMBER.fullmatch(word):
                raise self.fault(f"{word[:20]!r} is not a number; expected {what}")
            if not 0 <= float(word) <= LARGEST_NUMBER:
                raise self.fault(f"{word[:20]} is negative or too large; expected {what}")
        if len(words) != count:
            raise self.fault(f"expected {count} number(s) for {what}, found {len(words)}")
        return [float(word) for word in words]

    def take_counts(self, count: int, what: str) -> list[int]:
        numbers = self.take(count, what)
        if not all(number >= 1 and number.is_integer() for number in numbers):
            raise self.fault(f"{what} must be whole and at least 1")
        return [int(number) for number in numbers]

    def has_more_numbers(self) -> bool:
        """Whether the next line begins with a number, unlike free text."""
        return bool(self._lines and NUMBER.fullmatch(self._lines[0][1][0]))

    def finish(self) -> None:
        """Free text may follow, but more numbers mean that the sizes were wrong."""
        if self._lines and all(map(NUMBER.fullmatch, self._lines[0][1])):
            self._line_number = self._lines[0][0]
            raise self.fault("there are more numbers than the sizes at the top call for")

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self._source}, line {self._line_number}: {cause}")


def first_line_widths(text: str, lines: int) -> list[int]:
    """How many words each of the first lines has, for telling formats apart."""
    widths = (len(line.split()) for line in text.split("\n"))
    return list(itertools.islice(filter(None, widths), lines))

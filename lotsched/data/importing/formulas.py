"""The formulas of a mapping, such as `[Setup (min)] / 60`, which compute a cell from a row.

A formula has columns in square brackets, numbers, 'text', + - * /, comparisons, and, or, not, and
the functions in `FUNCTIONS`. Python's parser only builds its tree. The tree is interpreted here,
node by node, and any other kind of node is refused, so a mapping can run no code. Arithmetic on a
blank cell gives a blank.
"""

import ast
import datetime
import math
import operator
import re
from collections.abc import Callable, Sequence
from typing import Any

from lotsched.core.errors import InputError, unknown_name
from lotsched.data.importing.exports import Cell, CellError, Exports, Row, column_key, text_of
from lotsched.data.tables.sheets import name_key
from lotsched.problems.dates import (
    DAY,
    MINUTES_IN_A_DAY,
    as_moment,
    as_text,
    as_time,
    is_written_date,
    minutes_of,
)
from lotsched.problems.period_matching import monday_of

Compute = Callable[[Row], Any]  # gives a `Cell`, a number, a text, a flag, a moment, or None

LONGEST = 2_000  # characters of a formula
TOKEN = re.compile(
    r"""'[^']*'|"[^"]*"|\[(?:[^\[\]]|\[[^\[\]]*\])*\]|\bif(?=\s*\()|<>|(?<![<>!=])=(?!=)"""
)
ARITHMETIC = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}
COMPARISONS = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
# Each function with its fewest and its most arguments.
FUNCTIONS = {
    "if": (2, 3),
    "case": (3, 200),
    "lookup": (4, 5),
    "first": (2, 20),
    "blank": (1, 1),
    "round": (1, 2),
    "min": (2, 20),
    "max": (2, 20),
    "text": (1, 20),
    "after": (2, 2),
    "starts": (2, 2),
    "at": (2, 2),
    "hours_later": (2, 2),
    "week": (1, 1),
    "days_until": (1, 1),
}


class FormulaError(ValueError):
    """A value that does not suit its use, and is no cell. The caller knows the row."""


def raw(value: Any) -> Any:
    """Return a value without its place, with None for a blank."""
    content = value.value if isinstance(value, Cell) else value
    return None if content == "" else content


def number(value: Any) -> float:
    """Return a value that is not blank as a number."""
    if isinstance(value, Cell):
        return value.as_number()
    if isinstance(value, int | float):
        return float(value)
    raise FormulaError(f"{text(value)!r} is no number")


def text(value: Any) -> str:
    """Return a value as text, which is empty for a blank."""
    return as_text(value) if isinstance(value, datetime.datetime) else text_of(raw(value))


def moment(value: Any) -> datetime.datetime:
    """Return a value that is not blank as a date."""
    if isinstance(value, Cell):
        return value.as_moment()
    if isinstance(value, datetime.datetime) or is_written_date(text(value)):
        return as_moment(text(value))
    raise FormulaError(f"{text(value)!r} is no date such as 2027-01-31")


def _minutes(value: Any) -> float:
    try:
        return minutes_of(as_time(raw(value)))
    except ValueError as error:
        raise _error(value, f"{error}, not {text(value)!r}") from None


def _error(value: Any, cause: str) -> Exception:
    return CellError(f"{value.place}: {cause}") if isinstance(value, Cell) else FormulaError(cause)


def _compared(compare: Callable[[Any, Any], bool], left: Any, right: Any) -> bool:
    """Compare as numbers or dates if either side is one, and else as text."""
    if raw(left) is None or raw(right) is None:
        return compare in (operator.eq, operator.ne) and compare(raw(left), raw(right))
    for kind, convert in ((int | float, number), (datetime.datetime, moment)):
        if isinstance(left, kind) or isinstance(right, kind):
            return compare(convert(left), convert(right))
    return compare(name_key(text(left)), name_key(text(right)))


def is_true(value: Any) -> bool:
    """Return the outcome of a condition."""
    if not isinstance(value, bool):
        raise FormulaError("a condition is needed, such as [Type] = 'A'")
    return value


class Formula:
    """A formula that is ready to compute. One without brackets or quotes is a column's name.

    Args:
        source: The mapping's value: a formula, or a number, flag or date that holds for every row.
        place: Where it stands in the mapping.
        exports: For its lookups.
        today: The day from which `week` and `days_until` count.

    Attributes:
        columns: The headings that it reads from its row.
    """

    def __init__(self, source: Any, place: str, exports: Exports, today: datetime.datetime) -> None:
        self.place = place
        self.columns: list[str] = []
        self._exports = exports
        self._today = today
        if isinstance(source, datetime.date | datetime.time):
            self.compute: Compute = lambda _: source.isoformat()
        elif isinstance(source, bool | int | float):
            self.compute = lambda _: source
        elif not isinstance(source, str) or not 0 < len(source.strip()) <= LONGEST:
            raise InputError(f"{place}: must be a column, a formula or a number")
        elif not re.search(r"""[\['"]""", source):
            self.compute = self._column(source.strip())
        else:
            self.compute = self._parsed(source)

    def _column(self, heading: str) -> Compute:
        self.columns.append(heading)
        key = column_key(heading)
        return lambda row: row[key]

    def _parsed(self, source: str) -> Compute:
        atoms: list[str] = []

        def replaced(token: re.Match[str]) -> str:
            if token[0][0] in "['\"":
                atoms.append(token[0])
                return f" _{len(atoms) - 1} "
            return {"if": "if_", "<>": "!=", "=": "=="}[token[0]]

        try:
            tree = ast.parse(f"({TOKEN.sub(replaced, source)})", mode="eval")
            return self._compiled(tree.body, atoms)
        except InputError:
            raise
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            advice = "put columns in [brackets] and text in 'quotes'"
            raise InputError(f"{self.place}: {source[:80]!r} is no formula; {advice}") from None

    def _compiled(self, node: ast.expr, atoms: Sequence[str]) -> Compute:
        def part(child: ast.expr) -> Compute:
            return self._compiled(child, atoms)

        match node:
            case ast.Constant(value=int() | float() as constant):
                return lambda _: constant
            case ast.Name(id=name) if re.fullmatch(r"_\d+", name) and int(name[1:]) < len(atoms):
                atom = atoms[int(name[1:])]
                return self._column(atom[1:-1].strip()) if atom[0] == "[" else lambda _: atom[1:-1]
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return _arithmetic(operator.sub, lambda _: 0, part(operand))
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                inner = part(operand)
                return lambda row: not is_true(inner(row))
            case ast.BinOp(left=left, op=op, right=right) if type(op) in ARITHMETIC:
                return _arithmetic(ARITHMETIC[type(op)], part(left), part(right))
            case ast.Compare(left=left, ops=[op], comparators=[right]) if type(op) in COMPARISONS:
                first, second, compare = part(left), part(right), COMPARISONS[type(op)]
                return lambda row: _compared(compare, first(row), second(row))
            case ast.BoolOp(op=op, values=values):
                parts = list(map(part, values))
                combine = all if isinstance(op, ast.And) else any
                return lambda row: combine(is_true(each(row)) for each in parts)
            case ast.Call(func=ast.Name(id=name), args=args, keywords=[]):
                return self._call(name.removesuffix("_").lower(), list(map(part, args)))
        raise SyntaxError

    def _call(self, name: str, parts: list[Compute]) -> Compute:
        if name not in FUNCTIONS:
            raise InputError(f"{self.place}: {unknown_name('function', name, FUNCTIONS)}")
        fewest, most = FUNCTIONS[name]
        if not fewest <= len(parts) <= most:
            count = f"{fewest} to {most}" if fewest < most else fewest
            raise InputError(f"{self.place}: {name} takes {count} argument(s), not {len(parts)}")
        # These four compute only the arguments that they need.
        if name == "if":
            parts.append(lambda _: None)
            return lambda row: parts[1 if is_true(parts[0](row)) else 2](row)
        if name == "case":
            return lambda row: _case(parts, row)
        if name == "first":
            return lambda row: next((v for each in parts if raw(v := each(row)) is not None), None)
        if name == "lookup":
            return self._lookup(*parts)
        return lambda row: self._applied(name, [each(row) for each in parts])

    def _lookup(
        self,
        file: Compute,
        key: Compute,
        wanted: Compute,
        result: Compute,
        default: Compute | None = None,
    ) -> Compute:
        try:
            pattern, key_column, column = (text(each({})) for each in (file, key, result))
        except KeyError:
            example = "lookup('a.csv', 'Item', [Item], 'Price')"
            cause = f"the file and its two columns go in quotes, as in {example}"
            raise InputError(f"{self.place}: {cause}") from None
        index = self._exports.index(pattern, key_column, column, self.place)
        result_key = column_key(column)

        def look_up(row: Row) -> Any:
            value = wanted(row)
            if raw(value) is not None and (found := index.get(name_key(text(value)))):
                return found[result_key]
            if default or raw(value) is None:
                return default(row) if default else None
            raise _error(value, f"{pattern} has an {unknown_name(key_column, text(value), index)}")

        return look_up

    def _applied(self, name: str, values: list[Any]) -> Any:
        first = values[0]
        if name == "blank":
            return raw(first) is None
        if name == "text":
            return "".join(map(text, values))
        if name == "starts":
            return text(first).startswith(text(values[1]))
        if any(raw(value) is None for value in values):
            return None
        match name:
            case "round":
                # Halves go up, as in a spreadsheet.
                scale = 10.0 ** min(max(number(values[1]), -15), 15) if values[1:] else 1.0
                return math.floor(number(first) * scale + 0.5 + 1e-9) / scale
            case "min" | "max":
                return (min if name == "min" else max)(map(number, values))
            case "after":
                return text(first).split(text(values[1]), 1)[-1].strip()
            case "at":
                day = moment(first).replace(hour=0, minute=0, second=0)
                return day + datetime.timedelta(minutes=_minutes(values[1]))
            case "hours_later":
                minutes = round(_minutes(first) + 60 * number(values[1])) % MINUTES_IN_A_DAY
                return f"{minutes // 60:02}:{minutes % 60:02}"
            case "week":
                return self._monday(first)
        return (moment(first) - self._today) / DAY

    def _monday(self, value: Any) -> datetime.datetime:
        if monday := monday_of(text(value), self._today):
            return monday
        raise _error(value, f"must be a week such as W05 or 2027-W05, not {text(value)!r}")


def _arithmetic(combine: Callable[[float, float], float], left: Compute, right: Compute) -> Compute:
    def compute(row: Row) -> float | None:
        first, second = left(row), right(row)
        if raw(first) is None or raw(second) is None:
            return None
        if combine is operator.truediv and not number(second):
            raise _error(second, "is 0, and is divided by")
        return combine(number(first), number(second))

    return compute


def _case(parts: Sequence[Compute], row: Row) -> Any:
    """Return the value after the first choice that equals the first part, or else the last part."""
    kind = parts[0](row)
    for choice, value in zip(parts[1::2], parts[2::2], strict=False):
        if _compared(operator.eq, kind, choice(row)):
            return value(row)
    return None if len(parts) % 2 else parts[-1](row)

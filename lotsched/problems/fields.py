"""The kinds of value that tables, settings and parameters hold."""

import datetime
import enum
import functools
import math
import numbers
import re
import types
import typing
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

# Solvers refuse larger coefficients, and a double no longer counts single units much beyond it.
LARGEST_NUMBER = 1e15
LONGEST_NAME = 1_000
CONTROL = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
MARKS = "".join(map(chr, (0x61C, 0xFEFF, *range(0x200B, 0x2010), *range(0x202A, 0x202F))))
INVISIBLE = MARKS + "".join(filter(str.isspace, map(chr, range(0x3001))))
CELL_KINDS = {bool: "flag", int: "number", float: "number"}
CELL_KINDS |= dict.fromkeys((str, datetime.date, datetime.datetime, datetime.time), "text")
ASCII_DIGITS = str.maketrans("۰۱۲۳۴۵۶۷۸۹٠١٢٣٤٥٦٧٨٩", "0123456789" * 2)


def to_name(value: object) -> str:
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        if isinstance(value, numbers.Integral):
            return str(value)
        if math.isfinite(value):
            return str(value).removesuffix(".0")
    if not isinstance(value, str) or not (name := trimmed(value)):
        raise ValueError("must be a name")
    if CONTROL.search(name):
        raise ValueError("must be a name without control characters")
    if len(name) > LONGEST_NAME:
        raise ValueError(f"must be a name of at most {LONGEST_NAME:,} characters")
    # A number is the same name in any digits.
    return name.translate(ASCII_DIGITS) if name.isdecimal() else name


def trimmed(text: str) -> str:
    """Without the spaces and invisible marks that copying and pasting leaves at the ends."""
    return text.strip() if text.isascii() else text.strip(INVISIBLE)


def _refuse_flag(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    return value


@dataclass(frozen=True)
class RefersTo:
    """Marks a name that must be one of those in another table's `column`."""

    table: str
    column: str


Name = Annotated[str, BeforeValidator(to_name)]
Number = Annotated[
    float,
    Field(allow_inf_nan=False, ge=-LARGEST_NUMBER, le=LARGEST_NUMBER),
    BeforeValidator(_refuse_flag),
]
Amount = Annotated[
    float, Field(allow_inf_nan=False, ge=0, le=LARGEST_NUMBER), BeforeValidator(_refuse_flag)
]
Count = Annotated[int, Field(ge=1, le=int(LARGEST_NUMBER)), BeforeValidator(_refuse_flag)]
Whole = Annotated[int, Field(ge=0, le=int(LARGEST_NUMBER)), BeforeValidator(_refuse_flag)]
Seed = Annotated[
    int, Field(ge=0, le=2_000_000_000), BeforeValidator(_refuse_flag)
]  # as solvers allow


class Record(BaseModel):
    """Named values that cannot change. An unknown name is an error, never silently dropped."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @classmethod
    def names(cls) -> list[str]:
        """As files spell them: `from` cannot be an attribute's name."""
        return [field.alias or name for name, field in cls.model_fields.items()]

    @classmethod
    def is_name(cls, attribute: str) -> bool:
        field = cls.model_fields[attribute]
        return field.annotation in (str, str | None, Name | None)

    @classmethod
    def holds(cls, attribute: str) -> str | None:
        """Text, a flag or a number: what one cell of a table can hold."""
        kinds = set(_cell_kinds(cls.model_fields[attribute].annotation))
        return kinds.pop() if len(kinds) == 1 else None

    @model_validator(mode="before")
    @classmethod
    def _blank_means_default(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        if plain_names := _plain_names(cls):
            values = {k: _as_name(v) if k in plain_names else v for k, v in values.items()}
        return {
            name: value
            for name, value in values.items()
            if not (value is None or (isinstance(value, str) and not value.strip()))
            or name not in cls.names()
        }


def _cell_kinds(annotation: Any) -> Iterator[str | None]:
    origin, parts = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (typing.Union, types.UnionType, Annotated):
        for part in parts[:1] if origin is Annotated else parts:
            yield from _cell_kinds(part)
    elif origin is typing.Literal:
        yield from (kind for value in parts for kind in _cell_kinds(type(value)))
    elif isinstance(annotation, enum.EnumType):
        yield from (
            kind for each in list[Any](annotation) for kind in _cell_kinds(type(each.value))
        )
    elif annotation is not types.NoneType:
        yield CELL_KINDS.get(annotation)


@functools.cache
def _plain_names(kind: type[Record]) -> frozenset[str]:
    """In a user's tables a column of `str` is one of names, which a spreadsheet may number."""
    is_ours = kind.__module__.startswith("lotsched.")
    fields = () if is_ours else kind.model_fields.items()
    return frozenset(field.alias or name for name, field in fields if kind.is_name(name))


def _as_name(value: object) -> object:
    try:
        return to_name(value)
    except ValueError:
        return value  # for validation to refuse, or to take as blank


def assignments(values: Mapping[str, object]) -> str:
    """Names and values as `--set` takes them."""
    return ", ".join(f"{name}={plain(value)}" for name, value in values.items())


def plain(value: object) -> str:
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)

"""The kinds of value that tables, settings and parameters hold."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

# Solvers refuse larger coefficients, and a double no longer counts single units much beyond it.
LARGEST_NUMBER = 1e15


def _to_name(value: object) -> str:
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        if isinstance(value, numbers.Integral):
            return str(value)
        if math.isfinite(value):
            return str(value).removesuffix(".0")
    if not isinstance(value, str) or not value.strip():
        raise ValueError("must be a name")
    if any(character < " " or "\ud800" <= character <= "\udfff" for character in value.strip()):
        raise ValueError("must be a name without control characters")
    return value.strip()


def _refuse_flag(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    return value


@dataclass(frozen=True)
class RefersTo:
    """Marks a name that must be one of those in another table's `column`."""

    table: str
    column: str


Name = Annotated[str, BeforeValidator(_to_name)]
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

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @classmethod
    def names(cls) -> list[str]:
        """As files spell them: `from` cannot be an attribute's name."""
        return [field.alias or name for name, field in cls.model_fields.items()]

    @model_validator(mode="before")
    @classmethod
    def _blank_means_default(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        return {
            name: value
            for name, value in values.items()
            if not (value is None or (isinstance(value, str) and not value.strip()))
            or name not in cls.names()
        }


def assignments(values: Mapping[str, object]) -> str:
    """Names and values as `--set` takes them."""
    return ", ".join(f"{name}={plain(value)}" for name, value in values.items())


def plain(value: object) -> str:
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)

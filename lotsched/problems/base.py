"""What the instances and plans of all problems share: settings and tidy tables."""

import difflib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, ClassVar, Self, get_origin

from pydantic import ConfigDict, PrivateAttr, model_validator

from lotsched.core.html import MOST_ROWS, card, folded_table
from lotsched.problems.faults import Fault, refuse
from lotsched.problems.fields import Record, plain
from lotsched.problems.names import spelling, unknown_names
from lotsched.problems.notes import Note
from lotsched.problems.validation import row_kind, validated


class Row(Record):
    """A row of a table. No two rows of a table agree in all `key` columns."""

    key: ClassVar[tuple[str, ...]] = ()
    adds_up: ClassVar[str | None] = None  # a file may repeat a key, and this column is summed
    overrides: ClassVar[str | None] = None  # in words, the value that holds where it has no row
    blank_is_none: ClassVar[tuple[str, ...]] = ()  # columns where a blank means "no such rule"
    added_later: ClassVar[tuple[str, ...]] = ()  # optional columns that a release did not have

    def key_values(self) -> tuple[object, ...]:
        return tuple(getattr(self, column) for column in self.key)

    def key_in_words(self) -> str:
        return " and ".join(f"{spelling(column)} {getattr(self, column)!r}" for column in self.key)


class Settings(Record):
    """Single values of an instance, each with a default."""


class PlanRow(Row):
    """A row of a plan. Further columns are allowed: the checker derives them afresh."""

    model_config = ConfigDict(extra="ignore")


class Tables(Record):
    """A record whose tuple fields are tables."""

    problem: ClassVar[str]
    _notes: tuple[Note, ...] = PrivateAttr(())

    @property
    def notes(self) -> tuple[str, ...]:
        """What reading it ignored or assumed. They take no part in comparing or saving it."""
        settings = dict(getattr(self, "settings", ()))
        return tuple(
            note.text
            for note in self._notes
            if all(settings[name] == value for name, value in note.settings.items())
        )

    def _noting(self, notes: Iterable[Note]) -> Self:
        """Only for a record that was just made, and that nobody else holds yet."""
        self._notes = tuple(notes)
        return self

    @classmethod
    def table_names(cls) -> list[str]:
        fields = cls.model_fields.items()
        return [name for name, field in fields if get_origin(field.annotation) is tuple]

    @classmethod
    def scalar_names(cls) -> list[str]:
        return [name for name in cls.model_fields if name not in (*cls.table_names(), "settings")]

    def tables(self) -> dict[str, tuple[Row, ...]]:
        return {name: getattr(self, name) for name in self.table_names()}

    def __eq__(self, other: object) -> bool:
        # Cached arrays sit beside the fields, and must not take part.
        fields = type(self).model_fields
        return type(other) is type(self) and all(
            getattr(self, name) == getattr(other, name) for name in fields
        )

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Unlike pydantic's, this copy does not keep arrays that were cached for the old data."""
        values = {name: getattr(self, name) for name in type(self).model_fields}
        return self.model_validate(values | dict(update or {}))._noting(self._notes)

    def __hash__(self) -> int:
        return hash(tuple(getattr(self, name) for name in type(self).model_fields))

    def _repr_html_(self) -> str:
        facts = dict(getattr(self, "settings", ())) | {
            n: getattr(self, n) for n in self.scalar_names()
        }
        title = f"{self.problem} {'plan' if isinstance(self, Plan) else 'instance'}"
        html = card(title, {name: plain(value) for name, value in facts.items()}, self.notes)
        for name, rows in self.tables().items():
            first = ((value for _, value in row) for row in rows[:MOST_ROWS])
            html += folded_table(name, row_kind(type(self), name).names(), first, len(rows))
        return html

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        for name in type(self).model_fields:
            value = getattr(self, name)
            yield name, _RowCount(len(value)) if isinstance(value, tuple) else value


class _RowCount(int):
    def __repr__(self) -> str:
        return f"<{int(self)} rows>"


class Plan(Tables):
    """What to make and when. Only the checker says whether it works and what it costs."""

    model_config = ConfigDict(extra="ignore")

    @model_validator(mode="before")
    @classmethod
    def _refuse_misspelt_tables(cls, values: Any) -> Any:
        """Further names are allowed, but an optional table must not get lost among them."""
        if isinstance(values, dict):
            absent = [
                n for n, f in cls.model_fields.items() if n not in values and not f.is_required()
            ]
            for name in values.keys() - cls.model_fields.keys():
                for meant in difflib.get_close_matches(str(name).lower(), absent, 1, 0.8):
                    raise ValueError(f"has {name!r}, and must spell it {meant!r}")
        return values


class Instance(Tables):
    """The data of one planning problem."""

    settings: Record = Record()

    @classmethod
    def settings_kind(cls) -> type[Record]:
        kind: type[Record] = row_kind(cls, "settings")
        return kind

    def with_settings(self, **settings: object) -> Self:
        """A copy with some settings changed, such as `carry_over=False`."""
        if not settings:
            return self
        merged = dict(self.settings) | settings
        changed = validated(type(self.settings), merged, "settings", names_are="setting")
        copy = self.model_copy(update={"settings": changed})
        faults = [*unknown_names("settings", [changed], self.tables()), *copy.rule_faults()]
        refuse("instance", faults or copy.number_faults())
        return copy

    def size_faults(self) -> Iterator[Fault]:
        """What would be too large. This is asked first, and may only count names."""
        yield from ()

    def rule_faults(self) -> Iterator[Fault]:
        """What is wrong by the problem's own rules about names. Any value may be a `Gap`."""
        yield from ()

    def number_faults(self) -> Iterator[Fault]:
        """What is wrong with the numbers taken together, once all else is right."""
        yield from ()

    def doubts(self) -> Iterator[Fault]:
        """What is allowed, but has no effect or looks like a slip. Each becomes a note."""
        yield from ()

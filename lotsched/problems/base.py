"""What the instances and plans of all problems share: settings and tidy tables."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar, Self, TypeVar

from pydantic import ConfigDict

from lotsched.core.errors import MOST_FAULTS_SHOWN, raise_faults, unknown_name
from lotsched.problems.fields import Record, RefersTo
from lotsched.problems.validation import row_kind, validated


class Row(Record):
    """A row of a table. No two rows of a table agree in all `key` columns."""

    key: ClassVar[tuple[str, ...]]


class PlanRow(Row):
    """A row of a plan. Further columns are allowed: the checker derives them afresh."""

    model_config = ConfigDict(extra="ignore")


class Tables(Record):
    """A record whose tuple fields are tables."""

    problem: ClassVar[str]

    def tables(self) -> dict[str, tuple[Row, ...]]:
        fields = {name: getattr(self, name) for name in type(self).model_fields}
        return {name: rows for name, rows in fields.items() if isinstance(rows, tuple)}

    def __eq__(self, other: object) -> bool:
        # Cached arrays sit beside the fields, and must not take part.
        fields = type(self).model_fields
        return type(other) is type(self) and all(
            getattr(self, name) == getattr(other, name) for name in fields
        )

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Unlike pydantic's, this copy does not keep arrays that were cached for the old data."""
        values = {name: getattr(self, name) for name in type(self).model_fields}
        return self.model_validate(values | dict(update or {}))

    def __hash__(self) -> int:
        return hash(tuple(getattr(self, name) for name in type(self).model_fields))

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


class Instance(Tables):
    """The data of one planning problem."""

    settings: Record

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
        return build_instance(type(self), {"settings": changed} | self.tables(), "instance")

    def rule_faults(self) -> Iterator[str]:
        """What is wrong by the problem's own rules, once all keys and names are right."""
        yield from ()


Kind = TypeVar("Kind", bound=Instance)


def build_instance(kind: type[Kind], values: Mapping[str, Any], source: str) -> Kind:
    """Build an instance of `kind`, or raise one error with all its faults."""
    instance = validated(kind, values, source, names_are="table")
    faults = [
        *(
            f"{name}: has no rows"
            for name, rows in instance.tables().items()
            if not rows and name in _referred_tables(instance)
        ),
        *table_faults(instance, instance),
        *_unknown_names("settings", [instance.settings], instance, numbered=False),
    ]
    raise_faults(source, faults or list(instance.rule_faults()))
    return instance


def table_faults(owner: Tables, instance: Instance) -> Iterator[str]:
    """Repeated keys in the tables of `owner`, and names that `instance` does not define."""
    for name, rows in owner.tables().items():
        yield from _repeated_keys(name, rows)
        yield from _unknown_names(name, rows, instance, numbered=True)


def _references(kind: type[Record]) -> dict[str, RefersTo]:
    return {
        column: mark
        for column, field in kind.model_fields.items()
        for mark in field.metadata
        if isinstance(mark, RefersTo)
    }


def _referred_tables(instance: Instance) -> set[str]:
    kinds = (row_kind(type(instance), name) for name in instance.tables())
    return {mark.table for kind in kinds for mark in _references(kind).values()}


def _spelling(attribute: str) -> str:
    return attribute.removesuffix("_")


def _repeated_keys(table: str, rows: tuple[Row, ...]) -> Iterator[str]:
    first_seen: dict[tuple[object, ...], int] = {}
    for number, row in enumerate(rows, start=1):
        first = first_seen.setdefault(tuple(getattr(row, column) for column in row.key), number)
        if first != number:
            key = " and ".join(
                f"{_spelling(column)} {getattr(row, column)!r}" for column in row.key
            )
            yield f"{table}, row {number}: repeats {key} of row {first}"


def _unknown_names(
    table: str, rows: Sequence[Record], instance: Instance, *, numbered: bool
) -> Iterator[str]:
    if not rows:
        return
    for column, target in _references(type(rows[0])).items():
        known = {getattr(row, target.column): None for row in instance.tables()[target.table]}
        strays = [
            (number, name)
            for number, row in enumerate(rows, start=1)
            if (name := getattr(row, column)) is not None and name not in known
        ]
        for count, (number, name) in enumerate(strays):
            place = f"{table}, row {number}" if numbered else table
            # Looking for the nearest name is slow, so only do it for faults that are shown.
            choices = known if count < MOST_FAULTS_SHOWN else ()
            yield f"{place}, {_spelling(column)}: {unknown_name(target.column, name, choices)}"

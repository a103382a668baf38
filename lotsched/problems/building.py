"""From raw tables to an instance, or to one error with all that is wrong with them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar, cast

from pydantic import ValidationError

from lotsched.core.errors import InputError
from lotsched.problems.base import Instance, Plan, Tables
from lotsched.problems.faults import Fault, Places, Unreadable, refuse
from lotsched.problems.fields import Record, to_name
from lotsched.problems.limits import MOST_ROWS
from lotsched.problems.names import Gap, references, repeated_keys, unknown_names
from lotsched.problems.notes import Note
from lotsched.problems.noting import added_up, defaults_taken, in_words
from lotsched.problems.validation import faults_of, row_kind, validated

Kind = TypeVar("Kind", bound=Instance)
Noted = TypeVar("Noted", bound=Tables)


def build_instance(
    kind: type[Kind],
    values: Mapping[str, Any],
    source: str,
    places: Places | None = None,
    found: Sequence[Fault] = (),
    notes: Sequence[str | Note] = (),
) -> Kind:
    """`found` are the faults that the reader saw, and `notes` what it ignored or assumed."""
    places = places or Places()
    instance = _sound(kind, values, source, places, found)
    notes = [*notes, *in_words(instance.doubts(), places)]
    notes += defaults_taken(instance, values, places)
    for table, rows in instance.tables().items():
        if rows and rows[0].adds_up:
            merged, said = added_up(table, rows, places)
            if said:
                parts = {name: getattr(instance, name) for name in kind.model_fields}
                instance = validated(kind, parts | {table: merged}, f"{source}, once added up")
                notes += said
    return with_notes(instance, source, notes)


def with_notes(record: Noted, source: str, notes: Sequence[str | Note]) -> Noted:
    """Added to its own. They name the file without its folder, since results are passed on."""
    name = Path(source).name or source
    whole = (Note(note) if isinstance(note, str) else note for note in notes)
    named = (replace(note, text=f"{name}: {note.text}") for note in whole)
    return record._noting([*record._notes, *named])


def _sound(
    kind: type[Kind], values: Mapping[str, Any], source: str, places: Places, found: Sequence[Fault]
) -> Kind:
    """Wrong values do not hide wrong names."""
    refuse(source, row_count_faults(values), places)
    faults = list(found)
    try:
        instance = kind.model_validate(values)
    except ValidationError as error:
        faults += faults_of(kind, error, "table")
        instance = _names_only(kind, values)
    if too_large := list(instance.size_faults()):
        refuse(source, [*faults, *too_large], places)
    tables = instance.tables()
    referred = {mark.table for name in tables for mark in references(row_kind(kind, name)).values()}
    reported = {fault.table for fault in faults if fault.row is None}
    reported |= {name for name in tables if isinstance(values.get(name), Unreadable)}
    empty = [name for name in tables if not tables[name] and name in referred]
    faults += (Fault("has no rows", name) for name in empty if name not in reported)
    faults += (f for f in table_faults(instance, instance) if not _adds_up(f, kind, places))
    faults += unknown_names("settings", [instance.settings], tables)
    if not empty and not reported & set(tables):
        faults += instance.rule_faults()
    refuse(source, faults or instance.number_faults(), places)
    return instance


def _adds_up(fault: Fault, kind: type[Instance], places: Places) -> bool:
    """Two orders do. Two columns under one heading are more likely a slip."""
    if fault.table is None or fault.row is None or fault.earlier_row is None:
        return False
    is_slip = places.share_a_line(fault.table, fault.row, fault.earlier_row)
    return row_kind(kind, fault.table).adds_up is not None and not is_slip


def row_count_faults(values: Mapping[str, Any]) -> Iterator[Fault]:
    for name, rows in values.items():
        if isinstance(rows, list | tuple) and len(rows) > MOST_ROWS:
            yield Fault(f"has {len(rows):,} rows, and the limit is {MOST_ROWS:,}", name)


def table_faults(owner: Tables, instance: Instance) -> Iterator[Fault]:
    """Repeated keys in the tables of `owner`, and names that `instance` does not define."""
    for name, rows in owner.tables().items():
        yield from repeated_keys(name, rows)
        yield from unknown_names(name, rows, instance.tables())


def require_plan_for(
    instance: Instance, plan: object, source: str, places: Places | None = None
) -> None:
    """Refuse a plan that does not speak of this instance; that is bad input, not a violation."""
    if not isinstance(plan, Plan):
        got = "None" if plan is None else type(plan).__name__
        raise InputError(f"Expected a plan, as in result.plan or from read_plan; got {got}.")
    if plan.problem != instance.problem:
        raise InputError(f"{source}: is a plan for {plan.problem}, not for {instance.problem}")
    refuse(source, table_faults(plan, instance), places)


def _names_only(kind: type[Kind], values: Mapping[str, Any]) -> Kind:
    """An unchecked stand-in with the names that could be read, and a `Gap` for all else."""
    parts: dict[str, Any] = {}
    for name in kind.model_fields:
        given, own = values.get(name), row_kind(kind, name)
        if name == "settings":
            parts[name] = _row_of_names(own, given)
        else:
            rows = given if isinstance(given, list | tuple) else ()
            parts[name] = tuple(_row_of_names(own, row) for row in rows)
    return cast(Kind, kind.model_construct(**parts))


def _row_of_names(kind: type[Record], given: object) -> Record:
    row = dict(given) if isinstance(given, Mapping | Record) else {}
    values: dict[str, Any] = {}
    for attribute, field in kind.model_fields.items():
        value = row.get(field.alias or attribute, row.get(attribute))
        if value is None and field.default is None:
            continue
        try:
            values[attribute] = to_name(value) if kind.is_name(attribute) else Gap()
        except ValueError:
            values[attribute] = Gap()
    return kind.model_construct(**values)

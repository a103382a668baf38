"""Instances, plans and results as plain dictionaries, the form that JSON files hold.

A document is an opened file that is not yet validated. Its header names the problem, from which the
registry finds the classes to read it with. `SheetDocument` has the interface of `JsonDocument` for
workbooks, CSV folders and DataFrames.
"""

import hashlib
import json
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from lotsched.core.errors import InputError, unknown_name
from lotsched.data.tables.layout import MARK
from lotsched.data.tables.sheets import is_remark, misspelt, pointers
from lotsched.problems.base import Instance, Plan
from lotsched.problems.building import build_instance, row_count_faults, with_notes
from lotsched.problems.faults import Places, refuse
from lotsched.problems.fields import Record
from lotsched.problems.notes import Note, ignored
from lotsched.problems.other_shapes import lacking_columns, without_other_shapes
from lotsched.problems.result import Result
from lotsched.problems.timetable import Steps, Timetable
from lotsched.problems.validation import row_kind, validated

FORMAT_VERSION = 1
PLUGIN_HINT = "For a problem of your own, import its module, or name that with --plugin"
HEADER = ("problem", "version")


def problem_of(
    header: Mapping[str, Any], source: str, known: Collection[str], places: Places
) -> str:
    """Return the name of the document's problem.

    Raises:
        InputError: If the problem is not among `known`, or the format version cannot be read.
    """
    problem, version = map(header.get, HEADER)
    at_problem, at_version = (f"{source}: {places.name(name, None, None)}" for name in HEADER)
    # The version is checked first, since a newer format may have problems that we do not know.
    if type(version) is int and version > FORMAT_VERSION:
        raise InputError(
            f"{at_version}: is format version {version}, and this lotsched reads up to version "
            f"{FORMAT_VERSION}; upgrade lotsched"
        )
    if problem is None:
        raise InputError(f"{at_problem}: is missing (known: {', '.join(known)})")
    if not isinstance(problem, str) or problem not in known:
        raise InputError(
            f"{at_problem}: {unknown_name('problem', str(problem), known)}. {PLUGIN_HINT}"
        )
    if version is None:
        raise InputError(f"{at_version}: is missing; add version, with the value {FORMAT_VERSION}")
    if isinstance(version, bool) or version not in (FORMAT_VERSION, str(FORMAT_VERSION)):
        raise InputError(f"{at_version}: must be {FORMAT_VERSION}, not {version!r}")
    return problem


class JsonDocument:
    """An instance, plan or result as a dictionary that is not yet validated.

    Attributes:
        source: What messages call the document.
        header: A mapping that holds its `problem` and `version`.
        places: How messages name its tables, rows and cells.
        notes: What was ignored or assumed in opening it.
        ignored: The unknown parts that `instance` skipped, as (table, column) or (None, table).
    """

    def __init__(
        self, values: Mapping[str, Any], source: str, notes: Sequence[str | Note] = ()
    ) -> None:
        self.source = source
        self.header = values
        self.places = Places()
        self._values = values
        self.notes = list(notes)
        self.ignored: list[tuple[str | None, str]] = []

    def holds(self, instance_kind: type[Instance], plan_kind: type[Plan]) -> str:
        """Return "instance", "plan" or "result", whichever the document holds."""
        if "plan" not in self._values:
            return "instance"
        return "result" if "status" in self._values else "plan"

    def instance(self, kind: type[Instance], plan_kind: type[Plan]) -> Instance:
        """Return the validated instance. Unknown tables and columns are dropped with a note."""
        values = {name: part for name, part in self._values.items() if name not in HEADER}
        others = _ignorable_names(values, kind)
        # A setting in the wrong place must not pass as something of the user's own.
        others = [name for name in others if not misspelt(name, _strict(kind.settings_kind()))]
        tables = {name: part for name, part in values.items() if name not in others}
        notes = [*self.notes, *_notes_on_ignored("", "part", others, kind)]
        self.ignored += ((None, name) for name in others)
        for table in kind.table_names():
            rows: Any = tables.get(table)
            row_class = row_kind(kind, table)
            is_plain = isinstance(rows, list | tuple) and all(isinstance(r, dict) for r in rows)
            if is_plain and not (table in kind._once_ignored and lacking_columns(row_class, rows)):
                columns = dict.fromkeys(column for row in rows for column in row)
                is_later = table in kind._once_ignored
                if extra := _ignorable_names(columns, row_class, is_later=is_later):
                    tables[table] = [
                        {k: v for k, v in row.items() if k not in extra} for row in rows
                    ]
                    filled = [k for k in extra if any(row.get(k) not in (None, "") for row in rows)]
                    notes += _notes_on_ignored(
                        f"{table}: ", "column", filled, row_class, is_later=is_later
                    )
                    self.ignored += ((table, name) for name in filled)
            if rows in ([], ()) and kind.model_fields[table].is_required():
                notes.append(f"{table}: has no rows")
        return build_instance(kind, tables, self.source, notes=notes)

    def plan(self, kind: type[Plan], instance_kind: type[Instance]) -> Plan:
        """Return the validated plan of a plan or result document."""
        if "plan" not in self._values:
            raise InputError(
                f"{self.source}: plan: is missing; a plan or result file is needed here"
            )
        if (values := self._values["plan"]) is None:
            raise InputError(f"{self.source}: plan: is null, so there is no plan to read")
        notes = list(self.notes)
        if isinstance(values, Mapping):
            refuse(self.source, row_count_faults(values))
            values, others = without_other_shapes(kind, values)
            notes += (f"{other.table}: {other.cause}" for other in others)
        plan = validated(kind, values, f"{self.source}, plan")
        return with_notes(plan, self.source, notes)

    def has_plan(self, kind: type[Plan]) -> bool:
        """Return whether there is a plan, which a result may lack."""
        return self._values.get("plan") is not None

    def is_edited(self, kind: type[Plan]) -> bool:
        """Return False, since JSON keeps no digest that would reveal an edit to a plan."""
        return False

    def steps(self) -> Steps | None:
        """Return what a timetable has beside its plan, or None if this is no timetable."""
        is_timetable = all(name in self._values for name in Steps.model_fields)
        return validated(Steps, self._values, self.source) if is_timetable else None

    def result_fields(self) -> dict[str, Any]:
        """Return the raw fields from which a `Result` is built."""
        return dict(self._values)


def _strict(kind: type[Record]) -> list[str]:
    """Return the names of which a near miss is an error."""
    return [name for name in kind.names() if name not in kind._once_ignored]


def _ignorable_names(
    given: Collection[Any], kind: type[Record], *, is_later: bool = False
) -> list[str]:
    """Return the unknown names that can be ignored.

    A near miss of a known name is not among them, so that validation refuses it, unless the whole
    table `is_later`.
    """
    strict = [] if is_later else _strict(kind)
    known = {
        *kind.names(),
        *kind._foreign_columns,
        *(kind.model_fields if kind._once_ignored else ()),
    }
    unknown = (name for name in given if isinstance(name, str) and name not in known)
    return [name for name in unknown if is_remark(name) or not misspelt(name, strict)]


def _notes_on_ignored(
    place: str, word: str, names: list[str], kind: type[Record], *, is_later: bool = False
) -> list[str]:
    """Return a note on the ignored names, apart from those marked with #."""
    unexplained = [name for name in names if not is_remark(name)]
    if not unexplained:
        return []
    hints = pointers(
        unexplained, kind.names() if is_later else kind._once_ignored, kind._mistaken_names
    )
    return [f"{place}{ignored(word, list(map(repr, unexplained)))}{hints}. {MARK}"]


def to_document(content: Instance | Plan | Result | Timetable) -> dict[str, Any]:
    """Return the content as the dictionary that its JSON file holds, with the header."""
    header = {"problem": content.problem, "version": FORMAT_VERSION}
    values = content.model_dump(mode="json", by_alias=True)
    return header | ({"plan": values} if isinstance(content, Plan) else values)


def digest_of(instance: Instance) -> str:
    """Return a short hash of an instance's data."""
    return "x" + hashlib.sha256(json.dumps(to_document(instance)).encode()).hexdigest()[:24]


def without_unused_parts(instance: Instance, document: dict[str, Any]) -> dict[str, Any]:
    """Return the instance's document without the later parts that are all at their defaults."""

    def in_use(kind: type[Record], rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
        defaults = dict(
            zip(kind.names(), (f.default for f in kind.model_fields.values()), strict=True)
        )
        unused = {
            name for name in kind._once_ignored if all(row[name] == defaults[name] for row in rows)
        }
        return (
            [{k: v for k, v in row.items() if k not in unused} for row in rows] if unused else rows
        )

    kind = type(instance)
    parts = {table: in_use(row_kind(kind, table), document[table]) for table in kind.table_names()}
    [settings] = in_use(kind.settings_kind(), [document["settings"]])
    whole = document | parts | {"settings": settings}
    return {name: part for name, part in whole.items() if part or name not in kind._once_ignored}

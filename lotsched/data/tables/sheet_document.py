"""Reading an instance, a plan or a result from sheets."""

import json
from collections.abc import Sequence
from typing import Any

from lotsched.core.errors import InputError
from lotsched.data.tables.layout import Schema
from lotsched.data.tables.reading import TableReader
from lotsched.data.tables.settings import SettingsSheet
from lotsched.data.tables.sheets import Sheet
from lotsched.data.tables.values import NumberStyle
from lotsched.data.tables.views import SEALS, VIEWS, edited
from lotsched.problems.base import Instance, Plan, Tables
from lotsched.problems.building import build_instance, with_notes
from lotsched.problems.faults import refuse
from lotsched.problems.notes import listing
from lotsched.problems.timetable import Step, Steps
from lotsched.problems.validation import row_kind, validated

TRACE = Schema(
    "trace",
    required=["seconds", "objective", "bound"],
    optional=[],
    keys=[],
    names=[],
    defined_by={},
)
# The sheets that a plan's workbook may also have, without a note.
BESIDE_A_PLAN = ("settings", "guide", "result", "trace", "summary", "overview")
TIMETABLE_SHEETS = ("timetable", "steps")
PLAIN_TEXT = (
    "method",
    "solver",
    "status",
    "bound_by",
    "proven_for",
    "through",
)  # a result's other text is JSON


class SheetDocument:
    """An instance, plan or result in sheets, with the same interface as `JsonDocument`.

    `usual_version` is the format version to assume if the settings state none.
    """

    def __init__(
        self,
        sheets: Sequence[Sheet],
        source: str,
        notes: Sequence[str] = (),
        usual_version: int | None = None,
    ) -> None:
        self.source = source
        self._reader = TableReader(sheets)
        self._reader.notes += notes
        self._settings = SettingsSheet(self._reader, source)
        version = self._settings.version
        self.header = {
            "problem": self._settings.problem,
            "version": usual_version if version is None else version,
        }
        self.places = self._reader.places
        self.ignored = self._reader.ignored

    def holds(self, instance_kind: type[Instance], plan_kind: type[Plan]) -> str:
        """Return "instance", "plan" or "result". An instance's tables have priority."""
        has = self._reader.sheet
        if any(map(has, _telling_tables(instance_kind))) or not any(
            map(has, [*_telling_tables(plan_kind), "result"])
        ):
            return "instance"
        return "result" if has("result") else "plan"

    def instance(self, kind: type[Instance], plan_kind: type[Plan]) -> Instance:
        """Return the validated instance. A plan's single values among the settings get a note."""
        tables = self._tables(kind, ["settings", "guide"])
        own = kind.settings_kind()
        settings = self._settings.values(own, own.names(), tables)
        self._settings.refuse_others(own.names(), plan_kind.scalar_names())
        self._settings.note_others()
        values = tables | {"settings": settings}
        return build_instance(
            kind,
            values,
            self.source,
            places=self.places,
            found=self._reader.faults,
            notes=self._reader.notes,
        )

    def plan(self, kind: type[Plan], instance_kind: type[Instance]) -> Plan:
        """Return the validated plan, with a note for each view that was edited in its place."""
        if not self.has_plan(kind):
            raise InputError(
                f"{self.source}: has no table {' or '.join(_telling_tables(kind))}, so it holds no "
                "plan"
            )
        views: tuple[str, ...] = (*VIEWS, SEALS) if self._reader.sheet(SEALS) else ()
        views += TIMETABLE_SHEETS if all(map(self._reader.sheet, TIMETABLE_SHEETS)) else ()
        tables = self._tables(kind, [*instance_kind.table_names(), *BESIDE_A_PLAN, *views])
        for sheet in edited(self._reader, set(VIEWS) - set(kind.table_names())):
            first, *others = kind.table_names()
            own = listing([first, *filter(tables.get, others)])
            self._reader.notes.append(
                f"{sheet.place} was edited, but is only a view; the plan is in {own}"
            )
        scalars = self._settings.values(kind, kind.scalar_names(), {})
        self._settings.refuse_others(kind.scalar_names(), instance_kind.settings_kind().names())
        plan = validated(
            kind, tables | scalars, self.source, places=self.places, found=self._reader.faults
        )
        return with_notes(plan, self.source, self._reader.notes)

    def has_plan(self, kind: type[Plan]) -> bool:
        """Return whether there is a sheet for any of the plan's tables."""
        return any(map(self._reader.sheet, _telling_tables(kind)))

    def is_edited(self, kind: type[Plan]) -> bool:
        """Return whether the stored digests show that the plan was edited after the solve."""
        return any(edited(self._reader, kind.table_names()))

    def steps(self) -> Steps | None:
        """Return what a timetable has beside its plan, or None if this is no timetable."""
        head, sheet = map(self._reader.sheet, TIMETABLE_SHEETS)
        if head is None or sheet is None:
            return None
        reader = TableReader([sheet])
        tables = reader.tables([Schema.of("steps", Step)], ["steps"], [], self._settings.mark)
        named = (cells for _, cells in head.load(lambda cell: cell in ("name", "value")).lines)
        values = dict(cells[:2] for cells in named if cells[0] == "through" and cells[1:]) | tables
        self.places.found |= reader.places.found
        return validated(Steps, values, self.source, places=reader.places, found=reader.faults)

    def result_fields(self) -> dict[str, Any]:
        """Return the raw fields of a result or a timetable apart from its plan, or else none."""
        is_timetable = all(map(self._reader.sheet, TIMETABLE_SHEETS))
        if (sheet := self._reader.sheet("timetable" if is_timetable else "result")) is None:
            return {}
        fields: dict[str, Any] = dict(self.header)
        for number, (name, *cells) in sheet.load(lambda cell: cell in ("name", "value")).lines[1:]:
            try:
                fields[str(name)] = _field(str(name), [cell for cell in cells if cell is not None])
            except (ValueError, RecursionError):
                raise InputError(
                    f"{self.source}: {sheet.place}, row {number}: was changed and cannot be read"
                ) from None
        trace = self._reader.sheet("trace")
        rows = self._reader.find(TRACE, trace, {}).rows if trace else []
        refuse(self.source, self._reader.faults)
        return fields | {
            "trace": [{k: NumberStyle(".").number(v) for k, v in row.items()} for row in rows]
        }

    def _tables(self, kind: type[Tables], expected: Sequence[str]) -> dict[str, Any]:
        """Read the tables of a class. The sheets `expected` may be present without a note."""
        names = kind.table_names()
        schemas = [
            Schema.of(name, row_kind(kind, name), was_once_ignored=name in kind._once_ignored)
            for name in names
        ]
        optional = [name for name in names if not kind.model_fields[name].is_required()]
        return self._reader.tables(schemas, optional, expected, self._settings.mark)


def _telling_tables(kind: type[Tables]) -> list[str]:
    """Return the tables that show what a workbook holds. A later one may be some other sheet."""
    return [name for name in kind.table_names() if name not in kind._once_ignored]


def _field(name: str, cells: list[Any]) -> Any:
    """Return the value of a result's field from its cells, over which long JSON text is split."""
    if not cells or name in PLAIN_TEXT or not isinstance(cells[0], str):
        return next(iter(cells), None)
    text = "".join(str(cell).removeprefix("…").removesuffix("…") for cell in cells)
    return json.loads(text.lower() if text.isalpha() else text)

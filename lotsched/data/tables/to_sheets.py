"""Conversion of an instance, a plan or a result to rows of cells, for any tabular format."""

import json
from collections.abc import Mapping
from typing import Any

from lotsched.core.errors import InputError
from lotsched.data.documents import to_document
from lotsched.data.tables.sheet_document import PLAIN_TEXT, TRACE
from lotsched.problems.base import Instance, Plan, Tables
from lotsched.problems.fields import plain
from lotsched.problems.free_text import unfit_for_workbook
from lotsched.problems.result import Result
from lotsched.problems.validation import row_kind

Rows = list[list[Any]]  # the first has the headings
LONGEST_CELL = 30_000  # characters, a little below Excel's limit


def as_sheets(content: Instance | Plan | Result) -> dict[str, Rows]:
    """Return the content's sheets by name, with all tables in long form."""
    document = to_document(content)
    settings: Rows = [
        ["name", "value"],
        *([name, document.pop(name)] for name in ("problem", "version")),
    ]
    if isinstance(content, Instance):
        settings += map(list, document["settings"].items())
        return {"settings": settings, **_tables(type(content), document)}
    plan = content if isinstance(content, Plan) else content.plan
    values = document.pop("plan")
    sheets = {} if plan is None else _tables(type(plan), values)
    sheets["settings"] = settings + [
        [name, values[name]] for name in (plan.scalar_names() if plan else ())
    ]
    if isinstance(content, Result):
        trace = [[point[column] for column in TRACE.required] for point in document.pop("trace")]
        sheets["result"] = [
            ["name", "value"],
            *([name, *field_cells(name, value)] for name, value in document.items()),
        ]
        sheets["trace"] = [list(TRACE.required), *trace]
    return sheets


def require_fit_for_workbook(sheets: Mapping[str, Rows], path: object) -> None:
    """Refuse text that would damage the workbook, or be cut off in it."""
    for name, (header, *rows) in sheets.items():
        for number, row in enumerate(rows, start=1):
            for column, cell in zip(header, row, strict=False):
                if isinstance(cell, str) and (cause := unfit_for_workbook(cell)):
                    raise InputError(
                        f"{path}: cannot be written: {name}, row {number}, {column}: {cause}; "
                        "change the text, or save as .json"
                    )


def guide(kind: type[Tables], glossary: Mapping[str, str]) -> Rows:
    """Return the rows of the sheet that explains each setting, table and column of a class.

    `glossary` has the explanations, under the keys `table` and `table.column`.
    """
    rows: Rows = [["sheet", "column or setting", "if left empty", "meaning"]]
    rows.append(
        ["settings", "problem, version", "needed", "What this workbook is. Leave them as they are."]
    )
    settings = kind.settings_kind().model_fields if issubclass(kind, Instance) else {}
    for name, field in settings.items():
        meaning = field.description or name
        rows.append(["settings", name, plain(field.default), f"{meaning[0].upper()}{meaning[1:]}."])
    rows += [["settings", name, "needed", glossary.get(name)] for name in kind.scalar_names()]
    for table in kind.table_names():
        rows.append(
            [
                table,
                None,
                None if kind.model_fields[table].is_required() else "optional",
                glossary.get(table),
            ]
        )
        own = row_kind(kind, table)
        for column, field in zip(own.names(), own.model_fields.values(), strict=True):
            default = "needed" if field.is_required() else plain(field.default).removesuffix(".0")
            rows.append(
                [table, column, default, glossary.get(f"{table}.{column}", field.description)]
            )
    return rows


def _tables(kind: type[Tables], values: Mapping[str, Any]) -> dict[str, Rows]:
    return {
        table: [row_kind(kind, table).names(), *(list(row.values()) for row in values[table])]
        for table in kind.table_names()
    }


def field_cells(name: str, value: Any) -> list[Any]:
    """Return the cells for a result's field. A nested value is JSON, split if it is too long."""
    if name in PLAIN_TEXT or not isinstance(value, dict | list):
        return [value]
    text = json.dumps(value, ensure_ascii=False)
    if len(text) <= LONGEST_CELL:
        return [text]
    # The dots keep the spaces at a piece's ends from being trimmed.
    return [f"…{text[at : at + LONGEST_CELL]}…" for at in range(0, len(text), LONGEST_CELL)]

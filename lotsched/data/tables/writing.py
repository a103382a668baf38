"""The one writer of tables: an instance, plan or result as rows of cells, by sheet."""

import json
from collections.abc import Mapping
from typing import Any

from lotsched.data.documents import to_document
from lotsched.data.tables.documents import PLAIN_TEXT, TRACE
from lotsched.problems.base import Instance, Plan, Tables
from lotsched.problems.fields import plain
from lotsched.problems.result import Result
from lotsched.problems.validation import row_kind

Rows = list[list[Any]]  # the first has the headings
LONGEST_CELL = 30_000  # Excel's limit is a little above


def as_sheets(content: Instance | Plan | Result) -> dict[str, Rows]:
    document = to_document(content)
    settings: Rows = [
        ["name", "value"],
        *([name, document.pop(name)] for name in ("problem", "version")),
    ]
    if isinstance(content, Instance):
        settings += map(list, document["settings"].items())
        return {"settings": settings, **_tables(type(content), document)}
    plan, values = content if isinstance(content, Plan) else content.plan, document.pop("plan")
    sheets = {} if plan is None else _tables(type(plan), values)
    sheets["settings"] = settings + [
        [name, values[name]] for name in (plan.scalar_names() if plan else ())
    ]
    if isinstance(content, Result):
        trace = [[point[column] for column in TRACE.required] for point in document.pop("trace")]
        sheets["result"] = [
            ["name", "value"],
            *([name, *_cells(name, value)] for name, value in document.items()),
        ]
        sheets["trace"] = [list(TRACE.required), *trace]
    return sheets


def guide(kind: type[Tables], glossary: Mapping[str, str]) -> Rows:
    """`glossary` explains each `table` and `table.column`."""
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


def _cells(name: str, value: Any) -> list[Any]:
    if name in PLAIN_TEXT or not isinstance(value, dict | list):
        return [value]
    text = json.dumps(value, ensure_ascii=False)
    if len(text) <= LONGEST_CELL:
        return [text]
    # The dots keep the spaces at a piece's ends from being trimmed.
    return [f"…{text[at : at + LONGEST_CELL]}…" for at in range(0, len(text), LONGEST_CELL)]

"""Reading a count of a factory's stock: rows of an item, a quantity and perhaps an expiry date."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from lotsched.core.errors import InputError
from lotsched.data.files import read_bytes, text_of
from lotsched.data.json_text import looks_like_json, parse_json
from lotsched.data.tables.folder import file_sheet
from lotsched.data.tables.frames import frame_sheets, is_frame
from lotsched.data.tables.layout import Schema
from lotsched.data.tables.reading import TableReader
from lotsched.data.tables.sheets import Sheet, heading_key
from lotsched.problems.base import Tables
from lotsched.problems.faults import Fault, refuse
from lotsched.problems.names import unknown_names
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.tables import StockOnHand
from lotsched.problems.plant.timeline import with_dates_settled
from lotsched.problems.validation import validated

TABLE = "stock"


class _Count(Tables):
    stock: tuple[StockOnHand, ...]


def read_counts(instance: PlantInstance, given: Any) -> tuple[list[StockOnHand], list[str]]:
    """Return the rows of a count, and notes on what was ignored in it.

    `given` is the path of a CSV file, a workbook or a JSON file; rows; or quantities by item.
    """
    is_path = isinstance(given, str | os.PathLike)
    source = os.fspath(given) if is_path else TABLE
    notes: list[str] = []
    reader = TableReader([_file(source, notes) if is_path else _table(given, source)])
    tables = reader.tables([Schema.of(TABLE, StockOnHand)], [], [], None)
    tables = {TABLE: with_dates_settled(tables).get(TABLE)}
    rows = validated(_Count, tables, source, places=reader.places, found=reader.faults).stock
    faults = [*unknown_names(TABLE, rows, instance.tables())]
    faults += [Fault("has no rows", TABLE)] * (not rows)
    if not instance.numbers.timeline:
        cause = "needs periods with dates"
        faults += (Fault(cause, TABLE, n, "expires") for n, row in enumerate(rows) if row.expires)
    refuse(source, faults, reader.places)
    return list(rows), [*notes, *reader.notes]


def _file(source: str, notes: list[str]) -> Sheet:
    """Return a file's table. Of a workbook it is the sheet `stock`, or else the first."""
    content = read_bytes(source)
    if content.startswith(b"PK"):
        from lotsched.data.tables.workbook import workbook_sheets  # openpyxl is slow to import

        sheets = workbook_sheets(content, source)
        return replace(min(sheets, key=lambda s: heading_key(s.name) != TABLE), name=TABLE)
    if Path(source).suffix.lower() == ".json" and looks_like_json(
        text := text_of(content, source, notes)
    ):
        # The parser takes only objects, so a bare list of rows is put into one.
        whole = f'{{"{TABLE}": {text}}}' if text.lstrip().startswith("[") else text
        return _table(parse_json(whole, source), source)
    return replace(file_sheet(Path(source), TABLE, notes), place=Path(source).name)


def _table(given: Any, source: str) -> Sheet:
    if isinstance(given, Mapping):
        rows = given.get(TABLE)
        has_table = is_frame(rows) or isinstance(rows, list | tuple)
        given = rows if has_table else [{"item": i, "quantity": q} for i, q in given.items()]
    if isinstance(given, list | tuple) and not given:
        raise InputError(f"{source}: has no rows")
    if not (is_frame(given) or isinstance(given, list | tuple)):
        raise InputError(f"{source}: must be a file, rows, or quantities by item")
    return frame_sheets({TABLE: given})[-1]

"""Rows of cells into a workbook or a folder of CSV files, whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from lotsched.core.errors import InputError
from lotsched.data.csv_text import format_csv
from lotsched.data.files import SCRATCH_PREFIX, PathLike, as_path, replacing
from lotsched.data.tables.folder import table_files
from lotsched.data.tables.sheets import letter
from lotsched.data.tables.writing import Rows

NARROWEST, WIDEST = 9, 90  # characters of a column
MEASURED_ROWS = 200


def save_workbook(sheets: Mapping[str, Rows], path: PathLike) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font, PatternFill

    left = Alignment(horizontal="left", indent=1, wrap_text=True)

    def to_cell(sheet: Any, value: Any) -> Any:
        if value is None or isinstance(value, bool):
            return value
        # Numbers go as their own digits, because openpyxl would drop the seventeenth.
        cell = WriteOnlyCell(sheet, value if isinstance(value, str) else repr(_shortest(value)))
        cell.data_type = "s" if isinstance(value, str) else "n"  # never a formula or an error
        if isinstance(value, str):
            cell.number_format = "@"
            cell.alignment = left
        return cell

    with replacing(path) as scratch:
        book = Workbook(write_only=True)
        for name, (header, *rows) in sheets.items():
            sheet = book.create_sheet(name)
            sheet.freeze_panes = "A2"
            for column in range(len(header)):
                cells = (
                    row[column] for row in (header, *rows[:MEASURED_ROWS]) if column < len(row)
                )
                longest = max(len(cell) if isinstance(cell, str) else NARROWEST for cell in cells)
                sheet.column_dimensions[letter(column)].width = min(
                    WIDEST, max(NARROWEST, longest) + 5
                )
            headings = [to_cell(sheet, heading) for heading in header]
            for heading in filter(None, headings):
                heading.font, heading.fill = (
                    Font("Calibri", 11, b=True),
                    PatternFill("solid", fgColor="E3EDF9"),
                )
            sheet.append(headings)
            for row in rows:
                sheet.append([to_cell(sheet, value) for value in row])
        book.save(scratch)


def save_folder(sheets: Mapping[str, Rows], path: PathLike) -> None:
    """A new folder appears whole. In one that exists, the files change once all are written."""
    folder = as_path(path)
    contents = {f"{name}.csv": _csv_bytes(rows) for name, rows in sheets.items()}
    if os.path.isdir(folder):  # noqa: PTH112 - unlike Path.is_dir, never raises
        refuse_other_tables(path, sheets)
        with ExitStack() as stack:
            for name, content in contents.items():
                stack.enter_context(replacing(folder / name)).write_bytes(content)
        return
    scratch = Path(folder.absolute().parent, SCRATCH_PREFIX + secrets.token_hex(4))
    try:
        scratch.mkdir()
        for name, content in contents.items():
            (scratch / name).write_bytes(content)
        scratch.rename(folder)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def refuse_other_tables(path: PathLike, tables: Iterable[str]) -> None:
    names = {f"{table}.csv" for table in tables}
    if others := [file.name for file in table_files(as_path(path)) if file.name not in names]:
        raise InputError(
            f"{path}: holds other tables ({', '.join(others[:3])}); choose a new folder"
        )


def _csv_bytes(rows: Rows) -> bytes:
    width = max(map(len, rows))
    text = format_csv([*map(_shortest, row), *[None] * (width - len(row))] for row in rows)
    return text.encode()


def _shortest(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value

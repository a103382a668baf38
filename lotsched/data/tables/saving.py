"""Rows of cells into a workbook or a folder of CSV files, whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Collection, Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from lotsched.core.errors import InputError
from lotsched.data.csv_text import format_csv
from lotsched.data.files import SCRATCH_PREFIX, PathLike, as_path, replacing
from lotsched.data.tables.folder import table_files
from lotsched.data.tables.sheets import letter
from lotsched.data.tables.views import SEALS, Flagged, Share
from lotsched.data.tables.writing import Rows

NARROWEST, WIDEST = 9, 90  # characters of a column
MEASURED_ROWS = 200
# In other sheets the order of the rows has a meaning, which sorting would change.
WITH_FILTER = ("lots", "overview", "shortages", "production", "stock", "load", "runs")


def save_workbook(sheets: Mapping[str, Rows], path: PathLike, views: Collection[str] = ()) -> None:
    """`views` are only for reading, so their numbers are shown rounded."""
    from openpyxl import Workbook

    with replacing(path) as scratch:
        book, cells = Workbook(write_only=True), _Cells()
        for name, (header, *rows) in sheets.items():
            sheet, is_view = book.create_sheet(name), name in views
            _lay_out(sheet, header, rows, is_view)
            sheet.append([cells.heading(sheet, heading) for heading in header])
            for row in rows:
                sheet.append([cells.of(sheet, value, is_view) for value in row])
        book.save(scratch)


def _lay_out(sheet: Any, header: list[Any], rows: Rows, is_view: bool) -> None:
    sheet.freeze_panes = "B2" if is_view else "A2"
    if sheet.title == SEALS:
        sheet.sheet_state = "hidden"
    elif rows and sheet.title in WITH_FILTER:
        sheet.auto_filter.ref = f"A1:{letter(len(header) - 1)}{len(rows) + 1}"
    for column in range(len(header)):
        cells = (row[column] for row in (header, *rows[:MEASURED_ROWS]) if column < len(row))
        longest = max(len(cell) if isinstance(cell, str) else NARROWEST for cell in cells)
        sheet.column_dimensions[letter(column)].width = min(WIDEST, max(NARROWEST, longest) + 5)


class _Cells:
    def __init__(self) -> None:
        from openpyxl.cell import WriteOnlyCell
        from openpyxl.styles import Alignment, Font, PatternFill

        self._new, self._bold = WriteOnlyCell, Font("Calibri", 11, b=True)
        self._left = Alignment(horizontal="left", indent=1, wrap_text=True)
        self._blue, self._red = (PatternFill("solid", fgColor=c) for c in ("E3EDF9", "FBE0DC"))

    def of(self, sheet: Any, value: Any, is_rounded: bool = False) -> Any:
        if value is None or isinstance(value, bool):
            return value
        # Numbers go as their own digits, because openpyxl would drop the seventeenth.
        cell = self._new(sheet, value if isinstance(value, str) else repr(_shortest(value)))
        cell.data_type = "s" if isinstance(value, str) else "n"  # never a formula or an error
        if isinstance(value, str):
            cell.number_format, cell.alignment = "@", self._left
        elif is_rounded:
            whole = (
                "#,##0" if value == int(value) else "#,##0.00" if abs(value) >= 0.1 else "General"
            )
            cell.number_format = "0%" if isinstance(value, Share) else whole
        if isinstance(value, Flagged):
            cell.fill = self._red
        return cell

    def heading(self, sheet: Any, text: str | None) -> Any:
        if cell := self.of(sheet, text):
            cell.font, cell.fill = self._bold, self._blue
        return cell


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

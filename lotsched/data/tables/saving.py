"""Saving rows of cells as a workbook or a folder of CSV files, either whole or not at all."""

import datetime
import io
import math
import os
import secrets
import shutil
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from lotsched.core.errors import InputError
from lotsched.data.csv_text import format_csv
from lotsched.data.files import SCRATCH_PREFIX, PathLike, as_path, replacing
from lotsched.data.tables.folder import table_files
from lotsched.data.tables.sheets import letter
from lotsched.data.tables.to_sheets import Rows
from lotsched.data.tables.views import SEALS, Best, Flagged, Moment, Share

NARROWEST = 9  # the least width of a column's content, in characters
WIDEST = 90  # the greatest width of a column
MEASURED_ROWS = 200  # from which a column's width is taken
# The sheets that get filter buttons. In the others, sorting would change the meaning of the rows.
WITH_FILTER = (
    "lots",
    "overview",
    "shortages",
    "production",
    "stock",
    "load",
    "runs",
    "orders",
    "purchases",
    "deliveries",
    "buying",
    "waste",
    "steps",
)
BY_LINE = ("runs", "run list")  # the views whose first column is a line
UPRIGHT_WIDTH = 110  # characters across an upright page
PAGE_WIDTH = 230  # characters across a page on its side, at the smallest legible scale
MARGIN_INCHES = 0.4
MOST_BREAKS = 1_000  # between pages; Excel takes a few more


def save_workbook(sheets: Mapping[str, Rows], path: PathLike, views: Collection[str] = ()) -> None:
    """Save the sheets as a workbook. Those in `views` are for reading, and show rounded numbers."""
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    cells = _Cells()
    with replacing(path) as scratch, _tidied_on_failure(book):
        for name, (header, *rows) in sheets.items():
            sheet = book.create_sheet(name)
            is_view = name in views
            _lay_out(sheet, header, rows, is_view)
            _set_up_pages(sheet, header, rows, is_view)
            sheet.append([cells.heading(sheet, heading) for heading in header])
            for row in rows:
                sheet.append([cells.of(sheet, value, is_view) for value in row])
            sheet.close()
        # openpyxl leaves its archive open if writing fails, so it writes to memory first.
        content = io.BytesIO()
        book.save(content)
        scratch.write_bytes(content.getbuffer())


@contextmanager
def _tidied_on_failure(book: Any) -> Iterator[None]:
    """Close the temporary files to which the sheets stream, if the block fails.

    One that is left open would fail again, with a traceback, when it is garbage-collected.
    """
    try:
        yield
    except BaseException:
        for sheet in book.worksheets:
            with suppress(Exception):
                sheet._rows.close()
            with suppress(Exception):
                sheet._writer.close()
            with suppress(Exception):
                sheet._writer.cleanup()
        raise


def _lay_out(sheet: Any, header: list[Any], rows: Rows, is_view: bool) -> None:
    """Set a sheet's frozen panes, visibility, filter and column widths."""
    sheet.freeze_panes = "B2" if is_view else "A2"
    if sheet.title == SEALS:
        sheet.sheet_state = "hidden"
    elif rows and sheet.title in WITH_FILTER:
        sheet.auto_filter.ref = f"A1:{letter(len(header) - 1)}{len(rows) + 1}"
    # A run list is for paper, where narrower columns give larger letters.
    least, spare = (6, 3) if sheet.title == "run list" else (NARROWEST, 5)
    for column in range(len(header)):
        cells = (row[column] for row in (header, *rows[:MEASURED_ROWS]) if column < len(row))
        longest = max(len(cell) if isinstance(cell, str) else least for cell in cells)
        sheet.column_dimensions[letter(column)].width = min(WIDEST, max(least, longest) + spare)


def _set_up_pages(sheet: Any, header: list[Any], rows: Rows, is_view: bool) -> None:
    """Have a sheet print with its headings on each page, and as wide as one if it stays legible.

    A wider one repeats its first column. A list by line starts a new page for each line.
    """
    from openpyxl.worksheet.pagebreak import Break

    width = sum(sheet.column_dimensions[letter(k)].width for k in range(len(header)))
    sheet.print_title_rows = "1:1"
    sheet.print_options.gridLines = True
    sheet.page_margins.left = sheet.page_margins.right = MARGIN_INCHES
    sheet.oddFooter.center.text = "&A, page &P of &N"
    sheet.page_setup.orientation = "landscape" if width > UPRIGHT_WIDTH else "portrait"
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.fitToHeight = 0
    sheet.page_setup.fitToWidth = pages = math.ceil(width / PAGE_WIDTH)
    if pages > 1:
        sheet.print_title_cols = "A:A"
    starts = [n for n in range(1, len(rows)) if rows[n][0] != rows[n - 1][0]]
    if is_view and sheet.title in BY_LINE and len(starts) <= MOST_BREAKS:
        for n in starts:
            sheet.row_breaks.append(Break(id=n + 1))


class _Cells:
    """A factory of formatted openpyxl cells, which share their styles."""

    def __init__(self) -> None:
        from openpyxl.cell import WriteOnlyCell
        from openpyxl.styles import Alignment, Font, PatternFill

        self._new = WriteOnlyCell
        self._bold = Font("Calibri", 11, b=True)
        self._left = Alignment(horizontal="left", indent=1, wrap_text=True)
        self._blue = PatternFill("solid", fgColor="E3EDF9")
        self._red = PatternFill("solid", fgColor="FBE0DC")

    def of(self, sheet: Any, value: Any, is_rounded: bool = False) -> Any:
        """Return the cell for a value. `is_rounded` affects only how a number is shown."""
        if value is None or isinstance(value, bool):
            return value
        if isinstance(value, Moment):
            cell = self._new(sheet, datetime.datetime.fromisoformat(value))
            cell.number_format = "ddd d mmm hh:mm"
            return cell
        # Numbers are passed as text, because openpyxl would drop their seventeenth digit.
        cell = self._new(sheet, value if isinstance(value, str) else repr(_shortest(value)))
        cell.data_type = "s" if isinstance(value, str) else "n"  # never a formula or an error
        if isinstance(value, str):
            cell.number_format = "@"
            cell.alignment = self._left
        elif is_rounded:
            whole = (
                "#,##0" if value == int(value) else "#,##0.00" if abs(value) >= 0.1 else "General"
            )
            cell.number_format = "0%" if isinstance(value, Share) else whole
        if isinstance(value, Flagged):
            cell.fill = self._red
        if isinstance(value, Best):
            cell.font = self._bold
        return cell

    def heading(self, sheet: Any, text: str | None) -> Any:
        """Return the cell for a heading."""
        if cell := self.of(sheet, text):
            cell.font = self._bold
            cell.fill = self._blue
        return cell


def save_folder(sheets: Mapping[str, Rows], path: PathLike) -> None:
    """Save each sheet as a CSV file in a folder.

    A new folder appears whole. In an existing one, the files are replaced once all are written.
    """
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
    """Refuse a folder that has CSV files besides `tables`, which would be read along with them."""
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
    """Return a whole float as an int, so that it is written without a decimal point."""
    return int(value) if isinstance(value, float) and value.is_integer() else value

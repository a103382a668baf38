"""Saving instances, plans and results, and handing them over as DataFrames."""

import os

from lotsched import registry
from lotsched.core.errors import InputError
from lotsched.data.documents import to_document
from lotsched.data.files import PathLike, as_path, require_writable, write_text
from lotsched.data.json_text import format_json
from lotsched.data.tables.folder import SUFFIXES, table_files
from lotsched.data.tables.saving import refuse_other_tables, save_folder, save_workbook
from lotsched.data.tables.to_sheets import Rows, as_sheets, guide, require_fit_for_workbook
from lotsched.data.tables.views import SEALS, rounded, seals
from lotsched.problems.base import Instance, Plan
from lotsched.problems.result import Result
from lotsched.problems.timetable import Timetable

Content = Instance | Plan | Result
FILE_SUFFIXES = (".json", ".xlsx")


def write(
    content: Content | Timetable, path: PathLike, *, instance: Instance | None = None
) -> None:
    """Save an instance, a plan, a result or a timetable.

    An existing file is replaced whole or not at all. docs/files.md describes the formats.

    Args:
        content: The `Instance`, `Plan`, `Result` or `Timetable` to save.
        path: A `.json` file, an `.xlsx` workbook, or a folder for CSV files. A name without an
            ending means a folder. A timetable cannot be a folder.
        instance: The instance that a result is for. With it, the result's workbook also gets the
            sheets that show the plan, its loads and its stocks, and a timetable's run list has the
            items' descriptions. Otherwise it is ignored.

    Raises:
        InputError: `content` is of another type; the path has another ending or cannot be written;
            the folder holds other tables; the content does not fit a workbook; or the result does
            not belong to `instance`.
    """
    if isinstance(content, Timetable):
        _write_timetable(content, path, instance)
        return
    if not isinstance(content, Content):
        raise InputError(f"Expected an instance, plan or result; got {type(content).__name__}.")
    require_destination(path)
    if _is_folder_name(path):
        # A folder may have a user's own file under the name of a later table, which must stay.
        sheets = as_sheets(content)
        save_folder(
            _in_use(sheets, type(content)) if isinstance(content, Instance) else sheets, path
        )
        return
    if as_path(path).suffix.lower() == ".json":
        write_text(path, format_json(to_document(content)))
        return
    problem = registry.problem_named(content.problem)
    kind = problem.instance if isinstance(content, Instance) else problem.plan
    sheets = as_sheets(content)
    first, *others = sheets.items()
    require_fit_for_workbook(dict([first, *others]), path)
    explained = {"guide": guide(kind, problem.glossary)}
    views: dict[str, Rows] = {}
    if instance is not None and isinstance(content, Result):
        from lotsched.reports.generic import require_result_of
        from lotsched.reports.workbook import sheets_to_read

        require_result_of(problem, instance, content)
        shown = sheets_to_read(problem, instance, content)
        views = {
            name: rounded(rows) for name, rows in shown.items() if name not in kind.table_names()
        }
        own = [(name, sheets[name]) for name in kind._once_ignored if name in sheets]
        explained[SEALS] = seals(dict([first, *own, *views.items()]))
    save_workbook(dict([first, *views.items(), *others, *explained.items()]), path, views)


def _write_timetable(timetable: Timetable, path: PathLike, instance: Instance | None) -> None:
    from lotsched.reports.run_lists import sheets_of

    require_writable(path, *FILE_SUFFIXES)
    if as_path(path).suffix.lower() == ".json":
        write_text(path, format_json(to_document(timetable)))
        return
    shown, own = sheets_of(timetable, instance)
    views = {name: rounded(rows) for name, rows in shown.items()}
    sheets = views | own | as_sheets(timetable.plan)
    require_fit_for_workbook(sheets, path)
    save_workbook(sheets | {SEALS: seals(views)}, path, views)


def _in_use(sheets: dict[str, Rows], kind: type[Instance]) -> dict[str, Rows]:
    """Return the sheets without the empty tables that an earlier release did not have."""
    return {
        name: rows for name, rows in sheets.items() if rows[1:] or name not in kind._once_ignored
    }


def require_destination(path: PathLike) -> None:
    """Refuse a path that `write` could not write to, before any time is spent on a solve."""
    if not _is_folder_name(path):
        require_writable(
            path, *FILE_SUFFIXES, otherwise=", or in nothing for a folder of CSV files"
        )
    elif os.path.isfile(path):  # noqa: PTH113 - unlike Path.is_file, never raises
        raise InputError(
            f"{path}: is a file, and a name without an ending means a folder of CSV files"
        )
    elif os.path.isdir(path):  # noqa: PTH112
        for file in (as_path(path) / "settings.csv", *table_files(as_path(path))):
            require_writable(file, *SUFFIXES)
    else:
        require_writable(path, "", as_path(path).suffix.lower())


def require_room_for_result(problem_name: str, path: PathLike) -> None:
    """Refuse a folder that holds other tables now, since `write` would do so after the solve."""
    if _is_folder_name(path) and os.path.isdir(path):  # noqa: PTH112
        tables = registry.problem_named(problem_name).plan.table_names()
        refuse_other_tables(path, [*tables, "settings", "result", "trace"])


def _is_folder_name(path: PathLike) -> bool:
    suffix = as_path(path).suffix.lower()
    is_marked = os.path.isdir(path) or os.fspath(path).endswith(("/", os.sep))  # noqa: PTH112
    return not suffix or (is_marked and suffix not in FILE_SUFFIXES)


def to_frames(content: Content) -> dict[str, object]:
    """Return an instance, a plan or a result with its tables as DataFrames.

    Args:
        content: The `Instance`, `Plan` or `Result`.

    Returns:
        A dictionary like the JSON file, which `read`, `read_plan` or `read_result` takes back. Each
        table is a DataFrame with one row for each of its records, such as an item, a demand or a
        lot, and with the columns that docs/files.md gives. A result has its plan's tables at the
        top level, and `trace`, with one row for each improvement of the cost or the bound.

    Raises:
        InputError: `content` is of another type.
    """
    import pandas as pd

    if not isinstance(content, Content):
        raise InputError(f"Expected an instance, plan or result; got {type(content).__name__}.")
    document = to_document(content)
    sheets = as_sheets(content)
    document |= document.pop("plan", None) or {}
    tables = content.plan if isinstance(content, Result) else content
    names = [*(tables.table_names() if tables else ()), *["trace"] * isinstance(content, Result)]
    return document | {
        name: pd.DataFrame(sheets[name][1:], columns=sheets[name][0]) for name in names
    }

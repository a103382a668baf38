"""`report.html`, `runs.csv` and `tables/` of a study folder."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from lotsched import registry
from lotsched.data.files import write_somewhere, write_text
from lotsched.reports import charts
from lotsched.reports.html import rendered
from lotsched.reports.parts import Section, Table
from lotsched.reports.study import formats, plots
from lotsched.reports.study.contents import Contents, contents_of
from lotsched.studies.exhibits import Exhibit
from lotsched.studies.store import REPORT, RUNS_TABLE, TABLES, WRITTEN
from lotsched.studies.study import FAILED, Frame, Study

MOST_ROWS, MOST_COLUMNS, MOST_ALARMS = 100, 40, 20
SUFFIXES = ("csv", "md", "tex")


def write_study_report(study: Study) -> Contents:
    folder = study.store.folder
    mishaps = _write(folder / RUNS_TABLE, formats.as_csv(study.tidy()))
    contents = contents_of(study)
    exhibits = [*contents.leading, *contents.further]
    tables = [formats.displayed(exhibit.frame) for exhibit in exhibits]
    mishaps += _write_tables(study, exhibits, tables)
    with charts.chart_style():
        drawn = _charts(study)
        sections = [
            _section(e, t, drawn.get(e.name)) for e, t in zip(exhibits, tables, strict=True)
        ]
        if study.manifest.kind != "tuning":
            sections += plots.sections(study, study.rows())
    frame = study.frame
    alarms = contents.alarms[:MOST_ALARMS]
    page = rendered(
        "study.html",
        title=study.manifest.title,
        statements=contents.statements,
        notes=contents.notes,
        alarms=alarms + ["runs.csv marks the others."] * (len(contents.alarms) > MOST_ALARMS),
        figures={
            "runs": f"{len(frame):,}",
            "instances": f"{frame['case'].nunique():,}",
            "with a checked plan": f"{frame['objective'].notna().sum():,}",
            "failed": f"{(frame['status'] == FAILED).sum():,}",
        },
        sections=[*sections, *_circumstances(study)],
    )
    contents.mishaps += [*mishaps, *_write(folder / REPORT, page)]
    return contents


def _write(path: Path, text: str) -> list[str]:
    mishap = write_somewhere(path, partial(write_text, text=text))
    return [mishap] if mishap else []


def _write_tables(study: Study, exhibits: list[Exhibit], tables: list[Table]) -> list[str]:
    folder = study.store.folder / TABLES
    folder.mkdir(exist_ok=True)
    texts = {}
    for exhibit, table in zip(exhibits, tables, strict=True):
        texts[f"{exhibit.name}.csv"] = formats.as_csv(exhibit.frame)
        texts[f"{exhibit.name}.md"] = formats.as_markdown(exhibit, table)
        texts[f"{exhibit.name}.tex"] = formats.as_latex(exhibit, table)
    for path in study.store.written_tables():
        if path.name not in texts:
            with suppress(PermissionError):  # it is open in a spreadsheet
                path.unlink()
    files = {WRITTEN: "\n".join(texts), **texts}
    return [mishap for name, text in files.items() for mishap in _write(folder / name, text)]


def _charts(study: Study) -> dict[str, Callable[[Frame], str]]:
    drawn: dict[str, Callable[[Frame], str]] = {"main-effects": plots.main_effects}
    for name in study.frame["problem"].unique():
        if name in registry.PROBLEMS and (own := registry.PROBLEMS[name].study_charts):
            drawn |= own.load()
    return drawn


def _section(exhibit: Exhibit, table: Table, draw: Callable[[Frame], str] | None) -> Section:
    files = {suffix: f"{TABLES}/{exhibit.name}.{suffix}" for suffix in SUFFIXES}
    section = Section(exhibit.title, exhibit.caption, formula=exhibit.formula, files=files)
    if draw:
        section = replace(section, svg=draw(exhibit.frame))
        if len(table.rows) > MOST_ROWS:
            return section
    if len(table.rows) > MOST_ROWS or len(table.header) > MOST_COLUMNS:
        size = f"{len(table.rows):,} rows and {len(table.header):,} columns"
        section = replace(
            section, caption=f"{section.caption} This is the start of {size}; the files have all."
        )
    rows = [row[:MOST_COLUMNS] for row in table.rows[:MOST_ROWS]]
    return replace(section, table=Table(table.header[:MOST_COLUMNS], rows, table.numeric))


def _circumstances(study: Study) -> list[Section]:
    if not len(study.frame):
        return []
    rows = [(f"{count:,}", *environment) for environment, count in study.environments.items()]
    limits, threads = (
        " or ".join(f"{value:g}" for value in sorted(study.frame[name].unique()))
        for name in ("time_limit", "threads")
    )
    caption = f"Each run had {limits} s of wall-clock time and {threads} thread(s)."
    table = Table(("runs", "hardware", "versions"), rows, (0,))
    return [Section("How it was run", caption, table=table, files={"runs.csv": RUNS_TABLE})]

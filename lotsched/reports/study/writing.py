"""All that a study folder holds beside its runs."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from lotsched import registry
from lotsched.data.files import PathLike, replacing, write_somewhere
from lotsched.reports import charts
from lotsched.reports.study import formats, plots
from lotsched.reports.study.contents import Contents, contents_of
from lotsched.reports.study.display import displayed
from lotsched.reports.study.figures import Plot
from lotsched.reports.study.latex import document
from lotsched.reports.study.latex.tables import as_latex
from lotsched.reports.study.page import study_page
from lotsched.studies.store import FIGURES, REPORT, RUNS_TABLE, TABLES, WRITTEN
from lotsched.studies.study import Frame, Study

Files = Mapping[str, str | bytes]


def write_study_report(study: Study) -> Contents:
    folder = study.store.folder
    mishaps = _write(folder / RUNS_TABLE, formats.as_csv(study.tidy()))
    contents = contents_of(study)
    tables = [displayed(exhibit) for exhibit in contents.exhibits]
    texts = {}
    for exhibit, table in zip(contents.exhibits, tables, strict=True):
        texts[f"{exhibit.name}.csv"] = formats.as_csv(exhibit.frame)
        texts[f"{exhibit.name}.md"] = formats.as_markdown(exhibit, table)
        texts[f"{exhibit.name}.tex"] = as_latex(exhibit, table)
    mishaps += _write_all(study, TABLES, texts)
    with charts.chart_style():
        drawn, figures = _plots(study, contents), dict[str, str | bytes]()
        for plot in drawn:
            figures[f"{plot.name}.csv"] = formats.as_csv(plot.data)
            figures[f"{plot.name}.pdf"] = plot.as_pdf()
            figures[f"{plot.name}.tex"] = document.figure(plot.name, plot.title, plot.caption)
        mishaps += _write_all(study, FIGURES, figures)
        mishaps += _write(folder / REPORT, study_page(study, contents, tables, drawn))
    whole = document.document(
        study.manifest.title,
        [*contents.alarms, *contents.statements, *contents.findings, *contents.notes],
        [exhibit.name for exhibit in contents.exhibits],
        [plot.name for plot in drawn],
    )
    mishaps += _write_if_ours(folder / document.SET_UP, document.set_up(study.setup.paragraph()))
    contents.mishaps += [*mishaps, *_write_if_ours(folder / document.DOCUMENT, whole)]
    return contents


def _plots(study: Study, contents: Contents) -> list[Plot]:
    ways: dict[str, Callable[[Frame, Figure], None]] = {"main-effects": plots.main_effects}
    for name in study.frame["problem"].unique():
        if name in registry.PROBLEMS and (own := registry.PROBLEMS[name].study_charts):
            ways |= own.load()
    of_exhibits = [
        Plot(each.name, each.title, each.caption, each.frame, ways[each.name])
        for each in contents.exhibits
        if each.name in ways
    ]
    return of_exhibits + ([] if study.manifest.kind == "tuning" else plots.plots(study))


def _write(path: Path, content: str | bytes) -> list[str]:
    mishap = write_somewhere(path, partial(_write_at, content))
    return [mishap] if mishap else []


def _write_at(content: str | bytes, path: PathLike) -> None:
    with replacing(path) as scratch:
        if isinstance(content, str):
            scratch.write_text(content, encoding="utf-8")
        else:
            scratch.write_bytes(content)


def _write_if_ours(path: Path, text: str) -> list[str]:
    """A paper's own files may have such names."""
    if path.is_file() and not path.read_bytes().startswith(document.MARK.strip().encode()):
        return [f"{path}: was not written by lotsched, so it is left as it is"]
    return _write(path, text)


def _write_all(study: Study, subfolder: str, files: Files) -> list[str]:
    folder = study.store.folder / subfolder
    folder.mkdir(exist_ok=True)
    for path in study.store.written(subfolder):
        if path.name not in files:
            with suppress(PermissionError):  # it is open in a spreadsheet
                path.unlink()
    listed = {WRITTEN: "\n".join(files), **files}
    return [mishap for name, content in listed.items() for mishap in _write(folder / name, content)]

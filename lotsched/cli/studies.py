"""`lotsched compare`, `report`, `study` and `tune`."""

import logging
import sys
from typing import Any

from lotsched.api import studies
from lotsched.api.studies import Reporting, Venue
from lotsched.cli import BAD_INPUT, NO_PLAN, terminal
from lotsched.cli.arguments import parse_assignments, parse_lists, split_list
from lotsched.problems.validation import validated
from lotsched.reports.study.contents import Contents
from lotsched.reports.study.formats import displayed
from lotsched.reports.study.page import write_study_report
from lotsched.studies.crossing import Limits, seed_list
from lotsched.studies.design import Design
from lotsched.studies.naming import named_instances, named_methods
from lotsched.studies.store import REPORT, Store
from lotsched.studies.study import Study, read_study
from lotsched.studies.tuning.plan import tuning_design

MOST_ROWS, MOST_COLUMNS = 40, 30  # of a table in the terminal
Options = dict[str, Any]


def run_compare(
    sources: list[str],
    lists: dict[str, str],
    seeds: int,
    assignments: list[str] | None,
    grid: list[str] | None,
    limits: Options,
    target: float,
    out: str,
    where: Options,
) -> int:
    venue = validated(Venue, where, "compare")
    design = studies.comparison(
        sources,
        methods=split_list(lists["methods"]),
        solvers=split_list(lists["solvers"]),
        starts=split_list(lists["starts"]),
        seeds=seeds,
        params=parse_assignments(assignments, "--set"),
        grid=parse_lists(grid, "--grid"),
        limits=validated(Limits, limits, "compare"),
        target=target,
    )
    return _conduct(design, out, venue)


def run_study(
    problem: str,
    is_full: bool,
    solver: str,
    time_limit: float | None,
    out: str | None,
    where: Options,
) -> int:
    venue = validated(Venue, where, "study")
    design = studies.papers_experiment(problem, is_full, solver, time_limit)
    return _conduct(design, out or f"study-{problem}", venue)


def run_tune(
    sources: list[str],
    method: str,
    factors: list[str] | None,
    seeds: int,
    assignments: list[str] | None,
    limits: Options,
    out: str,
    where: Options,
) -> int:
    venue = validated(Venue, where, "tune")
    [[named]] = named_methods(method)
    design = tuning_design(
        named_instances(sources) if sources else {},
        named,
        parse_lists(factors, "--factor"),
        parse_assignments(assignments, "--set"),
        seed_list(seeds, "tune"),
        validated(Limits, limits, "tune"),
    )
    return _conduct(design, out, venue)


def run_report(folder: str, target: float | None) -> int:
    if target is not None:
        validated(Reporting, {"target": target}, "report")
    study = read_study(Store(folder), target)
    return _show(study, write_study_report(study))


def _conduct(design: Design, out: str, venue: Venue) -> int:
    logger = logging.getLogger("lotsched")
    logger.setLevel(logging.INFO)
    logger.addHandler(_OncePrinter())
    try:
        return _show(*studies.conduct(design, out, venue))
    except KeyboardInterrupt:
        print(
            f"Stopped. The finished runs are in {out}; the same command goes on.", file=sys.stderr
        )
        raise


def _show(study: Study, contents: Contents) -> int:
    for statement in (*contents.statements, *(f"note: {note}" for note in contents.notes)):
        print(terminal.wrapped(statement))
    for exhibit in contents.leading:
        print(f"\n{exhibit.title}")
        rows, columns = exhibit.frame.shape
        if rows > MOST_ROWS or columns > MOST_COLUMNS:
            print(
                f"{rows:,} rows and {columns:,} columns: see the report, or "
                f"tables/{exhibit.name}.csv"
            )
            continue
        for text in filter(None, (exhibit.caption, exhibit.formula)):
            print(terminal.wrapped(text))
        terminal.show_figures(displayed(exhibit.frame))
    print(f"\nwrote {study.store.folder / REPORT}, with runs.csv and tables/")
    for alarm in contents.alarms:
        print(f"CONTRADICTION: {alarm}", file=sys.stderr)
    if terminal.show_errors(contents.mishaps):
        return BAD_INPUT
    return NO_PLAN if contents.alarms else 0


class _OncePrinter(logging.Handler):
    """Every process says that it compiles."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._said:
            self._said.add(message)
            print(message, file=sys.stderr)

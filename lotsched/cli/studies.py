"""`lotsched compare`, `report`, `study` and `tune`."""

import logging
import sys
from typing import Any

from lotsched.api import conducting
from lotsched.api.conducting import Venue
from lotsched.cli import BAD_INPUT, NO_PLAN, terminal
from lotsched.cli.arguments import parse_assignments, parse_lists, parse_solver_options, split_list
from lotsched.problems.validation import validated
from lotsched.reports.study.contents import Contents
from lotsched.reports.study.display import displayed
from lotsched.studies.crossing import Limits
from lotsched.studies.design import Design
from lotsched.studies.store import REPORT
from lotsched.studies.study import Study

MOST_ROWS, MOST_COLUMNS = 40, 30  # of a table in the terminal
Options = dict[str, Any]


def run_compare(
    sources: list[str],
    lists: dict[str, str],
    seeds: int,
    assignments: list[str] | None,
    grid: list[str] | None,
    solver_options: list[str] | None,
    limits: Options,
    target: float,
    reference: str | None,
    out: str,
    where: Options,
) -> int:
    venue = validated(Venue, where, "compare")
    design = conducting.comparison(
        sources,
        methods=split_list(lists["methods"]),
        solvers=split_list(lists["solvers"]),
        starts=split_list(lists["starts"]),
        seeds=seeds,
        params=parse_assignments(assignments, "--set"),
        grid=parse_lists(grid, "--grid"),
        limits=validated(Limits, limits, "compare"),
        target=target,
        solver_options=parse_solver_options(solver_options),
        reference=reference,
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
    design = conducting.papers_experiment(problem, is_full, solver, time_limit)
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
    levels, params = parse_lists(factors, "--factor"), parse_assignments(assignments, "--set")
    design = conducting.tuning(
        sources, method, levels, params, seeds, validated(Limits, limits, "tune")
    )
    return _conduct(design, out, venue)


def run_report(folder: str, target: float | None, reference: str | None) -> int:
    return _show(*conducting.reported(folder, target, reference))


def _conduct(design: Design, out: str, venue: Venue) -> int:
    logger = logging.getLogger("lotsched")
    logger.setLevel(logging.INFO)
    logger.addHandler(_OncePrinter())
    try:
        return _show(*conducting.conduct(design, out, venue))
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
        terminal.show_figures(displayed(exhibit))
    print(f"\nwrote {study.store.folder / REPORT}, with runs.csv, report.tex, tables/ and figures/")
    for finding in contents.findings:
        print(terminal.wrapped(finding))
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

"""What the commands show. Names are always plain text, never markup."""

import json
import logging
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import rich.box
import rich.table
from rich.cells import cell_len
from rich.console import Console
from rich.live import Live
from rich.text import Text

from lotsched.core.clock import Clock
from lotsched.problems.result import TracePoint
from lotsched.reports.parts import Table, amount, percent

WIDTH_IN_FILES, LONGEST_CELL = 120, 50


def console(*, stderr: bool = False) -> Console:
    screen = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not screen.is_terminal:
        screen.width = WIDTH_IN_FILES
    return screen


def show_json(document: dict[str, Any]) -> None:
    # Escaped to ASCII, so that it survives any terminal's or pipe's encoding.
    print(json.dumps(document, allow_nan=False))


def show_lines(lines: Iterable[tuple[str, str]]) -> None:
    lines, screen = list(lines), console()
    width = max(len(label) for label, _ in lines) + 2
    for label, text in lines:
        screen.print(Text.assemble((label.ljust(width), "bold"), text), soft_wrap=True)


def echo_notes(notes: Iterable[str], as_json: bool) -> None:
    """On standard error too, unless the screen is about to show them beside the status."""
    if as_json or not sys.stdout.isatty():
        for note in notes:
            print(f"note: {note}", file=sys.stderr)


def show_errors(errors: Iterable[str]) -> bool:
    """Says whether there were any."""
    lines = [f"error: {error}\n" for error in errors]
    sys.stderr.writelines(lines)
    return bool(lines)


def show_table(table: Table) -> None:
    _print_grid(_grid(table))


def rows_of(table: Table, enough: int) -> int:
    """On the screen. Beyond `enough`, the count need not be exact."""
    if max(len(table.rows), sum(len(cell) for row in table.rows for cell in row) // 500) > enough:
        return enough + 1
    return 1 + len(console().render_lines(_grid(table)))


def _grid(table: Table) -> rich.table.Table:
    grid = rich.table.Table(box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column, name in enumerate(table.header):
        grid.add_column(
            name, justify="right" if column in table.numeric else "left", overflow="fold"
        )
    for row in table.rows:
        grid.add_row(*(cell if isinstance(cell, str) else "  ".join(cell) for cell in row))
    return grid


def wrapped(text: str) -> str:
    return textwrap.fill(text, min(console().width, WIDTH_IN_FILES))


def show_figures(table: Table) -> None:
    """No figure is cut: columns that do not fit go on below, beside the first one again."""
    widths = [
        1
        + max(
            *map(cell_len, heading.split()), *(min(LONGEST_CELL, cell_len(str(c))) for c in cells)
        )
        for heading, cells in zip(table.header, zip(*table.rows, strict=True), strict=True)
    ]
    blocks, room = [[0]], console().width
    for column in range(1, len(widths)):
        if table.numeric and sum(widths[k] + 1 for k in [*blocks[-1], column]) > room:
            blocks.append([0])
        blocks[-1].append(column)
    for block in filter(lambda block: len(block) > 1, blocks):
        grid = rich.table.Table(box=rich.box.SIMPLE_HEAD, show_edge=False, padding=0)
        for k in block:
            side: Any = "right" if k in table.numeric else "left"
            grid.add_column(table.header[k], justify=side, width=widths[k], overflow="fold")
        for row in table.rows:
            grid.add_row(*(str(row[k]) for k in block))
        _print_grid(grid, sum(widths[k] + 1 for k in block))


def _print_grid(grid: rich.table.Table, width: int | None = None) -> None:
    screen = console()
    screen.print()
    for line in screen.render_lines(grid, screen.options.update(width=width or screen.width)):
        text = Text.assemble(*((part.text, part.style or "") for part in line))
        text.rstrip()
        screen.print(text, soft_wrap=True)


@contextmanager
def live_progress(
    time_limit: float, objective_name: str = "cost"
) -> Iterator[Callable[[TracePoint], None]]:
    """Show time, cost, bound and gap on standard error, if that is a terminal."""
    screen, line = console(stderr=True), _ProgressLine(time_limit, objective_name)
    logger = logging.getLogger("lotsched")
    with ExitStack() as stack:
        handler = _Announcer(screen, line)
        logger.setLevel(logging.INFO)
        logger.addHandler(handler)
        stack.callback(logger.removeHandler, handler)
        if screen.is_terminal:
            stack.enter_context(Live(line, console=screen, transient=True, redirect_stdout=False))
        yield line.update


class _ProgressLine:
    def __init__(self, time_limit: float, objective_name: str) -> None:
        self.is_paused = False
        self._time_limit, self._name = time_limit, objective_name
        self.update(TracePoint(seconds=0, objective=None, bound=None))

    def update(self, point: TracePoint) -> None:
        self._point, self._since_point, self.is_paused = point, Clock(0), False

    def __rich__(self) -> Text:
        point = self._point
        if self.is_paused:
            return Text(f"compiling, {self._since_point.elapsed():.0f} s")
        seconds = point.seconds + self._since_point.elapsed()
        return Text(
            f"{seconds:5.1f} s of {self._time_limit:g}   {self._name} {amount(point.objective)}   "
            f"bound {amount(point.bound)}   gap {percent(point.gap)}"
        )


class _Announcer(logging.Handler):
    """The library logs one thing: that it is compiling, which stops the clock."""

    def __init__(self, screen: Console, line: _ProgressLine) -> None:
        super().__init__()
        self._screen, self._line = screen, line

    def emit(self, record: logging.LogRecord) -> None:
        self._line.is_paused = True
        self._screen.print(record.getMessage())

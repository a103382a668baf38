"""A bar on standard error while a study runs, if that is a terminal."""

import itertools
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    TimeElapsedColumn,
    TimeRemainingColumn,
)


@contextmanager
def progress_bar(total: int, done: int) -> Iterator[Callable[[bool], None]]:
    """Yields what to call after each run, with whether it failed."""
    screen = Console(stderr=True, force_jupyter=False)
    columns = BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), TimeRemainingColumn()
    is_hidden, failures = not screen.is_terminal, itertools.count(1)
    with Progress(
        "runs", *columns, "{task.description}", console=screen, transient=True, disable=is_hidden
    ) as bar:
        runs = bar.add_task("", total=total, completed=done)

        def advance(has_failed: bool) -> None:
            bar.update(
                runs, advance=1, description=f"{next(failures)} failed" if has_failed else None
            )

        yield advance

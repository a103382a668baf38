"""An error in a user's code, as a sentence that says where it is."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from lotsched.core.errors import LotschedError, SolveError
from lotsched.core.shipping import is_installed

PACKAGE = Path(__file__).parents[1]


@contextmanager
def blaming(name: str, passing: tuple[type[LotschedError], ...] = ()) -> Iterator[None]:
    """The place is the last one in the user's own files, and not deep in a library."""
    try:
        yield
    except passing:
        raise
    except (Exception, SystemExit) as error:
        frames = [
            frame
            for frame in traceback.extract_tb(error.__traceback__)
            if not Path(frame.filename).is_relative_to(PACKAGE)
        ]
        own = [frame for frame in frames if not is_installed(Path(frame.filename))] or frames
        place = "".join(f" in {_home_of(frame)}, line {frame.lineno}" for frame in own[-1:])
        raise SolveError(f"{name} raised {type(error).__name__}{place}: {error}") from None


def _home_of(frame: traceback.FrameSummary) -> str:
    """Code from another process has lost its file's name, and a notebook's cell has a number."""
    file = Path(frame.filename)
    return frame.name if file.name.startswith("<") or file.stem.isdigit() else file.name

"""The errors that lotsched raises on purpose, and help in wording them."""

import difflib
from collections.abc import Iterable

MOST_NAMES_SHOWN = 12


class LotschedError(Exception):
    """The base of every error whose message is meant for the user."""


class InputError(LotschedError, ValueError):
    """A file, name or argument is wrong. The message gives its place and cause."""


class SolverUnavailableError(LotschedError):
    """The chosen solver is not installed, or its licence does not cover the model."""


class SolveError(LotschedError):
    """A solver failed, or claimed something that a checked plan disproves."""


class CheckerError(SolveError):
    """A user's checker does not work, so no method is to blame."""


class UnboundedError(SolveError):
    """A changed model has solutions, and no best one."""


class InputWarning(UserWarning):
    """A file was read, but something in it was ignored or had to be guessed."""


def unknown_name(kind: str, name: str, known: Iterable[str]) -> str:
    """Say that `name` is no known `kind`, with the nearest match and the choices."""
    choices = list(known)
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(name.lower(), by_lower_case, n=1)
    message = f"unknown {kind} {name!r}"
    if nearest:
        message += f"; did you mean {by_lower_case[nearest[0]]!r}?"
    if len(choices) <= MOST_NAMES_SHOWN:
        message += f" (known: {', '.join(choices) or 'none'})"
    return message

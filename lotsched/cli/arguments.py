"""Arguments that several commands share."""

import os
from collections.abc import Collection
from pathlib import Path

from lotsched import registry
from lotsched.api.files import example, read
from lotsched.core.errors import InputError, unknown_name
from lotsched.data.files import require_writable
from lotsched.problems.base import Instance

Values = dict[str, str | None]


def load_instance(source: str) -> Instance:
    """A file if there is one of that name, and otherwise an example."""
    if os.path.isfile(source):  # noqa: PTH113 - unlike Path.is_file, never raises
        return read(source)
    if source in registry.examples():
        return example(source)
    if Path(source).stem == source and not os.path.exists(source):  # noqa: PTH110
        raise InputError(unknown_name("file or example", source, registry.examples()))
    return read(source)


def split_assignments(
    assignments: list[str] | None, settings: Collection[str], parameters: Collection[str] = ()
) -> tuple[Values, Values]:
    """The values of `--set`, as settings and as parameters."""
    values: Values = {}
    for assignment in assignments or ():
        name, equals, value = (part.strip() for part in assignment.partition("="))
        name = name.replace("-", "_")
        if not equals or not value:
            raise InputError(f"--set {assignment}: expected NAME=VALUE")
        if name not in settings and name not in parameters:
            kind = "setting or parameter" if parameters else "setting"
            raise InputError(f"--set: {unknown_name(kind, name, [*settings, *parameters])}")
        values[name] = None if value in ("none", "null") else value
    return (
        {name: value for name, value in values.items() if name in settings},
        {name: value for name, value in values.items() if name not in settings},
    )


def load_with_settings(source: str, assignments: list[str] | None) -> Instance:
    instance = load_instance(source)
    settings, _ = split_assignments(assignments, dict(instance.settings))
    return instance.with_settings(**settings)


def require_output(path: str, source: str, *suffixes: str) -> None:
    require_writable(path, *suffixes)
    if Path(path).exists() and Path(source).exists() and Path(path).samefile(source):
        raise InputError(f"{path}: is the instance file, and writing here would destroy it")

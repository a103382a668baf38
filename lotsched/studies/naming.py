"""The instances and methods that a user lists, each under a name of its own."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from lotsched import registry
from lotsched.api.own_methods import OwnHeuristic, free_name, own_function
from lotsched.api.reading import file_or_example
from lotsched.api.request import method_name
from lotsched.core.errors import InputError
from lotsched.core.fingerprints import fingerprint
from lotsched.problems.base import Instance
from lotsched.studies.design import MethodOrOwn


def listed(values: Any) -> list[Any]:
    """One value may stand for a list of one."""
    is_one = isinstance(values, str | Instance | Mapping) or not isinstance(values, Iterable)
    return [values] if is_one else list(values)


def named_instances(instances: Any) -> dict[str, Instance]:
    """A file is named by its stem, or by its whole path if another has that stem too."""
    if isinstance(instances, Mapping):
        sources = {str(name): source for name, source in instances.items()}
    else:
        sources, given = {}, listed(instances)
        paths = {os.fspath(source) for source in given if isinstance(source, str | os.PathLike)}
        stems = Counter(Path(path).stem for path in paths)
        for number, source in enumerate(given, start=1):
            if isinstance(source, str | os.PathLike):
                path = os.fspath(source)
                sources[Path(path).stem if stems[Path(path).stem] == 1 else path] = source
            else:
                sources[free_name(f"instance {number}", stems)] = source
    if not sources:
        raise InputError("instances: there are none")
    return {name: _instance(source) for name, source in sources.items()}


def named_methods(*lists: Any, with_code: bool) -> list[list[MethodOrOwn]]:
    """A function has one name in all of `lists`, and no two functions share one."""
    built_in = {name for problem in registry.PROBLEMS.values() for name in problem.methods}
    own: list[tuple[object, OwnHeuristic]] = []

    def named(method: object) -> MethodOrOwn:
        found = own_function(method)
        if found is None:
            return method_name(method)
        name, function = found
        for known, heuristic in own:
            if known == function:
                return heuristic
        name = free_name(name, built_in | {heuristic.name for _, heuristic in own})
        heuristic = OwnHeuristic.of(function, name, with_code=with_code)
        own.append((function, replace(heuristic, fingerprint=fingerprint(function))))
        return own[-1][1]

    return [list(dict.fromkeys(map(named, listed(methods)))) for methods in lists]


def _instance(source: Any) -> Instance:
    if isinstance(source, str | os.PathLike):
        return file_or_example(os.fspath(source))
    registry.problem_for(source)
    instance: Instance = source
    return instance

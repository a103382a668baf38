"""Sending a user's function to another process, and telling whether it has changed."""

import functools
import hashlib
import inspect
import site
import sys
import sysconfig
import types
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import cloudpickle

from lotsched.core.errors import InputError


def packed(function: Callable[..., Any], name: str, *, with_code: bool = False) -> bytes:
    """`with_code` is for another machine, which cannot import the user's own modules."""
    with ExitStack() as stack:
        if with_code:
            for module in filter(_is_own, list(sys.modules.values())):
                with suppress(ValueError):  # a module under another name than its own
                    if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                        cloudpickle.register_pickle_by_value(module)
                        stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            return bytes(cloudpickle.dumps(function))
        except Exception as error:
            raise InputError(
                f"{name}: cannot be sent to the process that runs it ({error}). "
                "Open files, locks and connections inside the function, not outside it."
            ) from None


def fingerprint(function: Callable[..., Any]) -> str:
    """Changes with the function's code and with the user's code and values that it refers to.

    A pickle would not do: it names importable functions without their code, and holds the
    file names of a notebook's cells, which differ in every kernel.
    """
    digest = hashlib.sha256()
    for part in _parts(function, {}):
        digest.update(part + b"\0")
    return digest.hexdigest()


def _parts(value: Any, seen: dict[int, Any]) -> Iterator[bytes]:
    if isinstance(value, str | bytes | int | float | complex | None):
        yield repr(value).encode()
    elif id(value) not in seen:
        seen[id(value)] = value  # kept alive, so that its id is not given to another
        yield type(value).__qualname__.encode()
        for member in _members(value):
            yield from _parts(member, seen)


def _members(value: Any) -> list[Any]:
    if isinstance(value, types.ModuleType):
        if not _is_own(value):
            return [value.__name__]
        return [member for name, member in vars(value).items() if not name.startswith("__")]
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_names, value.co_consts]
    if isinstance(value, types.FunctionType | type):
        if not _is_users(value.__module__):
            return [value.__module__, value.__qualname__, *_wrapped(value)]
        if isinstance(value, type):
            own = [member for name, member in vars(value).items() if _is_defining(name, member)]
            return [value.__bases__, *own]
        return _function_members(value)
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, dict):
        return [part for pair in value.items() for part in pair]
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, set | frozenset):
        return sorted(value, key=repr)
    if wrapped := _wrapped(value):
        return wrapped
    if _is_users(type(value).__module__) and hasattr(value, "__dict__"):
        return [type(value), vars(value)]
    try:
        return [cloudpickle.dumps(value)]
    except Exception:
        return []


def _function_members(function: types.FunctionType) -> list[Any]:
    names = sorted(_names_in(function.__code__))
    members = [function.__code__, function.__defaults__, function.__kwdefaults__]
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # a name that is not bound yet
            members.append(cell.cell_contents)
    members += [function.__globals__[name] for name in names if name in function.__globals__]
    # An import inside the function may not have run yet, so its module is read from disk.
    files = (
        Path(folder, f"{name.replace('.', '/')}.py") for name in names for folder in _folders()
    )
    return [*members, *(file.read_bytes() for file in files if file.is_file())]


def _names_in(code: types.CodeType) -> set[str]:
    inner = (_names_in(const) for const in code.co_consts if isinstance(const, types.CodeType))
    return set(code.co_names).union(*inner)


def _wrapped(value: Any) -> list[Any]:
    """What a decorator holds, such as numba's or a cache."""
    inner = getattr(value, "__wrapped__", None) if callable(value) else None
    return [] if inner is None else [inner]


def _is_defining(name: str, member: object) -> bool:
    return not name.startswith("_") or inspect.isroutine(member)


def _folders() -> list[Path]:
    folders = dict.fromkeys(Path(folder).resolve() for folder in sys.path)
    return [folder for folder in folders if not _is_installed(folder)]


def _is_users(module_name: str | None) -> bool:
    module = sys.modules.get(module_name or "__main__")
    return module is None or module.__name__ == "__main__" or _is_own(module)


def _is_own(module: object) -> bool:
    """A module of the user's: Python source that no installer put there."""
    file = vars(module).get("__file__") if isinstance(module, types.ModuleType) else None
    if not isinstance(file, str) or not file.endswith(".py"):
        return False
    return vars(module)["__name__"].partition(".")[0] != "lotsched" and not _is_installed(
        Path(file)
    )


@functools.cache
def _is_installed(path: Path) -> bool:
    homes = {sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()}
    return any(path.resolve().is_relative_to(Path(home).resolve()) for home in homes)

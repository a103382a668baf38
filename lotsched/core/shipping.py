"""Sending a user's function to another process."""

import functools
import site
import sys
import sysconfig
import types
from contextlib import ExitStack, suppress
from pathlib import Path

import cloudpickle

from lotsched.core.errors import InputError


def packed(function: object, name: str, *, with_code: bool = False) -> bytes:
    """`with_code` is for another machine, which cannot import the user's own modules."""
    with ExitStack() as stack:
        if with_code:
            for module in filter(is_own, list(sys.modules.values())):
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


def is_own(module: object) -> bool:
    """A module of the user's: Python source that no installer put there."""
    file = vars(module).get("__file__") if isinstance(module, types.ModuleType) else None
    if not isinstance(file, str) or not file.endswith(".py"):
        return False
    return vars(module)["__name__"].partition(".")[0] != "lotsched" and not is_installed(Path(file))


@functools.cache
def is_installed(path: Path) -> bool:
    homes = {sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()}
    return any(path.resolve().is_relative_to(Path(home).resolve()) for home in homes)

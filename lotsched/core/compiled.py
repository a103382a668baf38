"""Search loops compiled with numba, and their cache on disk."""

import functools
import hashlib
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])
QUICK_LOADING_VERSIONS = ("0.68.",)  # it leans on numba's internals, so only where it is tested


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It may not allocate arrays.

    Without allocation numba needs no reference counts, which cost more than the work itself
    when tuples of arrays are passed to small functions.
    """
    if numba.config.DISABLE_JIT:
        return _as_plain_python(function)
    folder = _cache_folder()
    users_setting = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder or users_setting
    try:
        dispatcher = numba.njit(function, cache=bool(folder), nogil=True, **_without_counts())
    finally:
        numba.config.CACHE_DIR = users_setting
    if folder and numba.__version__.startswith(QUICK_LOADING_VERSIONS):
        with suppress(ImportError, AttributeError):  # it only saves time
            _load_without_compiler(dispatcher._cache)
    return cast(Function, dispatcher)


def _as_plain_python(function: Function) -> Function:
    """For a debugger. The random generator counts on integers that wrap round."""
    return np.errstate(all="ignore")(function)


def _without_counts() -> dict[str, bool]:
    """The option is private. Should numba drop it, the kernels are slower but still right."""
    with suppress(ImportError, AttributeError):
        from numba.core.options import DefaultOptions

        return {"_nrt": False} if DefaultOptions._nrt else {}
    return {}


def _load_without_compiler(cache: Any) -> None:
    """Before loading from its cache, numba spends half a second on what only compiling needs."""
    from numba.core.runtime import rtsys

    initialize, guard = rtsys.initialize, cache._guard_against_spurious_io_errors
    load = cache._load_overload

    def load_overload(signature: Any, context: Any) -> Any:
        initialize(context)
        with guard():
            return load(signature, context)

    cache.load_overload = load_overload


def kernel_step(function: Function) -> Function:
    """Compile a function that only kernels call; it is inlined into them and cached with them."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    options |= _without_counts()
    return cast(Function, numba.njit(function, error_model="numpy", **options))


def has_cache() -> bool:
    return _cache_folder() is not None


def runs_without_compiling(exercise: Callable[[], None]) -> bool:
    """Call `exercise`, but give up as soon as one of its kernels is not in the cache."""
    try:
        with event.install_listener("numba:compile", _RefuseCompilation()):
            exercise()
    except _CacheMissError:
        return False
    return True


class _CacheMissError(Exception):
    pass


class _RefuseCompilation(event.Listener):  # type: ignore[misc]
    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"].py_func.__module__.startswith("lotsched."):
            raise _CacheMissError

    def on_end(self, ended: Any) -> None:
        pass


@functools.cache
def _cache_folder() -> str | None:
    """A writable folder named after all kernels' source, or None.

    numba notices changes only in a kernel's own file, and would go on serving stale code after
    an upgrade changes a function that the kernel calls.
    """
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        source = path.read_bytes()
        if b"@kernel" in source:
            digest.update(source)
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111 - never raises
    for base in filter(None, (numba.config.CACHE_DIR, user_cache)):
        folder = Path(base, "lotsched", digest.hexdigest()[:16])
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return None

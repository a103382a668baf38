"""Making kernels ready before a search: from the cache, or compiled on several cores at once.

numba compiles one function at a time in a process, and neither Ctrl-C nor a time limit can stop it
cleanly. So worker processes compile, each taking the largest kernel that is left, and hand their
results over through the cache.
"""

import gc
import logging
import math
import pkgutil
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, closing
from typing import Any

from numba.core import event
from numba.core.dispatcher import Dispatcher

from lotsched.core.clock import Clock
from lotsched.core.compiled import Kernel
from lotsched.core.errors import LotschedError, SolveError
from lotsched.core.kernel_arguments import argument_types
from lotsched.core.kernel_cache import writable_folder
from lotsched.core.worker import Worker
from lotsched.core.worker_link import Link

logger = logging.getLogger("lotsched")

POLL_SECONDS = 0.01
# The largest kernel is a sixth of all the work, so further workers would only take memory.
MOST_WORKERS = 8


def load_cached(kernels: Iterable[Kernel]) -> list[Kernel]:
    """Load those of the kernels that are in the cache, and return the others."""
    missing = []
    for kernel in dict.fromkeys(kernels):
        try:
            with event.install_listener("numba:compile", _RefuseCompiling(kernel)):
                load_or_compile(kernel)
        except _CacheMissError:
            missing.append(kernel)
    return missing


def load_or_compile(kernel: Kernel) -> None:
    """Make a kernel ready in this process, for the types of its annotations."""
    # With numba switched off, a kernel is a plain function.
    if isinstance(kernel, Dispatcher) and not kernel.signatures:
        kernel.compile(argument_types(kernel.py_func))


def make_ready(kernels: Sequence[Kernel], clock: Clock, cores: int) -> None:
    """Load the kernels for a search that is no solve. Its clock stops while any is compiled."""
    if missing := load_cached(kernels):
        logger.info("Compiling the search loops. This is done once, outside the time limit.")
        with clock.paused():
            if writable_folder():
                compile_into_cache(missing, cores)
            for kernel in missing:
                load_or_compile(kernel)


def compile_into_cache(
    kernels: Sequence[Kernel],
    cores: int,
    is_interrupted: Callable[[], bool] = lambda: False,
    seconds: float = math.inf,
) -> None:
    """Compile the kernels in worker processes, and log the progress.

    It ends early if a worker crashes, as when memory runs out, and leaves the rest to the caller.

    Raises:
        SolveError: Compiling takes longer than `seconds`.
    """
    waiting = sorted(kernels, key=_size)
    progress = _Progress(len(waiting))
    with ExitStack() as stack:
        compilers = [
            stack.enter_context(closing(_Compiler(waiting, progress)))
            for _ in range(min(cores, len(waiting), MOST_WORKERS))
        ]
        while progress.done < progress.total and not is_interrupted():
            for compiler in compilers:
                if (failure := compiler.poll()) is not None:
                    logger.info(str(failure))
                    return
            if progress.clock.elapsed() > seconds:
                raise SolveError(
                    f"Compiling the search loops did not end in {seconds} s. What was "
                    "compiled is kept, so try again, or use the method mip, which needs none."
                )
            time.sleep(POLL_SECONDS)


def _size(kernel: Kernel) -> int:
    """Return the bytes of code in a kernel and its steps, which its time to compile follows."""
    found: set[Any] = set()
    waiting: list[Any] = [kernel]
    while waiting:
        found.add(function := waiting.pop().py_func)
        names = function.__code__.co_names
        # A step is named by itself, or as an attribute of its module.
        named = [function.__globals__.get(name) for name in names]
        named += [getattr(each, "__dict__", {}).get(name) for each in named for name in names]
        waiting += [each for each in named if isinstance(each, Dispatcher)]
        waiting = [each for each in waiting if each.py_func not in found]
    return sum(len(function.__code__.co_code) for function in found)


class _Progress:
    def __init__(self, total: int) -> None:
        self.done, self.total = 0, total
        self.clock = Clock(0)

    def advance(self) -> None:
        self.done += 1
        logger.info(f"Compiled {self.done} of {self.total}, after {self.clock.elapsed():.0f} s.")


class _Compiler:
    """A worker that takes kernels from the end of a list, which it shares with others."""

    def __init__(self, waiting: list[Kernel], progress: _Progress) -> None:
        self._waiting, self._progress = waiting, progress
        self._worker = Worker(_compile_on_request, (), self)
        self._send_next()

    def poll(self) -> LotschedError | None:
        """Take in what the worker has finished, and return its failure if it has crashed."""
        self._worker.poll()
        return self._worker.failure

    def compiled(self) -> None:
        self._progress.advance()
        self._send_next()

    def close(self) -> None:
        self._worker.close()

    def _send_next(self) -> None:
        if self._waiting:
            kernel = self._waiting.pop()
            # It goes by name, because a kernel that is pickled loses its cache.
            self._worker.send(f"{kernel.__module__}:{kernel.__name__}")


def _compile_on_request(link: Link) -> None:
    gc.disable()  # The compiler makes millions of objects, so collecting once a kernel is quicker.
    while True:
        load_or_compile(pkgutil.resolve_name(link.wait_for_message()))
        link.call("compiled")
        gc.collect()


class _CacheMissError(Exception):
    pass


class _RefuseCompiling(event.Listener):  # type: ignore[misc]
    def __init__(self, kernel: Kernel) -> None:
        self._kernel = kernel

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"] is self._kernel:
            raise _CacheMissError

    def on_end(self, ended: Any) -> None:
        pass

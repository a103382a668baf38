"""Temporary folders of a worker, which its parent removes even if the worker is killed."""

import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

VARIABLE = "LOTSCHED_WORKER_SCRATCH"


def name_for_a_worker() -> Path:
    """It is made only if it is needed."""
    return Path(
        os.environ.get(VARIABLE) or tempfile.gettempdir(), f"lotsched-{secrets.token_hex(8)}"
    )


@contextmanager
def scratch_folder() -> Iterator[Path]:
    if home := os.environ.get(VARIABLE):
        Path(home).mkdir(mode=0o700, parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="lotsched-", dir=home or None) as name:
        yield Path(name)


def remove_own() -> None:
    if home := os.environ.get(VARIABLE):
        shutil.rmtree(home, ignore_errors=True)

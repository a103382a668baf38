"""A study folder. Every file in it is whole or absent, so a killed study can go on."""

import json
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from lotsched.core.errors import InputError
from lotsched.data.files import (
    SCRATCH_PREFIX,
    PathLike,
    as_path,
    read_bytes,
    require_unlocked,
    text_of,
    write_text,
)
from lotsched.data.json_text import format_json, parse_json
from lotsched.problems.base import Instance
from lotsched.problems.result import Result
from lotsched.problems.validation import validated
from lotsched.registry.loading import read_quietly
from lotsched.studies.design import Design
from lotsched.studies.manifest import STUDY_VERSION, Manifest

MANIFEST, RUNS_TABLE, REPORT, TABLES = "study.json", "runs.csv", "report.html", "tables"
FIGURES, WRITTEN = "figures", ".written"
MOST_BYTES = 2_000_000_000  # the list of a million runs is far larger than any instance


class Circumstances(BaseModel):
    """What a run's file holds beside the result, under `run`."""

    failure: str | None
    seconds: float
    finished: str
    versions: dict[str, str]
    hardware: dict[str, Any]
    gap: float | None = None
    jobs: int | None = None  # runs at a time on this machine
    solver_version: str | None = None  # where that of a package does not tell it


class Store:
    def __init__(self, folder: PathLike) -> None:
        self.folder = as_path(folder)
        self._runs, self._instances = self.folder / "runs", self.folder / "instances"

    @contextmanager
    def opened_for(self, design: Design) -> Iterator[None]:
        """The design takes the place of any earlier one. That one's runs stay in the folder."""
        self._require_own_folder()
        manifest = Manifest.of(design)
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            lock = (self.folder / ".lock").open("a")
        except OSError as error:
            raise InputError(f"{self.folder}: cannot be written: {error.strerror}") from None
        with lock:
            self._lock(lock.fileno())
            for path in (self.folder / RUNS_TABLE, self.folder / REPORT, *self.written(TABLES)):
                require_unlocked(path)
            write_text(self.folder / MANIFEST, format_json(manifest.model_dump(mode="json")))
            for folder in (self._runs, self._instances):
                folder.mkdir(exist_ok=True)
            for leftover in self.folder.glob(f"*/{SCRATCH_PREFIX}*"):
                leftover.unlink()
            for case in design.cases():
                if not (path := self._instances / f"{case.digest}.json").exists():
                    write_text(path, case.text)
            yield

    def manifest(self) -> Manifest:
        path = self.folder / MANIFEST
        if not os.path.isfile(path):  # noqa: PTH113 - unlike Path.is_file, never raises
            raise InputError(f"{self.folder}: is no study folder: it has no {MANIFEST}")
        document = _document(path)
        if isinstance(version := document.get("version"), int) and version > STUDY_VERSION:
            raise InputError(
                f"{path}: has format version {version}, and this lotsched reads up to version "
                f"{STUDY_VERSION}; upgrade lotsched"
            )
        return validated(Manifest, document, str(path))

    def keys(self) -> set[str]:
        return {path.stem for path in self._runs.glob("*.json")}

    def save(self, key: str, document: Mapping[str, Any]) -> None:
        document = dict(document)
        if (log := document.pop("log", None)) is not None:
            self.log_of(key).parent.mkdir(exist_ok=True)
            write_text(self.log_of(key), log)
        text = json.dumps(document, ensure_ascii=False, allow_nan=False)
        write_text(self._runs / f"{key}.json", text.encode(errors="replace").decode() + "\n")

    def log_of(self, key: str) -> Path:
        return self.folder / "logs" / f"{key}.log"

    def load(self, key: str) -> tuple[Result | None, Circumstances]:
        """The result comes without its plan, and is None if the run failed."""
        path = self._runs / f"{key}.json"
        try:
            document = _document(path)
            circumstances = validated(Circumstances, document.get("run"), f"{path}, run")
            if circumstances.failure is not None:
                return None, circumstances
            return validated(Result, {**document, "plan": None}, str(path)), circumstances
        except InputError as error:
            raise InputError(f"{error}\nDelete this file to have its run done again.") from None

    def instance(self, digest: str) -> Instance:
        return read_quietly(_document(self._instances / f"{digest}.json"))

    def written(self, subfolder: str) -> list[Path]:
        """Our files in tables/ or figures/, which the user may keep others beside."""
        folder = self.folder / subfolder
        names = (folder / WRITTEN).read_text("utf-8").split() if (folder / WRITTEN).exists() else []
        return [path for path in folder.glob("*") if path.name in names]

    def _require_own_folder(self) -> None:
        if os.path.exists(self.folder / MANIFEST):  # noqa: PTH110 - never raises
            self.manifest()
            return
        for name in (RUNS_TABLE, REPORT, TABLES):
            if os.path.exists(self.folder / name):  # noqa: PTH110
                raise InputError(
                    f"{self.folder}: is no study folder, and its {name} would be overwritten"
                )

    def _lock(self, descriptor: int) -> None:
        """The system lifts this lock when the process ends, however it ends."""
        with suppress(OSError):  # a file system without locks
            try:
                if sys.platform == "win32":
                    import msvcrt

                    msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
                else:
                    import fcntl

                    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except (BlockingIOError, PermissionError):
                raise InputError(f"{self.folder}: another study is running in it") from None


def _document(path: Path) -> dict[str, Any]:
    return parse_json(text_of(read_bytes(path, MOST_BYTES), str(path), []), str(path))

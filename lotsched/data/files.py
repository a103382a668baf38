"""Reading text as people save it, and writing without ever leaving half a file."""

import codecs
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from lotsched.core.errors import InputError

PathLike = str | os.PathLike[str]

# UTF-32 first: its little-endian mark begins like UTF-16's.
MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
SCRATCH_PREFIX = ".lotsched-"
DOS_END_OF_FILE = "\x1a"


def read_text(path: PathLike) -> str:
    """The file's text, in the encoding that its byte-order mark names or else in UTF-8."""
    try:
        raw = as_path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    encoding = next((name for mark, name in MARKED_ENCODINGS if raw.startswith(mark)), "utf-8-sig")
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: byte 0x{error.object[error.start]:02x} is not "
            f"{encoding.removesuffix('-sig').upper()} text; save the file as UTF-8"
        ) from None
    text = text.partition(DOS_END_OF_FILE)[0].replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise InputError(f"{path}: holds zero bytes, so it is not UTF-8 text; save it as UTF-8")
    if not text.strip():
        raise InputError(f"{path}: is empty")
    return text


def require_writable(path: PathLike, *suffixes: str) -> None:
    """Refuse a path that cannot be written, before any time is spent on its content."""
    target = as_path(path)
    if target.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in {' or '.join(suffixes)}")
    if os.path.isdir(target):  # noqa: PTH112 - unlike Path.is_dir, never raises
        raise InputError(f"{path}: cannot be written: it is a folder")
    with _scratch_file(path):
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"{path}: cannot be written: it is read-only")


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch file that takes the place of `path` only if the block succeeds."""
    with _scratch_file(path) as scratch:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        target = os.path.realpath(path)
        if Path(target).exists():
            scratch.chmod(Path(target).stat().st_mode)
        scratch.replace(target)


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"Expected a file's path; got {path!r:.60}.")
    return Path(path)


@contextmanager
def _scratch_file(path: PathLike) -> Iterator[Path]:
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f"{SCRATCH_PREFIX}{secrets.token_hex(4)}{Path(path).suffix.lower()}")
    try:
        scratch.touch(exist_ok=False)
        try:
            yield scratch
        finally:
            scratch.unlink(missing_ok=True)
    except FileNotFoundError:
        raise InputError(f"{path}: cannot be written: its folder does not exist") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
